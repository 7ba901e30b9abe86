"""Readings that cannot be right as they stand: their station codes, and their distances."""

import numpy as np
import pandas as pd

from bayesmd.core.errors import counted, listed, warn
from bayesmd.formats.bulletin import Bulletin
from bayesmd.formats.sense.distances import IMPOSSIBLE_DISTANCE, check_coordinates, too_fast
from bayesmd.tables.columns import KM_PER_DEGREE
from bayesmd.tables.flags import add_flag
from bayesmd.tables.geometry import p_travel_time_s
from bayesmd.tables.source_lines import report
from bayesmd.tables.station_codes import first_pick_s, normal_codes
from bayesmd.tables.times import epoch_s

# Beyond regional distances, a coda that ends long before S could have come shows a wrong distance.
_REGIONAL_KM = 2500.0
_LEAST_S_MINUS_P_S_PER_KM = 0.05
# Distances are in degrees if, as km, they fit the travel times this much worse.
_USUAL_MISFIT_S = 3
_CLEARLY_WORSE = 3


def with_one_spelling(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with codes that differ only in case given their commonest spelling."""
    for column in ("network", "station"):
        spellings = rows[column].value_counts(sort=True).index.to_series()
        commonest = spellings.groupby(normal_codes(spellings)).transform("first")
        others = commonest[commonest != spellings]
        if len(others):
            pairs = listed(f"{other} and {kept}" for other, kept in others.items())
            warn(
                f"The {column} codes {pairs} differ only in letter case, so each pair counts as "
                f"one {column}. If they are two, rename one."
            )
            rows = rows.assign(**{column: rows[column].map(commonest)})
    return rows


def check_distances(
    rows: pd.DataFrame, catalogue: Bulletin, stations: pd.DataFrame | None, computed: pd.Series
) -> pd.DataFrame:
    """Take impossible readings out of use. `computed` marks distances found from `stations`."""
    misplaced = check_coordinates(
        catalogue, stations if computed.any() else None, rows.station[computed].unique()
    )
    impossible = rows.event_id.isin(misplaced.events)
    if misplaced.stations:
        impossible |= normal_codes(rows.station).isin(misplaced.stations)
    impossible &= computed
    paths = rows[~impossible & rows.duration_s.notna()]
    paths = paths.assign(travel_time_s=_travel_times_s(paths, catalogue))
    _check_degrees(paths)
    impossible[_report_impossible(paths)] = True
    if not impossible.any():
        return rows
    flags = add_flag(rows["flags"], impossible, IMPOSSIBLE_DISTANCE, first=True)
    return rows.assign(duration_s=rows.duration_s.mask(impossible), flags=flags)


def _travel_times_s(rows: pd.DataFrame, catalogue: Bulletin) -> pd.Series:
    """Each row's P travel time: as stated, or else from its station's first P pick."""
    picks = catalogue.picks[catalogue.picks.phase == "P"]
    if picks.empty:
        return rows.travel_time_s
    return rows.travel_time_s.fillna(first_pick_s(rows, picks) - epoch_s(rows.origin_time))


def _report_impossible(paths: pd.DataFrame) -> pd.Index:
    """Report the rows whose distance cannot go with their P time or coda, and return them."""
    fast = too_fast(paths)
    far = (paths.epicentral_km > _REGIONAL_KM) & ~fast
    far &= paths.duration_s < _LEAST_S_MINUS_P_S_PER_KM * paths.epicentral_km
    for wrong, column, what in (
        (paths[fast], "travel_time_s", "a P travel time"),
        (paths[far], "duration_s", "a coda"),
    ):
        if len(wrong):
            first = wrong.iloc[0]
            report(
                wrong,
                f"a distance of {first.epicentral_km:,.0f} km cannot go with {what} of "
                f"{first[column]:.3g} s. The likely cause is swapped latitude and longitude, other "
                "wrong coordinates, or distances in metres. Correct the distances; until then "
                f"this leaves out {counted(len(wrong), 'reading')}.",
            )
    return paths.index[fast | far]


def _check_degrees(paths: pd.DataFrame) -> None:
    """Warn if the distances fit the P travel times only when taken as degrees."""
    timed = paths[(paths.travel_time_s > 0) & (paths.epicentral_km > 0)]
    if timed.empty:
        return

    def misfit_s(factor: float) -> float:
        slant_km = np.hypot(factor * timed.epicentral_km, timed.depth_km.fillna(0))
        return (timed.travel_time_s - p_travel_time_s(slant_km, timed.depth_km)).abs().median()

    if misfit_s(1) > _USUAL_MISFIT_S + _CLEARLY_WORSE * misfit_s(KM_PER_DEGREE):
        report(
            timed[:1],
            "here and below, the distances fit the P travel times only if they are in degrees. "
            "If they are, head their column 'distance (deg)'.",
        )
