"""`fit_roughly` on synthetic readings that follow a known equation."""

import numpy as np
import pandas as pd
import pytest

from bayesmd.bayes.model.basis import learn_basis
from bayesmd.bayes.model.design import build_design
from bayesmd.bayes.model.preset import load_preset
from bayesmd.bayes.model.rough_fit import fit_roughly, with_disagreement
from bayesmd.formats.read import load_readings

PRESET = load_preset("hierarchical")
TERMS = np.array([-0.15, -0.05, 0.0, 0.02, 0.08, 0.1])
N_EVENTS = 200
TRUE_LOG_DURATION = np.linspace(1.3, 2.3, N_EVENTS)


def readings(scatter=0.03, per_100_km=0.0, decay=None):
    rng = np.random.default_rng(0)
    event, site = np.divmod(np.arange(N_EVENTS * len(TERMS)), len(TERMS))
    distance_km = rng.uniform(10, 90, len(event))
    log_duration = TRUE_LOG_DURATION[event] + TERMS[site] + per_100_km * (distance_km - 50) / 100
    log_duration += np.broadcast_to(scatter, len(TERMS))[site] * rng.standard_t(4, len(event))
    rows = pd.DataFrame(
        {"event_id": [f"e{x:03}" for x in event], "station": [f"S{x}" for x in site]}
    )
    rows = rows.assign(epicentral_km=distance_km, depth_km=0.0, censored=False)
    if decay is not None:
        log_level = rng.normal(0, 0.3, len(event))
        log_duration -= decay * log_level
        rows["end_level"] = 10**log_level
    return rows.assign(
        duration_s=10**log_duration, reference_magnitude=2 * TRUE_LOG_DURATION[event]
    )


def fitted(rows, expected_terms=None):
    rows = load_readings(rows, {}).rows
    basis, grouped = learn_basis(rows, pd.factorize(rows.event_id)[0], PRESET)
    design = build_design(grouped, basis)
    expected_terms = np.zeros(len(TERMS)) if expected_terms is None else expected_terms
    rough = fit_roughly(design, basis, PRESET.priors, expected_terms)
    return rough, rough.log_duration + basis.log_duration - TRUE_LOG_DURATION, design, basis


def test_it_finds_the_terms_the_path_the_decay_and_the_events():
    rough, error, _, _ = fitted(readings(per_100_km=0.2, decay=0.3))
    assert rough.station_term == pytest.approx(TERMS, abs=0.02)
    assert rough.reading_effect @ [0.8, np.log10(100 / 20)] == pytest.approx(0.16, abs=0.015)
    assert rough.level_decay == pytest.approx(0.3, abs=0.015)
    assert rough.pick_scatter == pytest.approx(0.03, rel=0.2)
    assert abs(error.mean()) < 0.01
    assert error.std() < 0.02


def test_a_station_that_reads_only_large_events_gets_no_term_for_it():
    rows = readings()
    rough, *_ = fitted(rows[(rows.station != "S2") | (rows.reference_magnitude > 4)])
    assert rough.station_term - rough.station_term.mean() == pytest.approx(TERMS, abs=0.015)


@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_wild_pick_hardly_moves_its_event(factor):
    rows = readings()
    rows.loc[600, "duration_s"] *= factor
    rough, error, _, _ = fitted(rows)
    assert abs(error[100]) < 0.04  # the plain mean would move by 0.17
    assert rough.precision[600] < 0.01 * np.median(rough.precision)


def test_a_lower_bound_below_the_others_says_nothing():
    rows = readings()
    rows.loc[600:603, "duration_s"] *= 0.5
    assert fitted(rows)[1][100] < -0.15
    rows.loc[600:603, "censored"] = True
    assert abs(fitted(rows)[1][100]) < 0.04


def test_a_noisy_station_is_found():
    rough, *_ = fitted(readings(scatter=[0.03, 0.03, 0.12, 0.03, 0.03, 0.03]))
    assert rough.scatter_excess[2] > np.delete(rough.scatter_excess, 2).max() + 0.5


def test_stations_that_share_no_event_keep_their_expected_terms():
    rows = readings()
    alone = rows[rows.index % len(TERMS) == rows.index // len(TERMS) % len(TERMS)]
    rough, *_ = fitted(alone, expected_terms=-TERMS)
    assert rough.station_term == pytest.approx(-TERMS, abs=0.005)


def test_only_an_event_whose_stations_fall_into_two_groups_gets_wider_errors():
    rows = readings()
    rows.loc[600:602, "duration_s"] *= 5
    rough, _, design, basis = fitted(rows)
    added = (
        with_disagreement(design, basis, rough, PRESET.priors).own_variance - design.own_variance
    )
    assert np.flatnonzero(added).tolist() == list(range(600, 606))
