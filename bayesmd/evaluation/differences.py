"""How two scales differ over duration and distance, and at the stations that they share."""

import itertools

import numpy as np
import pandas as pd

from bayesmd.bayes.scale import BayesianScale
from bayesmd.scale.base import Scale

_DIFFERENCE_THAT_MATTERS = 0.1  # magnitude
_N_DURATIONS = 40
_N_PAIRS = 2000
# For scales that state none.
_USUAL_DEPTH_KM = 10.0
_USUAL_RANGE = {"duration_s": (10.0, 1000.0), "distance_km": (10.0, 300.0)}


def _valid_range(scale: Scale, name: str) -> tuple[float, float] | None:
    """The scale's limits for `name`, if it states any. Either kind of distance will do."""
    if name == "distance_km":
        return scale.ranges.get("hypocentral_km") or scale.ranges.get("epicentral_km")
    return scale.ranges.get(name)


def common_span(scales: list[Scale], name: str) -> tuple[float, float]:
    """The range that all the scales state or, where there is none, the one that any does."""
    ranges = [_valid_range(scale, name) for scale in scales]
    stated = np.array([limits for limits in ranges if limits] or [_USUAL_RANGE[name]])
    low = stated[:, 0].max()
    high = stated[:, 1].min()
    if not low < high:
        low = stated[:, 0].min()
        high = stated[:, 1].max()
    # A logarithmic axis needs a positive start, and some width.
    return max(low, 1.0), max(high, 1.1 * low, 2.0)


def typical_place(scales: list[Scale]) -> tuple[np.ndarray, float]:
    """A near, a middling and a far epicentral distance, and a depth, where the scales apply."""
    low, high = common_span(scales, "distance_km")
    distances_km = low + (high - low) * np.array([0.1, 0.3, 0.6])
    depth_km = _USUAL_DEPTH_KM
    for scale in scales:
        if isinstance(scale, BayesianScale):
            own = scale.events.epicentral_km.quantile([0.1, 0.5, 0.9]).to_numpy()
            distances_km = own.clip(low, high) if np.isfinite(own).all() else distances_km
            depth_km = np.nan_to_num(scale.events.depth_km.median(), nan=depth_km)
            break
    return distances_km.round(), round(float(depth_km))


def within_range(
    scale: Scale, duration_s: np.ndarray, distance_km: np.ndarray, md: np.ndarray
) -> np.ndarray:
    """Whether each duration, distance and magnitude lies in the scale's valid range."""
    inside = np.ones(np.shape(md), bool)
    for name, values in (
        ("duration_s", duration_s),
        ("distance_km", distance_km),
        ("magnitude", md),
    ):
        low, high = _valid_range(scale, name) or (-np.inf, np.inf)
        inside &= (values >= low - 1e-6) & (values <= high + 1e-6)
    return inside


def scale_differences(scales: dict[str, Scale], level: float) -> pd.DataFrame:
    """Each later scale minus the first. A formula adds no uncertainty to the band."""
    (first_name, first), *others = scales.items()
    parts = []
    for name, other in others:
        table = _difference_on_grid(first, other, level)
        table.insert(0, "scale", name)
        table.insert(1, "minus", first_name)
        parts.append(table)
    return pd.concat(parts, ignore_index=True).round(3) if parts else pd.DataFrame()


def _difference_on_grid(first: Scale, other: Scale, level: float) -> pd.DataFrame:
    """`other` minus `first`, with its credible band, over durations at a few distances."""
    distances_km, depth_km = typical_place([first, other])
    durations_s = np.geomspace(*common_span([first, other], "duration_s"), _N_DURATIONS)
    grid = list(itertools.product(np.unique(distances_km), durations_s))
    distance_km, duration_s = np.array(grid).T
    place = duration_s, distance_km, np.full(len(grid), depth_km)
    ours = first.magnitude_draws(*place)
    theirs = other.magnitude_draws(*place)

    # Draws are paired at random: two runs with one seed would otherwise move together.
    rng = np.random.default_rng(0)
    our_draw, their_draw = rng.integers([len(ours), len(theirs)], size=(_N_PAIRS, 2)).T
    tails = [(1 - level) / 2, (1 + level) / 2]
    lower, upper = np.quantile(theirs[their_draw] - ours[our_draw], tails, axis=0)
    difference = theirs.mean(axis=0) - ours.mean(axis=0)
    excludes_zero = (lower > 0) | (upper < 0)
    in_range = within_range(first, duration_s, distance_km, ours.mean(axis=0))
    in_range &= within_range(other, duration_s, distance_km, theirs.mean(axis=0))
    return pd.DataFrame(
        {
            "duration_s": duration_s,
            "epicentral_km": distance_km,
            "depth_km": depth_km,
            "difference": difference,
            "lower": lower,
            "upper": upper,
            "in_range": in_range,
            "differs": excludes_zero & (np.abs(difference) >= _DIFFERENCE_THAT_MATTERS),
        }
    )


def describe_difference(rows: pd.DataFrame) -> str:
    """Say where one scale clearly differs from the first, from its rows of `scale_differences`."""
    name = rows.scale.iloc[0]
    first = rows.minus.iloc[0]
    shared = rows[rows.in_range]
    if shared.empty:
        return (
            f"{name} and {first} share no valid range. Extrapolated, the first gives "
            f"{rows.difference.min():+.2f} to {rows.difference.max():+.2f} relative to the second."
        )
    # For each duration, the largest clear difference at any distance, or zero.
    clear = (
        shared.difference.where(shared.differs, 0)
        .groupby(shared.duration_s)
        .agg(lambda x: max(x, key=abs))
    )
    # Runs of durations over which it keeps its sign.
    stretches = clear.groupby((np.sign(clear).diff() != 0).cumsum())
    clauses = [
        f"{'higher' if part.iloc[0] > 0 else 'lower'} by up to {part.abs().max():.2f} at "
        f"{part.index[0]:.0f} to {part.index[-1]:.0f} s"
        for _, part in stretches
        if part.iloc[0]
    ]
    if not clauses:
        return (
            f"{name} and {first} do not clearly differ by {_DIFFERENCE_THAT_MATTERS} or more, "
            "where both apply."
        )
    return (
        f"{name} clearly differs from {first} over {shared.differs.mean():.0%} of the range where "
        f"both apply: it is {'; '.join(clauses)}."
    )


def all_corrections(scales: dict[str, Scale], level: float) -> pd.DataFrame:
    """One row per scale and station, for the stations of the first scale that has corrections."""
    tables = {name: scale.station_corrections(level) for name, scale in scales.items()}
    tables = {name: table for name, table in tables.items() if len(table) > 1}
    if not tables:
        return pd.DataFrame(columns=["scale", "station", "correction", "lower", "upper"])
    rows = pd.concat(tables, names=["scale", "station"])[
        ["correction", "lower", "upper"]
    ].reset_index()
    return rows[rows.station.isin(next(iter(tables.values())).index)].round(3)
