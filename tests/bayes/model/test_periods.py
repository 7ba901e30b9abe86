"""`find_periods` on made-up events. Only the days from 200 to 400 have references."""

import numpy as np
import pytest

from bayesmd.bayes.model.periods import Steps, find_periods

RNG = np.random.default_rng(0)
DAY = np.linspace(0, 600, 3001)
LOG_DURATION = RNG.exponential(0.2, len(DAY))
IS_EARLY = DAY < 200


def periods_of(log_duration, kept=slice(None), is_censored=False, covariate=None):
    covariates = np.ones((len(DAY), 1))
    if covariate is not None:
        covariates = np.column_stack([covariates, covariate])
    is_censored = np.broadcast_to(is_censored, len(DAY))
    order = RNG.permutation(np.arange(len(DAY))[kept])
    arrays = DAY, log_duration, is_censored, covariates
    return find_periods(*(x[order] for x in arrays), spans=[(200, 400)])


def test_an_even_bulletin_has_no_period():
    assert periods_of(LOG_DURATION) == []


@pytest.mark.parametrize("step", [0.2, -0.2])
@pytest.mark.parametrize("days", [(0, 199.8), (400.2, 600), (500, 600)])
def test_codas_that_were_ended_otherwise_give_a_step_that_is_not_explained(step, days):
    (period,) = periods_of(LOG_DURATION + step * ((days[0] - 0.1 < DAY) & (days[1] + 0.1 > DAY)))
    assert period.days == pytest.approx(days, abs=5)
    assert period.step == pytest.approx(step, abs=0.03)
    assert abs(period.explained) < 0.04


def test_missing_small_events_explain_their_step():
    (period,) = periods_of(LOG_DURATION, kept=~IS_EARLY | (LOG_DURATION > 0.2))
    assert period.step == pytest.approx(0.2, abs=0.03)  # an exponential tail has no memory
    assert period.explained == pytest.approx(period.step, abs=0.04)


def test_a_step_among_the_references_is_left_to_the_drift():
    assert (
        periods_of(LOG_DURATION + np.where(abs(DAY - 300) < 100, 0.2 * np.sign(DAY - 300), 0)) == []
    )


def test_farther_events_are_no_step():
    distance = RNG.normal(size=len(DAY)) + 2 * IS_EARLY
    assert len(periods_of(LOG_DURATION + 0.1 * distance)) == 1
    assert periods_of(LOG_DURATION + 0.1 * distance, covariate=distance) == []


def test_codas_that_were_cut_off_are_no_step():
    assert periods_of(LOG_DURATION - 0.2 * IS_EARLY, is_censored=IS_EARLY) == []


def test_new_events_get_the_step_of_their_time():
    periods = periods_of(LOG_DURATION + 0.2 * IS_EARLY)
    steps = Steps.at(np.array([[-5000.0], [100], [300], [np.nan]]), periods)
    assert steps.step == pytest.approx([0.2, 0.2, 0, 0], abs=0.03)
