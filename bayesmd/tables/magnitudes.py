"""Magnitudes, their types, and the doubts that keep one from being a reference."""

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, listed
from bayesmd.tables.columns import REFERENCE
from bayesmd.tables.source_lines import LINE, SOURCE, report
from bayesmd.tables.table import complete

OUR_AGENCY = "BMD"  # marks the M_D that `predict` added to a bulletin
MAGNITUDES = ["event_id", "magnitude", "type", "sd", "agency", "exact_type", "doubt"]
MAGNITUDE_DTYPES = dict.fromkeys(MAGNITUDES, "str") | {"magnitude": "float", "sd": "float"}

# Why a magnitude is no reference. With one of the first two it is still a magnitude of the event.
SUPERSEDED = "of an origin that is not the preferred one"
FOREIGN = "of another agency's origin"
PLACEHOLDER = "with a placeholder or no readings"
REJECTED = "rejected, or of a rejected origin"
NO_EVENT = "of an event that does not exist"

_SAME_WITHIN = 1e-3
_FAMILIES = {
    "ML": ["ml", "l", "mlv", "mlh", "mlc", "mlr", "mln"],
    "Mw": ["mw", "w", "mww", "mwc", "mwb", "mwr", "mwp", "mwhisp"],
    "Md": ["md", "mc", "d", "c", "mdl", "mcoda"],
}
_TYPES = {spelling: family for family, members in _FAMILIES.items() for spelling in members}
_BY_COLUMN = {"ml": "ML", "mw": "Mw", "agency_mw": "Mw", "md": "Md", "agency_event_md": "Md"}


def magnitude_type(spelling: str) -> str:
    """The family: ``Ml`` and ``MLv`` are ML, ``Mc`` and ``MD`` are Md."""
    return _TYPES.get(spelling.strip().lower().replace("_", ""), spelling.strip())


def exact_type(spelling: str) -> str:
    """As `magnitude_type`, but ``MLv`` and ``Mwr`` keep their last letters."""
    family = magnitude_type(spelling)
    plain = spelling.strip().lower().replace("_", "")
    return family + plain[2:] if family in ("ML", "Mw") else family


def valid(magnitudes: pd.DataFrame) -> pd.DataFrame:
    """The magnitudes, without placeholders, rejected ones and those of events that do not exist."""
    return magnitudes[magnitudes.doubt.isin(["", SUPERSEDED, FOREIGN])]


def table_magnitudes(rows: pd.DataFrame) -> pd.DataFrame:
    """One row per event and magnitude. Rows of an event that disagree are reported, not used."""
    parts = [no_magnitudes()]
    for name in ["reference_magnitude", *_BY_COLUMN]:
        if name not in rows:
            continue
        given = rows[rows[name].notna()]
        if name == "reference_magnitude":
            given = complete(given, REFERENCE)
            spellings = given.reference_type
            kind = spellings.map({x: magnitude_type(x) for x in spellings.unique()})
            exact = spellings.map({x: exact_type(x) for x in spellings.unique()})
            sd = given.reference_sd
        else:
            kind = exact = _BY_COLUMN[name]
            sd = given.get(f"{name}_sd", np.nan)
        part = given[["event_id", SOURCE, LINE]].assign(
            magnitude=given[name], type=kind, sd=sd, agency="", exact_type=exact, doubt=""
        )
        values = part.groupby(["event_id", "exact_type"]).magnitude
        conflict = values.transform("max") - values.transform("min") > _SAME_WITHIN
        report(
            part[conflict],
            f"{name} differs within event {listed(part.event_id[conflict].unique())}, so it is "
            "not used there. Give each event one value.",
        )
        parts.append(part[~conflict].drop_duplicates(["event_id", "exact_type"])[MAGNITUDES])
    return pd.concat(parts, ignore_index=True)


def no_magnitudes() -> pd.DataFrame:
    return pd.DataFrame(columns=MAGNITUDES).astype(MAGNITUDE_DTYPES)


def from_agency(magnitudes: pd.DataFrame, agency: str | None) -> pd.DataFrame:
    """The magnitudes of one agency, or all if none is named."""
    if not agency:
        return magnitudes
    chosen = magnitudes[magnitudes.agency.str.lower() == agency.lower()]
    if chosen.empty:
        known = listed(name for name in magnitudes.agency.unique() if name) or "none"
        raise InputError(f"No magnitude is from agency {agency!r}. Agencies in the input: {known}.")
    return chosen
