"""The syntax in which SeisComP, SEISAN and Hypoinverse take a duration-magnitude formula."""

import itertools
import re
from typing import Protocol

import pandas as pd

from bayesmd.core.errors import InputError, listed, warn

_UNKNOWN_NETWORK = "XX"
_LARGEST_FMC = 2.45  # Hypoinverse reads a larger correction as a flag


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


def _writable(corrections: pd.DataFrame, station_width: int, network_width: int) -> pd.DataFrame:
    """A code with other characters could change the meaning of the file."""
    fits = [
        bool(re.fullmatch(rf"[\w-]{{1,{station_width}}}", site.station, re.ASCII))
        and bool(re.fullmatch(rf"[\w-]{{0,{network_width}}}", site.network, re.ASCII))
        for site in corrections.itertuples()
    ]
    kept = pd.Series(fits, corrections.index, dtype=bool)
    if not kept.all():
        codes = listed(map(repr, corrections.station[~kept]))
        warn(f"The format cannot hold the code of {codes}, so that correction is left out.")
    return corrections[kept]


def seiscomp(formula: Coefficients, corrections: pd.DataFrame, note: str) -> str:
    # Zeros are written too: SeisComP's default for a missing fmd is not zero.
    values = {"fma": formula.constant, "fmb": formula.log_duration, "fmd": formula.distance_km}
    values |= {"fmf": formula.duration_s, "fmz": formula.depth_km}
    lines = [f"# {note}", "plugins = ${plugins}, md"]
    lines += [f"module.trunk.global.magnitudes.md.{key} = {x:.7f}" for key, x in values.items()]
    sites = _writable(corrections, 8, 8).drop_duplicates(["network", "station"])
    if (sites.network == "").any():
        warn(
            f"Some stations have no network code, so their corrections stand under "
            f"{_UNKNOWN_NETWORK}. Give the real one with --network."
        )
    lines += [
        f"module.trunk.{site.network or _UNKNOWN_NETWORK}.{site.station}.magnitudes.md.stacor = "
        f"{site.correction:.3f}"
        for site in sites.itertuples()
    ]
    return "\n".join(lines) + "\n"


def seisan(formula: Coefficients) -> str:
    """No comment and no corrections: in STATION0.HYP either would be read as something else."""
    if formula.log_duration <= 0:
        raise InputError("SEISAN reads a negative slope as a squared term. Calibrate again.")
    values = formula.constant, formula.log_duration, formula.distance_km
    return "".join(
        f"RESET TEST({test:02})={f'{x:.6f}'[:9]}\n" for test, x in enumerate(values, start=7)
    )


def hypoinverse(formula: Coefficients, corrections_file: str | None, note: str) -> str:
    terms = formula.constant, formula.log_duration, formula.depth_km, formula.distance_km
    lines = [f"* {sentence}" for sentence in re.split(r"(?<=\.) ", note)]
    if corrections_file:
        lines += ["* FMC must come after STA.", f"FMC '{corrections_file}' T 0"]
    numbers = " ".join(f"{x:.6f}" for x in (*terms, formula.duration_s))
    return "\n".join([*lines, f"DUR {numbers}, 5*0, 9999 0", "FC1 'D' -1"]) + "\n"


def hypoinverse_corrections(corrections: pd.DataFrame) -> str:
    sites = _writable(corrections, 5, 2)
    if (large := sites.correction.abs() > _LARGEST_FMC).any():
        warn(f"Hypoinverse cannot hold the correction of {listed(sites.station[large])}; left out.")
    lines: dict[str, float] = {}
    for site in sites[~large].itertuples():
        for location, channel in itertools.product(
            site.locations.split(","), site.channels.split(",")
        ):
            if re.fullmatch(r"\w{0,2}/[\w ]{0,3}", f"{location}/{channel}", re.ASCII):
                code = f"{site.station:5} {site.network:2}{location or '--':2}{channel:3}"
                lines.setdefault(code, site.correction)
    return "".join(f"{code} {correction:5.2f}\n" for code, correction in lines.items())
