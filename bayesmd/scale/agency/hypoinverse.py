"""The primary duration magnitude that a Hypoinverse command file sets up."""

import datetime
import math
import re
from pathlib import Path

from bayesmd.core.errors import InputError, warn
from bayesmd.scale.agency.channel_files import (
    FOR_EVER,
    Channel,
    History,
    read_histories,
    read_station_lines,
)
from bayesmd.scale.agency.commands import Command, read_commands
from bayesmd.scale.channels import Channels, ChannelTerm
from bayesmd.scale.definition import Duration, Formula, Hinge, LongDurationBranch, ScaleDefinition

_COMMAND = re.compile(r"^ *(@\S|(DUR|DUB|TAU|STA|CRH|PHS|MAG) +[-+.\d'\"])", re.MULTILINE | re.I)
_RELATIONS = {1: "DUR", 2: "TAU", 3: "DUB"}  # by the first value of MAG
_COEFFICIENTS = "constant", "log_duration", "depth_km", "distance_km", "duration_s"
_NO_BREAK_S = 9999
# The commands that take numbers, with Hypoinverse's defaults.
_NUMBERS: dict[str, list[float]] = {
    "DUR": [0.0] * 10 + [_NO_BREAK_S, 0],
    "DUB": [0.0] * 10 + [_NO_BREAK_S, 0],
    "TAU": [0] * 6,
    "DU2": [0] * 6,
    "LET": [4, 0, 0, 0],  # how many letters of each code must match
    "MAG": [1],
}
_STANDARD_GAIN = 3.95  # the CAL factor at 15 dB, which needs no correction
# Hypoinverse adds these to a correction, to mark a channel as unused or as needing no gain term.
_UNUSED = 5
_WITHOUT_GAIN = 10


def _gain_of_attenuation(attenuation_db: float) -> float:
    """The CAL factor that stands for an attenuator's setting."""
    return 10 ** (1.35 - attenuation_db / 20)


def is_command_file(text: str) -> bool:
    return bool(_COMMAND.search(text))


class _Settings:
    """Hypoinverse's settings, as they stand after the last command."""

    def __init__(self, path: Path) -> None:
        self.numbers = dict(_NUMBERS)
        self.caveats = list[str]()
        self.last: dict[str, Command] = {}
        self.corrections: dict[Channel, History] = {}
        self.gains: dict[Channel, History] = {}
        for command in read_commands(path):
            if not command.values:
                continue
            self.last[command.name] = command
            if command.name in self.numbers:
                self.numbers[command.name] = command.numbers(self.numbers[command.name])
            elif command.name in ("STA", "FMC", "CAL", "ATE", "RST", "@"):
                self._read_file(command)

    def _read_file(self, command: Command) -> None:
        """Take the corrections or gains from the file that a command names."""
        if not (path := command.file()) or command.name == "RST":
            why = "is binary" if path else "was not found"
            self.caveats.append(f"{command.values[0]} {why}, so its settings are not included.")
            cure = "Name the text files" if path else "Put it beside the command file"
            warn(f"{command.place}: {self.caveats[-1]} {cure}.")
        elif command.name == "STA":
            for line in read_station_lines(path):
                marked = line.correction + (_UNUSED if line.is_unweighted else 0)
                self.corrections[line.channel] = [(FOR_EVER, marked)]
                self.gains[line.channel] = [(FOR_EVER, line.gain)]
        elif command.name == "FMC":
            listed = read_histories(path)
            self.corrections = ({} if command.is_false(1) else self.corrections) | listed
        else:
            for channel, history in read_histories(path).items():
                if command.name == "ATE":
                    history = [(until, _gain_of_attenuation(db)) for until, db in history]
                self.gains[channel] = history

    def components(self, name: str) -> list[str] | None:
        """The components that a command lists after their number. None stands for all."""
        if not (command := self.last.get(name)):
            return None
        values = command.values[1:] if name == "FC1" else command.values  # FC1 starts with a label
        count, *codes = [*values, None]
        if count is None or command.number(count) < 0:
            return None
        return [(code or "").upper() for code in codes[: int(command.number(count))]]


def definition(path: Path) -> ScaleDefinition:
    """The scale that the command file sets up as its primary duration magnitude."""
    settings = _Settings(path)
    name = _RELATIONS.get(int(settings.numbers["MAG"][0]), "DUR")
    if name == "DUR" and not {"DUR", "MAG"} & settings.last.keys() and "DUB" in settings.last:
        name = "DUB"
    if name not in settings.last:
        raise InputError(
            f"{path} has no {name} command, so it states no duration magnitude. Add the one that "
            "your printout shows under DURATION MAG CONSTANTS."
        )
    *numbers, gain_factor = settings.numbers[name]
    caveats = settings.caveats + [
        f"The file's {other} command is not used: MAG chooses {name} for the primary magnitude."
        for other in _RELATIONS.values()
        if other != name and other in settings.last
    ]
    if gain_factor and not any(x for history in settings.gains.values() for _, x in history):
        caveats.append(f"{name} asks for gain corrections, but no gain is given, so none is made.")
        warn(f"{path}: {caveats[-1]} Add your CAL, ATE or STA command.")
    extras = settings.numbers["DU2"] if name == "DUR" else _NUMBERS["DU2"]
    return ScaleDefinition(
        name=path.name,
        title=f"the duration magnitude of Hypoinverse ({name})",
        caveats=caveats,
        duration=Duration(definition="As the network reads it.", from_origin=name == "TAU"),
        formula=_lapse_formula(numbers) if name == "TAU" else _formula(numbers, extras),
        channels=_channels(settings, gain_factor),
    )


def _formula(numbers: list[float], extras: list[float]) -> Formula:
    """The formula of DUR or DUB, with the hinges that DU2 gives as `extras`."""
    short = dict(zip(_COEFFICIENTS, numbers[:5], strict=True))
    long = dict(zip(_COEFFICIENTS, numbers[5:10], strict=True))
    break_s = numbers[10]
    near, near_km, far, far_km, deep, deep_km = extras
    hinges = [
        Hinge(of="distance_km", slope=near, below=near_km),
        Hinge(of="distance_km", slope=far, above=far_km),
        Hinge(of="depth_km", slope=deep, above=deep_km),
    ]
    has_both = 0 < break_s < _NO_BREAK_S and any(long.values())
    return Formula.model_validate(
        (short if break_s > 0 else long)
        | {
            "hinges": [hinge for hinge in hinges if hinge.slope],
            "long": LongDurationBranch(**long, from_duration_s=break_s) if has_both else None,
            "event_value": "weighted-median",
        }
    )


def _lapse_formula(numbers: list[float]) -> Formula:
    """The formula of TAU, whose durations run from the origin."""
    names = "constant", "log_duration", "log_duration_squared", "duration_s", "depth_km"
    values = dict(zip(names, numbers, strict=True))
    return Formula.model_validate(values | {"event_value": "weighted-median"})


def _channels(settings: _Settings, gain_factor: float) -> Channels:
    """Each channel's corrections by date, with ``gain_factor * log10(standard / gain)`` added."""
    with_gain = settings.components("DUG")
    terms = []
    only_listed = "FMC" in settings.last and settings.last["FMC"].is_false(1)
    for channel in settings.corrections | ({} if only_listed else settings.gains):
        station, network, component, location = channel
        corrections = settings.corrections.get(channel, [])
        has_gain = gain_factor and (with_gain is None or component in with_gain)
        gains = settings.gains.get(channel, []) if has_gain else []
        for until in sorted({FOR_EVER, *(until for until, _ in corrections + gains)}):
            marked = _valid_until(corrections, until)
            gain = _valid_until(gains, until)
            mark = _UNUSED * max(round(marked / _UNUSED), 0)
            by_gain = math.log10(_STANDARD_GAIN / gain) if gain > 0 and mark < _WITHOUT_GAIN else 0
            terms.append(
                ChannelTerm(
                    station=station,
                    network=network,
                    channel=component,
                    location=location,
                    until=None if until == FOR_EVER else until,
                    correction=round(marked - mark + gain_factor * by_gain, 4),
                    is_used=not mark % _WITHOUT_GAIN,
                )
            )
    by_component = {}
    if command := settings.last.get("FCM"):
        pairs = command.values[1 : 1 + 2 * int(command.number(command.values[0]))]
        codes = (str(code).upper() for code in pairs[::2])
        values = map(command.number, pairs[1::2])
        by_component = dict(zip(codes, values, strict=False))
    letters = [int(count) for count in settings.numbers["LET"]]
    return Channels(
        terms=terms,
        letters=(letters[0], letters[1], letters[2], letters[3]),
        only_listed=only_listed,
        components=settings.components("FC1"),
        component_corrections=by_component,
    )


def _valid_until(history: History, until: datetime.datetime) -> float:
    """The value in force just before `until`. The last value goes on after its date."""
    return next((x for last, x in history if last >= until), history[-1][1] if history else 0.0)
