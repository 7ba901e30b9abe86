"""Finds stations whose magnitudes step or drift in time, as after an unrecorded gain change."""

import numpy as np
import pandas as pd
from scipy import special

from bayesmd.tables.station_codes import station_labels
from bayesmd.tables.times import epoch_s

DRIFT = ["station", "kind", "change", "change_sd", "date"]

_FEWEST_EACH_SIDE = 6
_LEAST_CHANGE = 0.1  # magnitude; a smaller one is not worth a user's attention
_FALSE_ALARM_CHANCE = 0.02  # for the whole network
_INDEPENDENT_SPLITS = 20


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
    by_event = md.groupby(event_id)
    return md - (by_event.transform("sum") - md) / (by_event.transform("size") - 1)


def find_drift(residuals: pd.DataFrame) -> pd.DataFrame:
    """The clearest change is taken out before the next is sought: it leaks into the others."""
    found = []
    md = residuals.station_md.to_numpy(copy=True)
    time_s = epoch_s(residuals.origin_time)
    pending = {
        s: at
        for s, at in residuals.groupby("station").indices.items()
        if len(at) >= 2 * _FEWEST_EACH_SIDE
    }
    tail = _FALSE_ALARM_CHANCE / (2 * _INDEPENDENT_SPLITS * max(len(pending), 1))
    while pending:
        residual = _against_others(pd.Series(md), residuals.event_id).to_numpy()
        fits = {station: _best_change(time_s[at], residual[at]) for station, at in pending.items()}
        clear = {
            station: abs(change) / sd
            for station, (_, change, sd, _) in fits.items()
            if abs(change)
            > max(_LEAST_CHANGE, -special.stdtrit(len(pending[station]) - 2, tail) * sd)
        }
        if not clear:
            break
        station = max(clear, key=clear.__getitem__)
        (kind, change, sd, shape) = fits[station]
        at = pending.pop(station)
        md[at] -= change * (shape - shape.mean())
        date = residuals.origin_time.iloc[at[shape.argmax()]] if kind == "step" else pd.NaT
        found.append((station, kind, round(change, 3), round(sd, 3), date))
    return pd.DataFrame(found, columns=DRIFT)


def _best_change(time_s: np.ndarray, residual: np.ndarray) -> tuple[str, float, float, np.ndarray]:
    """The step or the steady drift that fits best: its kind, size, error, and shape from 0 to 1."""
    count = len(residual)
    values = np.clip(residual, *np.quantile(residual, [0.02, 0.98]))  # stray picks count for less
    values -= values.mean()
    before = np.arange(_FEWEST_EACH_SIDE, count - _FEWEST_EACH_SIDE + 1)
    split = before[np.argmax(np.cumsum(values)[before - 1] ** 2 / (before * (count - before)))]
    shapes = {"step": (np.arange(count) >= split).astype(float)}
    if np.ptp(time_s) > 0:
        shapes["drift"] = (time_s - time_s[0]) / np.ptp(time_s)
    fits = []
    for kind, shape in shapes.items():
        centred = shape - shape.mean()
        change = centred @ values / (centred @ centred)
        # One side of a step can be short, so its scatter is not allowed below the other's.
        squares = (values - change * centred) ** 2
        sd = np.sqrt(
            max(centred**2 @ squares, (centred @ centred) * squares.mean()) * count / (count - 2)
        ) / (centred @ centred)
        fits.append((squares.sum(), kind, change, max(sd, 1e-9), shape))
    return min(fits, key=lambda fit: fit[0])[1:]
