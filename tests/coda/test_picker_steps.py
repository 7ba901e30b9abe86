"""The picker's steps, each on a small synthetic input whose answer is known."""

import math

import numpy as np
import pytest

from bayesmd.coda.background import noise_before
from bayesmd.coda.decay import fit_decay
from bayesmd.coda.direct_waves import shared_second_event_s
from bayesmd.coda.interruptions import bin_scatter, first_rise, visible_until
from bayesmd.coda.picker import Envelope, Pick, measure_noise, pick_coda
from bayesmd.coda.tuning import _clearly_better

TRAVEL = 10.0
NOISE_BINS = 60


def coda_power(decay=2.0, n_bins=300):
    """Over a noise of 1, it falls to a power of 9 at bin 100."""
    lapse = TRAVEL + np.arange(n_bins) + 0.5
    return 1 + 8 * (lapse / (TRAVEL + 100)) ** (-2 * decay)


def envelope_of(coda, direct=20):
    return Envelope(
        np.concatenate([np.ones(NOISE_BINS), coda]),
        p_bin=NOISE_BINS,
        bin_s=0.5,
        window=4,
        travel=TRAVEL,
        s_after_p=7.0,
        direct=direct,
        catalogued=np.zeros(len(coda), bool),
    )


@pytest.mark.parametrize("decay", [1.2, 3.5])
def test_the_fit_recovers_a_power_law_far_from_its_prior(decay):
    intercept, _, found = fit_decay(coda_power(decay), 60, 130, TRAVEL, 100.0, 1.0, 0.05)
    assert (intercept, found) == pytest.approx((math.log(8), decay), abs=0.01)


def test_the_fits_standard_error_matches_its_scatter():
    rng = np.random.default_rng(0)
    noisy = (coda_power() * rng.gamma(16, 1 / 16, 300) for _ in range(400))
    fits = np.array([fit_decay(power, 60, 130, TRAVEL, 100.0, 1.0, 0.25) for power in noisy])
    assert fits[:, 1].mean() == pytest.approx(fits[:, 0].std(), rel=0.1)


def test_an_earlier_event_is_noticed_and_left_out_of_the_noise():
    power = np.full(NOISE_BINS, 2.0)
    assert noise_before(power, NOISE_BINS, 4)[:4] == (2, 2, NOISE_BINS, False)
    power[10:20] = 200
    quiet, background, _, disturbed, loudest = noise_before(power, NOISE_BINS, 4)
    assert (quiet, background, disturbed, loudest) == (2, 2, True, 200)
    power[-8:] = 50
    assert noise_before(power, NOISE_BINS, 4)[:2] == (2, 50)


@pytest.mark.parametrize(
    ("gap", "expected"),
    [((30, 50), (300, False)), ((30, 51), (30, True)), ((95, 110), (95, True))],
    ids=["short", "too long", "hides the end"],
)
def test_a_gap_is_bridged_only_if_it_is_short_and_the_coda_outlasts_it(gap, expected):
    power = coda_power()
    power[slice(*gap)] = np.nan
    assert visible_until(power, 9.0) == expected


def test_the_scatter_of_a_bin_is_found_despite_the_decay():
    rng = np.random.default_rng(0)
    found = [bin_scatter(coda_power() * rng.lognormal(0, 0.8, 300), 20, 300) for _ in range(30)]
    assert np.mean(found) == pytest.approx(0.8, rel=0.06)


@pytest.mark.parametrize(
    ("factor", "is_catalogued", "is_found"), [(10, False, True), (2, False, False), (2, True, True)]
)
def test_a_small_step_counts_only_where_the_catalogue_has_an_event(factor, is_catalogued, is_found):
    power = coda_power()
    power[150:] *= factor
    rise = first_rise(power, TRAVEL, 5, 20, 280, 0.6, np.full(300, is_catalogued))
    assert rise == (150 if is_found else 300)


@pytest.mark.parametrize("ending", [{"ratio": 3.0}, {"ratio": None, "level": 3.0}])
def test_a_pick_is_where_the_decay_meets_the_level(ending):
    envelope = envelope_of(coda_power(2.5))
    pick = pick_coda(envelope, measure_noise(envelope), **ending)
    assert (pick.end, pick.level, pick.decay) == pytest.approx((100, 3, 2.5), rel=1e-3)
    assert pick.cut_by == ""


def test_a_cut_off_pick_has_the_level_at_the_cut():
    envelope = envelope_of(coda_power(2.5, n_bins=60))
    pick = pick_coda(envelope, measure_noise(envelope), ratio=3.0)
    assert (pick.cut_by, pick.end) == ("record_end", 60)
    assert pick.level**2 == pytest.approx(1 + 8 * (70 / 110) ** -5, rel=0.01)


@pytest.mark.parametrize(("n_near", "delay_s"), [(2, None), (3, 15.0)])
def test_three_stations_must_agree_on_a_second_event(n_near, delay_s):
    power = np.full(200, 100.0)
    near = envelope_of(power), Pick(1.0, False, cut_by="second_event", end=30)
    far = envelope_of(power, direct=60), Pick(1.0, False, end=150)
    assert shared_second_event_s([near] * n_near + [far]) == delay_s


@pytest.mark.parametrize(
    ("detections", "false_alarms", "is_better"), [(40, 0, True), (26, 0, False), (90, 30, False)]
)
def test_a_setting_must_gain_beyond_chance_with_few_false_alarms(
    detections, false_alarms, is_better
):
    channels = np.arange(100)[:, np.newaxis]
    assert _clearly_better(channels < [detections, false_alarms], channels < [20, 0]) == is_better
