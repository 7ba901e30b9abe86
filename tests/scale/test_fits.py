"""The small fits and look-ups behind a formula, on inputs with known answers."""

import datetime

import numpy as np
import pandas as pd
import pytest

from bayesmd.scale.channels import Channels, ChannelTerm
from bayesmd.scale.closest_formula import closest_linear
from bayesmd.scale.formula import _weighted_medians
from bayesmd.scale.regression import orthogonal_slope


def test_the_closest_formula_to_a_linear_scale_is_that_scale():
    rng = np.random.default_rng(0)
    events = pd.DataFrame(
        {"log_duration": rng.uniform(1, 2.5, 30), "epicentral_km": rng.uniform(5, 900, 30)}
    ).assign(depth_km=10 + rng.normal(0, 0.1, 30))
    md = (-0.9 + 2 * events.log_duration + 0.003 * events.epicentral_km).to_numpy()
    fit = closest_linear(events, np.column_stack([md, md + 1]), ["epicentral_km", "depth_km"])
    expected = [[-0.9, 2, 0.003, 0], [0.1, 2, 0.003, 0]]
    np.testing.assert_allclose(fit.coefficients, expected, atol=1e-10)
    assert fit.departure_rms < 1e-10
    few = closest_linear(events[:6], md[:6, None], ["epicentral_km"])
    assert few.coefficients.epicentral_km.tolist() == [0]
    assert few.departure_rms > 0.1


def test_demings_slope_runs_from_one_least_squares_line_to_the_other():
    x = np.array([0.0, 1, 2, 3])
    y = np.array([0.0, 2, 1, 3])
    slopes = [orthogonal_slope(x, y, ratio) for ratio in (1e8, 1, 1e-8)]
    assert slopes == pytest.approx([0.8, 1, 1.25])


def test_a_weighted_median_has_half_of_the_weight_on_each_side():
    values = np.array([1.0, 2, 9, 1, 4, 7, 5])
    weight = np.array([1, 0.25, 0.25, 0.5, 0.5, 0, 0])
    event = np.array([0, 0, 0, 1, 1, 1, 2])
    np.testing.assert_array_equal(_weighted_medians(values, weight, event), [1, 2.5, np.nan])


def test_a_reading_gets_the_term_of_its_channel_at_its_time():
    change = datetime.datetime(2000, 1, 1)
    terms = [
        ChannelTerm(station="A", network="NC", channel="EHN", correction=0.1, is_used=False),
        ChannelTerm(station="A", network="NC", channel="EHZ", correction=0.2, until=change),
        ChannelTerm(station="A", network="NC", channel="EHZ", correction=0.3),
    ]
    rows = pd.DataFrame(
        {
            "network": ["nc", "NC", "NC", "", "BK"],
            "channel": ["EHN", "EHZ", "EHZ", "", "EHZ"],
            "origin_time": pd.to_datetime(["2010", "1990", None, "2010", "2010"], utc=True),
        }
    ).assign(station="a", location="")
    correction, is_used, is_unlisted = Channels(terms=terms).at(rows)
    assert correction.tolist() == [0.1, 0.2, 0.3, 0.3, 0]
    assert is_used.tolist() == [False, True, True, True, True]
    assert is_unlisted.tolist() == [False, False, False, False, True]
    assert Channels(terms=terms, letters=(4, 0, 3, 0)).at(rows)[0][-1] == 0.3
