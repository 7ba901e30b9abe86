"""A scale keeps its own constants, so that a later release cannot move its magnitudes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesmd
from bayesmd.bayes.model.constants import CONSTANTS, Constants
from bayesmd.bayes.model.terms import distance, region, time
from bayesmd.bayes.scale import BayesianScale

STORED = Path(__file__).parents[2] / "stored"


def changed(value):
    if isinstance(value, tuple):
        return tuple(0.5 * x for x in value)
    if isinstance(value, int):
        return value + 2 if value < 10 else 20
    return 0.5 * value


def numbers(readings, scale, **options):
    found = bayesmd.predict(readings, scale, **options)
    return found.select_dtypes("number").to_numpy(float)


@pytest.mark.parametrize(
    ("scale", "readings"),
    [
        ("v1/levels.nc", "v1/levels-new-readings.csv"),
        *((f"v{x}/scale.nc", f"v{x}/readings.csv") for x in (2, 3, 4)),
    ],
)
def test_editing_every_constant_moves_no_stored_scale(scale, readings, monkeypatch):
    before = numbers(STORED / readings, STORED / scale)
    for name, value in CONSTANTS.model_dump().items():
        monkeypatch.setitem(CONSTANTS.__dict__, name, changed(value))
    monkeypatch.setattr(distance, "_NEAR_FIELD_KM", 3.0)
    monkeypatch.setattr(region, "_MOST_GROWTH_SPACINGS", 0)
    monkeypatch.setattr(time, "_FADE_SHARE", 5.0)
    monkeypatch.setattr(time, "_MOST_GROWTH_YEARS", 0)
    np.testing.assert_array_equal(numbers(STORED / readings, STORED / scale), before)


@pytest.fixture(scope="module")
def hard_events():
    """Some of a stored scale's events, and copies: far shorter, far longer, and with two groups."""
    rows = pd.read_csv(STORED / "v3" / "readings.csv")
    rows = rows[rows.event_id.isin(rows.event_id.unique()[::10])]
    factors = {"": 1, "short": 0.03, "long": 0.7, "split": np.resize([1, 1, 0.1, 0.1], len(rows))}
    return pd.concat(
        rows.assign(
            event_id=rows.event_id + name,
            duration_s=rows.duration_s * factor,
            epicentral_km=rows.epicentral_km / 100,
        )
        for name, factor in factors.items()
    )


@pytest.mark.parametrize("name", Constants.model_fields)
def test_each_stored_constant_is_the_one_that_is_used(name, hard_events):
    scale = bayesmd.load_scale(STORED / "v3" / "scale.nc")

    def with_constants(**changes):
        metadata = scale.metadata
        constants = metadata.basis.constants.model_copy(update=changes)
        update = {
            "basis": metadata.basis.model_copy(update={"constants": constants}),
            "extension": metadata.extension.model_copy(update={"is_cut": True}),
        }
        edited = BayesianScale(
            metadata.model_copy(update=update), scale.tree, scale.sites, scale.events
        )
        return numbers(hard_events, edited, use_references=True)

    limits_that_bind = {"flattest_slope_share": 0.99, "most_skew": 0.01}
    value = limits_that_bind.get(name, changed(getattr(CONSTANTS, name)))
    assert not np.array_equal(with_constants(**{name: value}), with_constants(), equal_nan=True)
