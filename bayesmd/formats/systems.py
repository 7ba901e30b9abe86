"""The syntax in which SeisComP, SEISAN and Hypoinverse take a duration-magnitude formula."""

import itertools
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Protocol

import pandas as pd

from bayesmd.core.errors import InputError, listed, warn
from bayesmd.tables.columns import KM_PER_DEGREE

_LARGEST_FMC = 2.45  # Hypoinverse reads a larger correction as a mark
_USUAL_VERTICALS = "EHZ,SHZ,HHZ,BHZ,DPZ,EPZ,ELZ,HNZ,VHZ,VLZ"
# SeisComP's setting, its default, and the scale's range that it must cover.
_SEISCOMP_LIMITS = (
    ("deltamax", 400, ("epicentral_km", "hypocentral_km")),
    ("depthmax", 200, ("depth_km",)),
    ("mdmax", 5, ("magnitude",)),
)
_SEISCOMP_WINDOW_S = 150  # its default. In a longer one, a later event's peak ends the search.
_SEISCOMP_FARTHEST_DEG = 8
_MARGIN = 1.2  # by which SeisComP's limits exceed the scale's range
# The longest station and network codes.
_SEISCOMP_WIDTHS = 8, 8
_HYPOINVERSE_WIDTHS = 5, 2

_SEISCOMP_STEPS = (
    "To install:",
    "1. Add these lines to global.cfg, in place of those that set the same. Delete every older "
    "stacor, also in the stations' bindings. Keep your other magnitudes.md lines, such as snrmin "
    "and signal_length: they say how durations are measured.",
    "2. Md is not computed by default. Add it to two lists, keeping their other entries:",
    "   in scamp.cfg: amplitudes = MLv, mb, mB, Mwp, Md",
    "   in scmag.cfg: magnitudes = MLv, mb, mB, Mwp, Md",
    "3. Restart scamp and scmag.",
)
_SEISAN_STEPS = (
    "To install:",
    "1. In STATION0.HYP, delete the lines that set tests 07, 08 and 09. The last line for a test "
    "wins, so an old line would undo a new one.",
    "2. Copy the three lines below into their place, without these comments.",
    "3. Run update or hyp to compute the coda magnitudes again.",
    "hyp removes the BMD magnitudes that bayesmd predict wrote. Run predict after it.",
)


class Coefficients(Protocol):
    @property
    def constant(self) -> float: ...
    @property
    def log_duration(self) -> float: ...
    @property
    def duration_s(self) -> float: ...
    @property
    def distance_km(self) -> float: ...
    @property
    def depth_km(self) -> float: ...


def _comments(mark: str, paragraphs: Sequence[str]) -> list[str]:
    """The paragraphs as comment lines that start with `mark`."""
    return [
        f"{mark} {line}"
        for paragraph in paragraphs
        for line in textwrap.wrap(paragraph, 76, subsequent_indent="   ")
    ]


def _text(lines: Sequence[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def _fits(corrections: pd.DataFrame, station_width: int, network_width: int) -> pd.Series:
    """Which stations' codes are short enough, and have no character that could break the file."""
    fits = [
        bool(re.fullmatch(rf"[\w-]{{1,{station_width}}}", site.station, re.ASCII))
        and bool(re.fullmatch(rf"[\w-]{{0,{network_width}}}", site.network, re.ASCII))
        for site in corrections.itertuples()
    ]
    return pd.Series(fits, corrections.index, dtype=bool)


def _writable(corrections: pd.DataFrame, station_width: int, network_width: int) -> pd.DataFrame:
    """The corrections whose codes fit. The others are reported."""
    kept = _fits(corrections, station_width, network_width)
    if not kept.all():
        codes = listed(map(repr, corrections.station[~kept]))
        warn(f"The format cannot store the code of {codes}, so that correction is left out.")
    return corrections[kept]


def _warn_no_network(sites: pd.DataFrame, outcome: str) -> None:
    if len(bare := sites.station[sites.network == ""].unique()):
        warn(
            f"No network code is known for {listed(bare)}, so {outcome}. Give --readings that "
            "have the codes, or --network if these stations share one."
        )


def seiscomp(
    formula: Coefficients,
    corrections: pd.DataFrame,
    notes: Sequence[str],
    ranges: Mapping[str, tuple[float, float]],
) -> str:
    """Lines for SeisComP's global.cfg."""
    # Zeros are written too: SeisComP's default for a missing fmd is not zero.
    values = {"fma": formula.constant, "fmb": formula.log_duration, "fmd": formula.distance_km}
    values |= {"fmf": formula.duration_s, "fmz": formula.depth_km}
    values |= {"linearcorrection": 1, "offset": 0, "stacor": 0}
    lines = [*_comments("#", [*notes, *_SEISCOMP_STEPS]), "plugins = ${plugins}, md"]
    lines += [f"module.trunk.global.magnitudes.md.{key} = {x:.7f}" for key, x in values.items()]
    lines += _seiscomp_limits(ranges)
    sites = _writable(corrections, *_SEISCOMP_WIDTHS).drop_duplicates(["network", "station"])
    _warn_no_network(sites, "those corrections are written as comments")
    for site in sites.itertuples():
        scope = f"module.trunk.{site.network}" if site.network else "# module.trunk.NETWORK"
        lines.append(f"{scope}.{site.station}.magnitudes.md.stacor = {site.correction:.3f}")
    return _text(lines)


def _seiscomp_limits(ranges: Mapping[str, tuple[float, float]]) -> list[str]:
    """Lines that widen SeisComP's limits, where their defaults do not cover the scale."""
    lines = [
        "# Without this, the first amplitude after a start has an empty window.",
        f"module.trunk.global.amplitudes.Md.signalEnd = {_SEISCOMP_WINDOW_S}",
    ]
    for key, default, names in _SEISCOMP_LIMITS:
        limit = math.ceil(max([0, *(_MARGIN * ranges[x][1] for x in names if x in ranges)]))
        if limit > default:
            lines.append(f"module.trunk.global.magnitudes.md.{key} = {limit}")
        degrees = math.ceil(limit / KM_PER_DEGREE)
        if key == "deltamax" and degrees > _SEISCOMP_FARTHEST_DEG:
            lines.append(f"module.trunk.global.amplitudes.Md.maxDist = {degrees}")
    _, longest_s = ranges.get("duration_s", (0, 0))
    if longest_s > _SEISCOMP_WINDOW_S:
        note = (
            f"The scale holds up to {longest_s:.0f} s, but SeisComP gives no duration over its "
            f"signal_length, by default {_SEISCOMP_WINDOW_S} s. That is not raised here: in a "
            "longer window it can take the next event for this one's coda."
        )
        lines += _comments("#", [note])
    return lines


def left_out(corrections: pd.DataFrame, system: str) -> pd.Series:
    """By correction: whether the system's files cannot hold it."""
    if system == "seiscomp":
        return ~_fits(corrections, *_SEISCOMP_WIDTHS) | (corrections.network == "")
    is_held = _fits(corrections, *_HYPOINVERSE_WIDTHS) & (
        corrections.correction.abs() <= _LARGEST_FMC
    )
    return ~is_held | (system == "seisan")


def seisan(formula: Coefficients, notes: Sequence[str]) -> str:
    """Lines for STATION0.HYP. It takes no corrections: their old columns now hold the S delay."""
    if formula.log_duration <= 0:
        raise InputError("SEISAN reads a negative slope as a squared term. Calibrate again.")
    values = formula.constant, formula.log_duration, formula.distance_km
    # With no parenthesis, a comment that is pasted by mistake cannot look like a RESET line.
    brackets = str.maketrans("()", "[]")
    lines = [line.translate(brackets) for line in _comments("#", [*notes, *_SEISAN_STEPS])]
    lines += [f"RESET TEST({test:02})={f'{x:.6f}'[:9]}" for test, x in enumerate(values, start=7)]
    return _text(lines)


def hypoinverse(formula: Coefficients, corrections_file: str | None, notes: Sequence[str]) -> str:
    """A Hypoinverse command file."""
    steps = [
        "To install:",
        "1. Remove your own FMC line. Its corrections belong to another formula, and loading a "
        "second file after one with dates stops Hypoinverse. If your station file has duration "
        "corrections, set them to 0.",
        "2. Call this file with @, after STA and your other magnitude commands, before LOC.",
    ]
    if corrections_file:
        steps.append(f"3. Keep {corrections_file} in the folder where Hypoinverse runs.")
    lines = _comments("*", [*notes, *steps])
    if corrections_file:
        lines.append(f"FMC '{corrections_file}' T 0")
    terms = formula.constant, formula.log_duration, formula.depth_km, formula.distance_km
    numbers = " ".join(f"{x:.6f}" for x in (*terms, formula.duration_s))
    lines += [
        f"DUR {numbers}, 5*0, 9999 0",
        "* Use DUR for the primary magnitude. The slash keeps your other three choices.",
        "MAG 1 /",
        "* Clear earlier distance and depth terms, and corrections by component.",
        "DU2 0 0 0 0 0 0",
        "FCM 0",
    ]
    return _text([*lines, "* Keep station magnitudes at or below zero.", "MA2 2 T"])


def hypoinverse_corrections(corrections: pd.DataFrame) -> str:
    """The FMC file: a line for each channel, since Hypoinverse matches on all the codes."""
    sites = _writable(corrections, *_HYPOINVERSE_WIDTHS)
    large = sites.correction.abs() > _LARGEST_FMC
    if large.any():
        warn(
            f"Hypoinverse cannot store the correction of {listed(sites.station[large])}; left out."
        )
    sites = sites[~large]
    _warn_no_network(sites, "Hypoinverse will find those corrections only if it has none either")
    lines: dict[str, float] = {}
    guessed = []
    for site in sites.itertuples():
        channels = [code for code in site.channels.split(",") if re.fullmatch(r"\w{3}", code)]
        if not channels:
            guessed.append(site.station)
        for location, channel in itertools.product(
            site.locations.split(","), channels or _USUAL_VERTICALS.split(",")
        ):
            if re.fullmatch(r"\w{0,2}/\w{3}", f"{location}/{channel}", re.ASCII):
                code = f"{site.station:5} {site.network:2}{location or '--':2}{channel:3}"
                lines.setdefault(code, site.correction)
    if guessed:
        warn(
            f"No channel code is known for {listed(guessed)}, so each gets a line for "
            f"{_USUAL_VERTICALS}. For other channels, give --channels or --readings."
        )
    return "".join(f"{code} {correction:5.2f}\n" for code, correction in lines.items())
