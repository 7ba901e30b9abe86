"""The distance curve and the station terms of ML."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.core.files import PathLike, read_bytes
from bayesmd.tables.options import TableOptions
from bayesmd.tables.station_codes import normal_codes, station_labels
from bayesmd.tables.table import Table, complete, read_table

DOUBTFUL_FLAGS = ("clipped", "second_event")
_MM_PER_NM = 2080e-6  # on the paper of a real Wood-Anderson
_IASPEI_REACH_KM = 1000.0
_FIT_ROUNDS = 20
_PRIOR_EVENTS = 1  # a term is shrunk as if by this many events with no residual


def _table(source: PathLike | pd.DataFrame, wanted: list[str], options: TableOptions) -> Table:
    if isinstance(source, pd.DataFrame):
        return read_table(source, "the DataFrame", wanted, options)
    return read_table(read_bytes(source), str(source), wanted, options)


def _labels(rows: pd.DataFrame) -> pd.Series:
    """Return each row's station label, in the form in which labels are compared."""
    return normal_codes(station_labels(rows)).rename("station")


def read_curve(source: PathLike | pd.DataFrame, options: TableOptions) -> pd.Series:
    """Return -log A0 by distance. The name of the index says which distance it is."""
    table = _table(source, ["hypocentral_km", "epicentral_km", "minus_log_a0"], options)
    distance = "epicentral_km" if "epicentral_km" in table.rows else "hypocentral_km"
    table.require(distance, "minus_log_a0")
    curve = table.rows.groupby(distance).minus_log_a0.mean().dropna()
    if len(curve) < 2 or curve.mean() < 0:
        raise InputError(
            f"{table.name} needs minus_log_a0 at two or more distances, with the sign that makes "
            "it about +3 at 100 km."
        )
    return curve


def read_station_terms(source: PathLike | pd.DataFrame, options: TableOptions) -> dict[str, float]:
    """Return the mean correction of each station in a table, by its label."""
    table = _table(source, ["network", "station", "correction"], options)
    table.require("station", "correction")
    rows = complete(table.rows, ["network", "station"])
    return rows.correction.groupby(_labels(rows)).mean().to_dict()


def distance_term(rows: pd.DataFrame, curve: pd.Series | None) -> Any:
    """Return what ML adds to log10 of the amplitude in nm; NaN outside the curve.

    Without a curve, it is IASPEI's ``1.11 log10 R + 0.00189 R - 2.09``, with R in km.
    """
    if curve is None:
        distance_km = rows.hypocentral_km.where(rows.hypocentral_km.between(1e-3, _IASPEI_REACH_KM))
        return 1.11 * np.log10(distance_km) + 0.00189 * distance_km - 2.09
    interpolated = np.interp(rows[curve.index.name], curve.index, curve, left=np.nan, right=np.nan)
    return interpolated + np.log10(_MM_PER_NM)


def fit_station_terms(used: pd.DataFrame) -> dict[str, float]:
    """Return each station's mean residual from its events' medians, by its label.

    The terms and the medians are updated in turn. The terms are shrunk a little, and sum to zero.
    """
    by_station = used.magnitude.groupby([used.event_id, _labels(used)]).mean()
    terms = pd.Series(0.0, by_station.index.unique("station"))
    for _ in range(_FIT_ROUNDS):
        corrected = by_station.add(terms, level="station")
        event_ml = corrected.groupby("event_id").transform("median")
        residuals = (event_ml - by_station).groupby("station")
        terms = residuals.sum() / (residuals.size() + _PRIOR_EVENTS)
        terms -= terms.mean()
    return terms.to_dict()
