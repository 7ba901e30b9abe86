"""The coda magnitude of SEISAN's STATION0.HYP, and of a HYPO71 input deck."""

import re
from pathlib import Path

from bayesmd.core.errors import InputError, listed, log, warn
from bayesmd.formats import hypo71
from bayesmd.scale.definition import Duration, Formula, ScaleDefinition

# The numbers of the settings, as in RESET TEST(07).
_CONSTANT = 7
_SLOPE = 8
_DISTANCE = 9
_FARTHEST_KM = 57
_TAKES_MEDIAN = 116
_DEFAULTS = {_CONSTANT: -0.87, _SLOPE: 2.0, _DISTANCE: 0.0035, _FARTHEST_KM: 1500, _TAKES_MEDIAN: 0}
_RESET = re.compile(r"RESET TEST\( ?(\d+)\) *=?(.*)", re.IGNORECASE)
_NUMBER = re.compile(r" *([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?![\d.,])")
_STATION = re.compile(r".(.{5})[ \d.]{7}[NS][ \d.]{8}[EW].{10}(.{1,5})")
_NAME = re.compile(r"STATION.\.HYP", re.IGNORECASE)


def is_station_file(text: str, path: Path) -> bool:
    return bool(_NAME.fullmatch(path.name)) or any(map(_RESET.match, text.split("\n")))


def definition(text: str, path: Path) -> ScaleDefinition:
    """The scale that the file's RESET TEST lines set up."""
    lines = text.split("\n")
    given = _tests(lines, path)
    test = _DEFAULTS | given
    caveats = []
    if unset := [str(x) for x in (_CONSTANT, _SLOPE, _DISTANCE) if x not in given]:
        caveats.append(f"The file does not set test {listed(unset)}, so the default is used.")
        log.info("%s: %s", path, caveats[-1])
    if not test[_SLOPE]:
        raise InputError(
            f"{path}: test {_SLOPE} is 0, so the magnitude ignores the duration. Set it."
        )
    is_deck = hypo71.is_hypo71(lines)
    if corrected := _corrected_stations(lines):
        caveats.append(
            f"The lines of station {listed(corrected, 3)} have a number in columns 34-38. Older "
            "programs read a coda correction there, and SEISAN 13 does not. It is not used."
        )
        warn(f"{path}: {caveats[-1]} To use it, see `bayesmd scales {path} -o scale.toml`.")
    return ScaleDefinition(
        name=path.name,
        title=f"the coda magnitude of {'HYPO71' if is_deck else 'SEISAN'}",
        caveats=caveats,
        duration=Duration(definition="As the network's analysts read it."),
        formula=Formula(
            constant=test[_CONSTANT],
            log_duration=max(test[_SLOPE], 0),
            log_duration_squared=max(-test[_SLOPE], 0),  # what a negative test 8 means
            distance_km=test[_DISTANCE],
            distance_type="epicentral" if is_deck else "hypocentral",
            farthest_km=None if is_deck else test[_FARTHEST_KM] or None,
            event_value="median" if test[_TAKES_MEDIAN] == 1 else "mean",
        ),
    )


def _tests(lines: list[str], path: Path) -> dict[int, float]:
    """The values of the tests that concern the magnitude. The last line for a test wins."""
    tests = {}
    for number, line in enumerate(lines, start=1):
        if (reset := _RESET.match(line)) and int(reset[1]) in _DEFAULTS:
            if not (value := _NUMBER.match(reset[2])):
                raise InputError(
                    f"{path}, line {number}: test {int(reset[1])} is not a number. "
                    "Write it with a decimal point."
                )
            tests[int(reset[1])] = float(value[1])
    return tests


def _corrected_stations(lines: list[str]) -> list[str]:
    """The stations whose lines have a number where older programs read a coda correction."""
    cards = filter(None, map(_STATION.match, lines))
    return [x[1].strip() for x in cards if re.fullmatch(r" *-?\d*\.\d*[1-9]\d* *", x[2])]
