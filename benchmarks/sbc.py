"""Simulation-based calibration, on synthetic data.

Parameters and data are drawn from the PyMC model's priors on a simulated network's layout, and
fitted by the kernel. If both are right, the truth's rank among the posterior draws is uniform.
The chains are short and never retried, so the fits whose chains agree are also counted apart.

python benchmarks/sbc.py [ROUNDS]
"""

import sys
from dataclasses import replace

import numpy as np
from common import show
from scipy import stats

import bayesmd
from bayesmd.bayes.model.building import build_model_data
from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.model.preset import load_preset
from bayesmd.bayes.model.pymc_definition import build_model, prior_draws
from bayesmd.bayes.model.selection import selection_at
from bayesmd.bayes.predictive.monte_carlo import probe_magnitudes
from bayesmd.bayes.sampler.engines import sample_posterior
from bayesmd.bayes.sampler.posterior import Posterior
from bayesmd.formats.read import load_readings
from bayesmd.scale.training import training_set

AGREEING_R_HAT = 1.05


def drawn_data(
    data: ModelData, truth: dict[str, np.ndarray], rng: np.random.Generator
) -> ModelData:
    """References for all events, given their log durations, and then which events keep theirs."""
    basis, known = data.basis, data.regression_columns
    design = replace(data.design, log_duration=truth["log_duration"])
    model = MagnitudeModel(truth, basis)
    mean = design.population_columns @ np.append(
        truth["population_mean"] - basis.log_duration, truth["population_trend"]
    )
    baseline = known @ np.append(truth["intercept"], truth["covariate_effect"])
    for term, block in data.pooled_blocks:
        baseline += (design.pooled[:, block] - known @ term.implied) @ truth[f"{term.name}_effect"]
    given_duration = model.given_duration(truth["event_size"] - basis.log_duration, mean, baseline)
    columns = basis.scatter_columns(design.read_duration, design.n_stations)
    reference = model.reference_error(data.usual_reference_sd**2, columns).draws(
        given_duration, rng
    )
    selection = selection_at(model, data.edges, design.read_duration)
    chance = selection.share * np.exp(selection.log_selection(reference))
    (kept,) = np.nonzero(rng.uniform(size=len(reference)) < chance)
    sd = np.full(len(kept), data.usual_reference_sd)
    return replace(data, design=design, referenced=kept, magnitude=reference[kept], magnitude_sd=sd)


if __name__ == "__main__":
    rounds = int(sys.argv[1]) if sys.argv[1:] else 200
    layout = bayesmd.simulate(
        60,
        4,
        b_value=0,
        max_magnitude=3,
        detection_slope=2,
        reference_share=0.7,
        reference_selection="largest",
    )
    preset = load_preset("network")
    sampler = preset.sampler.model_copy(update={"chains": 2, "draws": 500, "retries": 0})
    # Near the layout's own magnitudes, so that most draws keep some references and lose others.
    intercept = preset.priors.intercept.model_copy(update={"mean": 2.3, "sd": 0.3})
    priors = preset.priors.model_copy(update={"intercept": intercept})
    preset = preset.model_copy(update={"sampler": sampler, "priors": priors})
    data = build_model_data(training_set(load_readings(layout, {}), None), preset)
    data = replace(data, missing_weight=1.0)  # only then does the model say who has a reference
    names, rng = data.stored_names, np.random.default_rng(0)
    truths = prior_draws(
        build_model(data), [*names, "event_size", "log_duration"], 2 * rounds, seed=0
    )
    ranks, agreed = {name: [] for name in names}, []
    for at in range(2 * rounds):
        truth = {name: values[at] for name, values in truths.items()}
        drawn = drawn_data(data, truth, rng)
        # Choosing data sets by their data alone leaves the ranks uniform.
        if len(ranks["slope"]) < rounds and 5 <= len(drawn.referenced) < data.design.n_events:
            posterior = Posterior(drawn)
            mode = posterior.mode(posterior.coordinates.first_guess())
            tree, diagnostics = sample_posterior(posterior, mode, at, probe_magnitudes)
            agreed.append(diagnostics.r_hat < AGREEING_R_HAT)
            for name in names:  # of a vector, its first element
                below = tree["posterior"][name].to_numpy() < truth[name]
                ranks[name].append(np.ravel(below.mean(axis=(0, 1)))[0])
    rows = [
        {
            "parameter": name,
            "in_90%": np.mean(np.abs(np.array(found) - 0.5) < 0.45),
            "where_chains_agree": np.mean(np.abs(np.array(found)[agreed] - 0.5) < 0.45),
            "p_uniform": stats.kstest(found, "uniform").pvalue,
        }
        for name, found in ranks.items()
    ]
    least_p = 0.05 / len(names)
    title = f"{len(agreed)} synthetic data sets; the chains agree in {sum(agreed)}"
    show(f"{title}; p under {least_p:.4f} is a fault", rows)
