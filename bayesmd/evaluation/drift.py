"""Finds stations whose magnitudes step or drift in time, as after an unrecorded gain change."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesmd.core.errors import counted
from bayesmd.tables.station_codes import station_labels
from bayesmd.tables.times import epoch_s

DRIFT = ["station", "kind", "change", "change_sd", "date"]

_FEWEST_EACH_SIDE = 6
_LEAST_CHANGE = 0.1  # magnitude; a smaller one is not worth a user's attention
_FALSE_ALARM_CHANCE = 0.02  # for the whole network
_INDEPENDENT_SPLITS = 20  # about how many independent tests the search for a step's date makes
_WINSOR_SHARES = [0.02, 0.98]  # stray picks count for less
_MOST_STATIONS_NAMED = 3


class _Change(NamedTuple):
    """A station's residuals, fitted as ``size * shape`` plus a constant."""

    kind: str  # "step" or "drift"
    size: float
    sd: float
    shape: np.ndarray  # by reading, rising from 0 to 1
    sum_of_squares: float


def station_residuals(readings: pd.DataFrame) -> pd.DataFrame:
    """Each station's magnitudes minus the mean of the other stations', in time order."""
    rows = readings.assign(station=station_labels(readings))
    rows = rows[rows.origin_time.notna() & (~rows.censored | rows.decay.notna())]
    rows = rows.groupby(["event_id", "station"], as_index=False)[
        ["origin_time", "station_md"]
    ].mean()
    rows = rows[rows.groupby("event_id").station.transform("size") > 1]
    rows = rows.sort_values("origin_time", ignore_index=True)
    return rows.assign(residual=_against_others(rows.station_md, rows.event_id))


def _against_others(md: pd.Series, event_id: pd.Series) -> pd.Series:
    """Each magnitude minus the mean of the others of its event."""
    by_event = md.groupby(event_id)
    return md - (by_event.transform("sum") - md) / (by_event.transform("size") - 1)


def find_drift(residuals: pd.DataFrame) -> pd.DataFrame:
    """One row for each station that clearly steps or drifts, the clearest first.

    Each change is taken out before the next is sought, since it leaks into the other stations.
    """
    md = residuals.station_md.to_numpy(copy=True)
    time_s = epoch_s(residuals.origin_time)
    pending = {
        station: rows
        for station, rows in residuals.groupby("station").indices.items()
        if len(rows) >= 2 * _FEWEST_EACH_SIDE
    }
    # Bonferroni's correction, for two signs, many dates and all stations.
    tail = _FALSE_ALARM_CHANCE / (2 * _INDEPENDENT_SPLITS * max(len(pending), 1))
    found = []
    while pending:
        residual = _against_others(pd.Series(md), residuals.event_id).to_numpy()
        clear = {}
        for station, rows in pending.items():
            change = _best_change(time_s[rows], residual[rows])
            critical_t = -special.stdtrit(len(rows) - 2, tail)
            if abs(change.size) > max(_LEAST_CHANGE, critical_t * change.sd):
                clear[station] = change
        if not clear:
            break
        station, change = max(clear.items(), key=lambda item: abs(item[1].size) / item[1].sd)
        rows = pending.pop(station)
        md[rows] -= change.size * (change.shape - change.shape.mean())
        date = pd.NaT
        if change.kind == "step":
            date = residuals.origin_time.iloc[rows[change.shape.argmax()]]
        found.append((station, change.kind, round(change.size, 3), round(change.sd, 3), date))
    return pd.DataFrame(found, columns=DRIFT)


def drift_sentences(changes: pd.DataFrame) -> list[str]:
    """Name the clearest rows of `find_drift`, and count the rest."""
    sentences = []
    for row in changes.head(_MOST_STATIONS_NAMED).itertuples():
        when = f"on about {row.date:%Y-%m-%d}" if row.kind == "step" else "over the period"
        sentences.append(
            f"Magnitudes at station {row.station} {row.kind} by {row.change:+.2f} {when}."
        )
    if len(changes) > _MOST_STATIONS_NAMED:
        sentences.append(f"{counted(len(changes), 'station')} change in time in all.")
    return sentences


def _best_change(time_s: np.ndarray, residual: np.ndarray) -> _Change:
    """The step or the steady drift that leaves the least sum of squares."""
    count = len(residual)
    values = np.clip(residual, *np.quantile(residual, _WINSOR_SHARES))
    values -= values.mean()
    n_before = np.arange(_FEWEST_EACH_SIDE, count - _FEWEST_EACH_SIDE + 1)
    # The CUSUM statistic: in proportion to the sum of squares that a step there explains.
    explained = np.cumsum(values)[n_before - 1] ** 2 / (n_before * (count - n_before))
    is_after = np.arange(count) >= n_before[explained.argmax()]
    changes = [_fit_shape("step", is_after.astype(float), values)]
    if np.ptp(time_s) > 0:
        changes.append(_fit_shape("drift", (time_s - time_s[0]) / np.ptp(time_s), values))
    return min(changes, key=lambda change: change.sum_of_squares)


def _fit_shape(kind: str, shape: np.ndarray, values: np.ndarray) -> _Change:
    """Regress the centred `values` on `shape`.

    One side of a step can be short and happen to scatter little. So the standard error is the
    larger of the ordinary one and the heteroscedasticity-consistent (sandwich) one.
    """
    count = len(values)
    centred = shape - shape.mean()
    norm = centred @ centred
    size = centred @ values / norm
    squares = (values - size * centred) ** 2
    variance = max(centred**2 @ squares, norm * squares.mean()) * count / (count - 2)
    sd = max(np.sqrt(variance) / norm, 1e-9)
    return _Change(kind, size, sd, shape, squares.sum())
