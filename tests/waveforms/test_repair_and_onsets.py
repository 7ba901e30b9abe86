"""The array kernels, each on synthetic noise with one known feature."""

import numpy as np
import pytest

from bayesmd.waveforms import repair
from bayesmd.waveforms.onsets import find_onset, rises

RATE_HZ = 100.0


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(0, 50, 8000)


def test_a_spike_is_interpolated_and_an_onset_is_not(noise):
    noise[5000:] *= 100
    expected = noise.copy()
    expected[2000] = (noise[1999] + noise[2001]) / 2
    noise[2000] = 1e5
    assert repair.remove_spikes(noise) == 1
    np.testing.assert_allclose(noise, expected)


@pytest.mark.parametrize("fill", [0.0, -(2.0**31), 1e7])
def test_a_filled_gap_is_blanked_and_is_not_saturation(noise, fill):
    noise[1000:1300] = fill
    assert repair.blank_fill(noise, RATE_HZ) == (-1, -1)
    assert np.flatnonzero(np.isnan(noise)).tolist() == list(range(1000, 1300))


def test_a_flat_run_amid_large_swings_is_saturation(noise):
    noise[900:1400] *= 20
    noise[1000:1300] = 5000
    assert repair.blank_fill(noise, RATE_HZ) == (1000, 1299)


def test_clipping_is_found_only_where_the_limit_is_hit(noise):
    assert repair.clipped_span(noise) == (-1, -1)
    noise[3000:3500] *= 100
    at_limit = np.flatnonzero(np.abs(noise) >= 2000)
    assert repair.clipped_span(noise.clip(-2000, 2000)) == (at_limit[0], at_limit[-1])


def test_all_of_a_taper_is_found_and_little_more(noise):
    assert repair.taper_length(noise, RATE_HZ) == 0
    noise[:400] *= np.sin(np.linspace(0, np.pi / 2, 400)) ** 2
    assert 400 <= repair.taper_length(noise, RATE_HZ) <= 600


def test_a_sharp_onset_is_placed_within_a_tenth_of_a_second(noise):
    assert find_onset(noise, RATE_HZ, 3000, 5000) is None
    noise[4000:] *= 8
    assert find_onset(noise, RATE_HZ, 3000, 5000) == pytest.approx(4000, abs=10)


def test_a_slow_rise_is_found_though_it_has_no_sharp_onset(noise):
    assert not any(rise.is_clear for rise in rises(noise, 0, RATE_HZ, (1, 10)))
    noise[4000:] *= np.geomspace(1, 30, 4000)
    assert find_onset(noise, RATE_HZ, 3000, 7000) is None
    first = next(rise for rise in rises(noise, 0, RATE_HZ, (1, 10)) if rise.is_clear)
    assert 40 < first.start_s < 48
