"""The formulas of Mw and ML, against values worked out from their equations."""

import numpy as np
import pandas as pd
import pytest

from bayesmd.source.brune import fit_brune, source_size
from bayesmd.source.ml import distance_term, fit_station_terms
from bayesmd.source.references import preferred_rows, robust_mean
from bayesmd.source.vertical import learn_correction


def test_brunes_spectrum_is_recovered():
    frequency_hz = np.geomspace(0.3, 30, 25)
    fit = fit_brune(frequency_hz, 1e14 / (1 + (frequency_hz / 4) ** 2))
    assert fit.log_plateau == pytest.approx(14, abs=0.01)
    assert fit.corner_hz == pytest.approx(4, rel=0.01)


def test_the_size_of_a_source():
    size = source_size(np.array(4.0), np.array(2.0), 3.5)
    found = size["moment_n_m"], size["radius_m"], size["stress_drop_mpa"]
    assert found == pytest.approx((1.259e15, 647.5, 2.040), rel=1e-3)


def test_iaspeis_curve_ends_at_1000_km():
    terms = distance_term(pd.DataFrame({"hypocentral_km": [100, 1001]}), None)
    assert terms.tolist() == pytest.approx([0.319, np.nan], nan_ok=True)


def test_an_outlier_counts_as_if_it_were_nearer():
    assert robust_mean(pd.Series([3.0])) == pytest.approx((3, 0.2))
    assert robust_mean(pd.Series([3.0, 3, 3, 3, 9]))[0] == pytest.approx(3.05)


def test_station_terms_undo_offsets_and_keep_two_networks_apart():
    sites = pd.DataFrame({"network": ["X", "Y", "X"], "station": ["A", "A", "B"]})
    events = pd.DataFrame({"event_id": range(9), "ml": np.linspace(2, 4, 9)})
    rows = events.merge(sites.assign(offset=[0.3, -0.3, 0]), how="cross")
    terms = fit_station_terms(rows.assign(magnitude=rows.ml + rows.offset))
    assert terms == pytest.approx({"X.A": -0.27, "Y.A": 0.27, "B": 0})  # shrunk by 9 / (9 + 1)


def test_a_doubtful_row_is_used_only_if_its_event_has_no_other():
    rows = pd.DataFrame({"event_id": [*"aab"], "flags": ["spike;clipped", "spike", "clipped"]})
    assert preferred_rows(rows.assign(magnitude=3.0), ("clipped",)).index.tolist() == [1, 2]


def test_a_verticals_correction_is_measured_or_else_the_usual_one():
    rows = pd.DataFrame({"station": ["A", "B"], "magnitude": [3.2, 3.4]})
    rows = rows.assign(network="X", flags="", vertical_mw=3.0)
    correction = learn_correction(rows, ("clipped",))
    assert [correction.mean, *correction.by_station] == pytest.approx([0.3, 0.25, 0.35])
    usual = learn_correction(rows.assign(flags="clipped"), ("clipped",))
    assert usual.mean == pytest.approx(0.247, abs=1e-3)
