"""A new term is one file. This file adds one of each family, and touches nothing else."""

import numpy as np
import pytest
from scipy import sparse

import bayesmd
from bayesmd.bayes.model.preset import LogNormal
from bayesmd.bayes.model.terms.base import EventTerm, PooledTerm, ReadingTerm


class Weekday(PooledTerm):
    switch = "weekday"

    @classmethod
    def learn(cls, readings, preset):
        yield cls(name="weekday", labels=list("0123456"), spread=LogNormal(median=0.2, factor=2))

    def columns(self, readings):
        return sparse.csr_array(np.eye(7)[readings.events.origin_time.dt.day_of_week])


class Hour(EventTerm):
    switch = "hour"

    @classmethod
    def learn(cls, readings, preset):
        return cls.standardised("hour", readings, least_scale=1)

    def values(self, readings):
        return readings.events.origin_time.dt.hour.to_numpy(float)


class Broadband(ReadingTerm):
    switch = "broadband"

    @classmethod
    def learn(cls, readings, preset):
        yield cls(name="broadband", labels=["HHZ"], prior_sd=[0.2])

    def columns(self, readings):
        return (readings.rows[["channel"]] == "HHZ").to_numpy(float)


def affected(n_events, seed):
    rows = bayesmd.simulate(n_events, 4, b_value=0, max_magnitude=4, seed=seed, network_seed=0)
    rows["channel"] = np.random.default_rng(seed).choice(["HHZ", "EHZ"], len(rows))
    rows["duration_s"] *= np.where(rows.channel == "HHZ", 10**0.2, 1)
    when = rows.origin_time.dt
    rows["reference_magnitude"] += 0.7 * (when.day_of_week >= 5) + 0.03 * when.hour
    return rows


def test_new_terms_are_calibrated_stored_and_applied(write, tmp_path):
    preset = write("[terms]\nweekday = true\nhour = true\nbroadband = true", "new.toml")
    bayesmd.calibrate(affected(120, 0), preset, output=tmp_path / "scale.nc")
    scale, later = bayesmd.load_scale(tmp_path / "scale.nc"), affected(300, 1)
    assert scale.converged
    assert float(scale.posterior.broadband_effect.mean()) == pytest.approx(0.2, abs=0.02)
    truth = later.groupby("event_id").reference_magnitude.first().to_numpy()
    # Without the new terms the misses are over 0.4.
    assert np.sqrt(np.mean((bayesmd.predict(later, scale).md - truth) ** 2)) < 0.23
    names = bayesmd.pymc_model(later, preset).named_vars
    assert {"weekday_effect", "weekday_spread", "broadband_effect"} <= set(names)


def test_a_misspelt_term_is_refused(network, write):
    with pytest.raises(bayesmd.InputError, match="Did you mean 'depth'"):
        bayesmd.calibrate(network, write("[terms]\ndetph = false", "typo.toml"))


def test_two_terms_of_one_name_are_refused(network, write):
    preset = write("[terms]\nbroadband = true", "new.toml")
    rows = network.assign(broadband=network.index % 3)
    with pytest.raises(bayesmd.InputError, match="two terms that are named 'broadband'"):
        bayesmd.calibrate(rows, preset, covariates="broadband")
