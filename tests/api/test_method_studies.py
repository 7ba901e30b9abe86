"""The PyMC and ArviZ workflow, on a small synthetic network."""

import numpy as np
import pytest
import xarray as xr

import bayesmd


@pytest.fixture(scope="module")
def rows():
    return bayesmd.simulate(
        60,
        3,
        b_value=0.5,
        reference_share=0.6,
        reference_selection="largest",
        reference_edge_sd=0.3,
    )


@pytest.fixture(scope="module")
def default(rows):
    return bayesmd.calibrate(rows)


def test_arviz_runs_loo_comparisons_and_predictive_plots(rows, default, tmp_path):
    import arviz
    import matplotlib

    matplotlib.use("agg")
    default.save(tmp_path / "scale.nc")
    tree = bayesmd.load_scale(tmp_path / "scale.nc").to_datatree()
    noise = 10 ** np.random.default_rng(0).normal(0, 0.2, 60).repeat(3)
    noisier = bayesmd.calibrate(rows.assign(duration_s=rows.duration_s * noise))
    trees = {"default": tree, "noisier": noisier.to_datatree()}
    if arviz.__version__.startswith("0."):
        trees = {name: arviz.from_datatree(each) for name, each in trees.items()}
    assert arviz.compare(trees).index[0] == "default"
    plot = getattr(arviz, "plot_ppc_dist", None) or arviz.plot_ppc
    assert plot(trees["default"]) is not None
    assert "elpd" in str(arviz.loo(trees["default"]))

    observed, drawn = (
        tree[x]["reference_magnitude"] for x in ("observed_data", "posterior_predictive")
    )
    assert abs(float((drawn - observed).mean())) < 0.03
    # The log likelihood is that of the predictive draws.
    normal = -0.5 * ((observed - drawn.mean(["chain", "draw"])) / drawn.std(["chain", "draw"])) ** 2
    normal -= np.log(drawn.std(["chain", "draw"]) * np.sqrt(2 * np.pi))
    stated = np.log(np.exp(tree["log_likelihood"]["reference_magnitude"]).mean(["chain", "draw"]))
    assert float(stated.mean()) == pytest.approx(float(normal.mean()), abs=0.06)


@pytest.mark.slow
def test_the_pymc_model_has_a_gradient_far_from_its_mode(rows):
    """Each NaN would be a divergence. A sampler simplifies the density first, as this does."""
    import pytensor

    model, rng = bayesmd.pymc_model(rows), np.random.default_rng(0)
    start = model.initial_point()
    points = [
        [
            rng.normal(start[x.name], 0.2 if x.name == "event_size" else 0.9)
            for x in model.value_vars
        ]
        for _ in range(20)
    ]
    # One term at a time and uncompiled: compiling the whole takes minutes.
    for term in [model["event_size"], *model.observed_RVs, *model.potentials]:
        density = pytensor.graph.rewrite_graph(
            model.logp([term]), include=["canonicalize", "stabilize"]
        )
        gradient = pytensor.function(
            model.value_vars,
            pytensor.grad(density, model.value_vars, disconnected_inputs="ignore"),
            mode=pytensor.compile.mode.Mode("py", None),
            on_unused_input="ignore",
        )
        for point in points:
            assert all(np.isfinite(part).all() for part in gradient(*point)), term.name


@pytest.mark.slow
def test_the_pymc_engine_gives_the_same_scale(rows, default, run):
    rows.to_csv("readings.csv", index=False)
    done = run("calibrate", "readings.csv", "--engine", "pymc", "-o", "scale.nc")
    assert done.status == 0, done.err
    theirs = bayesmd.load_scale("scale.nc")
    assert theirs.converged
    assert set(theirs.posterior) == set(default.posterior)
    columns = ["md", "md_lower", "md_upper"]
    np.testing.assert_allclose(
        bayesmd.predict(rows, theirs)[columns], bayesmd.predict(rows, default)[columns], atol=0.04
    )


def test_a_users_own_posterior_becomes_a_scale(rows, default):
    shifted = default.posterior.assign(intercept=default.posterior.intercept + 0.5, extra=1.0)
    result = xr.DataTree.from_dict({"posterior": shifted})
    scale = bayesmd.from_posterior(result, rows)
    np.testing.assert_allclose(
        bayesmd.predict(rows, scale).md, bayesmd.predict(rows, default).md + 0.5, atol=1e-3
    )
    with pytest.raises(bayesmd.InputError, match="lacks presence_spread"):
        bayesmd.from_posterior(result, rows, "network")
    with pytest.raises(bayesmd.InputError, match="other labels of site"):
        bayesmd.from_posterior(result, rows.replace({"station": {"S01": "ABC"}}))
