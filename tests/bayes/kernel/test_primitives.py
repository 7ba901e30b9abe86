"""Each primitive's derivatives are those of its value, and its value is that of the model."""

import inspect

import numpy as np
import pytest
from scipy import special

from bayesmd.bayes.kernel import normal, picks, population, references, transforms
from bayesmd.bayes.kernel.compiling import source_digest
from bayesmd.bayes.kernel.derived import DERIVED, derived_backward, fill_derived
from bayesmd.bayes.kernel.layout import LINEAR, POSITIVE, SCALARS, SHARE
from bayesmd.bayes.model.constants import CONSTANTS
from bayesmd.bayes.model.curve import Curve
from bayesmd.bayes.model.normal import log_phi2
from bayesmd.bayes.model.picks import log_survival

CURVES = [(0.2, 0.5, -1.0, 1.0), (1.4, 0.5, -1.0, 1.0), (-0.9, 2.0, -1.0, 1.0)]
POINTS = {
    normal.log_phi: [(-60.0,), (-19.3,), (-2.1,), (0.4,), (4.2,)],
    normal.log_phi2: [(0.3, -1.0, 0.6), (-9.0, 2.0, 0.9), (-14.0, -15.0, 0.3), (1.0, 9.0, 0.5)],
    picks.exact_pick: [(0.1, 0.01), (-3.0, 0.002)],
    picks.bound_pick: [(0.1, 0.01), (-0.4, 0.01), (30.0, 0.002)],
    picks.site_variance: [(0.07, -0.3)],
    transforms.parameter: [(0.7, -1.0, 0.8, kind) for kind in (LINEAR, POSITIVE, SHARE)],
    transforms.core_scatter: [(0.3, 0.8, 0.1, 2.0, 0.4)],
    transforms.effect: [(1.3, 0.1, 400.0), (-0.5, 0.02, 3.0)],
    transforms.effect_prior: [(1.3, 0.1, 400.0), (-0.5, 0.02, 3.0)],
    population.curved: CURVES,
    population.steepness: CURVES,
    population.population: [(x, 2.5, 0.4, 0.3, 0.2) for x in (-1.5, -0.1, 0.3, 4.0)],
    references.reference_density: [(2.0, x, 0.08, 0.05, 0.02, 2.4) for x in (-4.0, 0.1, 2.0)],
    references.mean_selection: [
        (centre, detection_margin, 0.08, 0.05, 0.02, 0.3, slope)
        for centre, detection_margin, slope in [
            (0.1, 0.2, 0.5),
            (-2.0, -3.0, 15.0),
            (-1.5, 0.5, 15.0),
        ]
    ],
    references.mixture: [(-1.0, -2.0, 0.05), (-900.0, -3.0, 0.05)],
    references.window: [(-0.2, -1.5, 0.98), (-30.0, -30.1, 0.9), (-2.0, -1.0, 0.5)],
    references.selected: [(-0.2, -0.5, 0.7, True), (-0.2, -0.5, 0.7, False)],
}


def derivative(function, point, at):
    step = 1e-5 * max(abs(point[at]), 1e-2)
    ends = [function(*point[:at], point[at] + x, *point[at + 1 :]) for x in (step, -step)]
    return (ends[0] - ends[1]) / (2 * step)


@pytest.mark.parametrize("primitive", POINTS, ids=lambda primitive: primitive.__name__)
def test_each_derivative_is_that_of_the_value(primitive):
    names = list(inspect.signature(primitive.py_func).parameters)
    for point in POINTS[primitive]:
        found = primitive(*point)
        fields = [name for name in found._fields if name.startswith("d_")]
        assert {field.removeprefix("d_") for field in fields} & set(names)
        for field in fields:
            name, expected = field.removeprefix("d_"), 0
            if name in names:
                expected = derivative(lambda *x: primitive(*x).value, point, names.index(name))
            assert getattr(found, field) == pytest.approx(expected, rel=2e-4, abs=1e-7), field


def test_every_primitive_is_tested():
    modules = normal, picks, transforms, population, references
    primitives = {
        value
        for module in modules
        for name, value in vars(module).items()
        if hasattr(value, "py_func") and not name.startswith("_")
    }
    assert primitives - {transforms.standardised_log_duration} == set(POINTS)


def test_the_derivatives_of_placing_an_event():
    point = 0.7, 0.1, 300.0, -0.2, 25.0, 0.3, 80.0

    def standardised_log_duration(coordinate, *estimates):
        return transforms.standardised_log_duration(coordinate, transforms.Estimates(*estimates))

    for at, name in enumerate(["coordinate", *transforms.Estimates._fields]):
        expected = derivative(lambda *x: standardised_log_duration(*x).value, point, at)
        assert getattr(standardised_log_duration(*point), f"d_{name}") == pytest.approx(
            expected, rel=1e-5
        ), name


def test_the_derivatives_of_what_events_share():
    rng = np.random.default_rng(0)
    point, d_derived = rng.uniform(0.2, 0.8, len(SCALARS)), rng.normal(size=len(DERIVED))

    def derived_at(*values):
        derived = np.zeros(len(DERIVED))
        fill_derived(np.array(values).view(SCALARS)[0], derived.view(DERIVED)[0])
        return derived

    found = np.zeros(len(SCALARS))
    records = (derived_at(*point), DERIVED), (d_derived, DERIVED), (found, SCALARS)
    derived_backward(point.view(SCALARS)[0], *(x.view(dtype)[0] for x, dtype in records))
    expected = [derivative(derived_at, point, at) @ d_derived for at in range(len(point))]
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-8)


def test_the_values_are_the_models_far_into_the_tails():
    rng = np.random.default_rng(0)
    for first, second, correlation in rng.uniform([-35, -35, 0], [9, 9, 0.99], (300, 3)):
        assert normal.log_phi(first).value == pytest.approx(special.log_ndtr(first), abs=1e-8)
        expected = log_phi2(np.array(first), np.array(second), np.array(correlation))
        assert normal.log_phi2(first, second, correlation).value == pytest.approx(
            expected, abs=1e-6
        )
    for z in (-1e6, -3.0, 0.0, 2.0, 1e6):
        assert picks.bound_pick(z, 1.0).value == pytest.approx(
            log_survival(z, CONSTANTS.pick_dof), abs=1e-9
        )
    for point in CURVES:
        found = population.curved(*point).value, population.steepness(*point).value
        assert found == pytest.approx(
            Curve(point[2:], CONSTANTS.flattest_slope_share).at(*point[:2])
        )


@pytest.mark.parametrize("edited", ["kernel/picks.py", "model/picks.py"])
def test_an_edit_of_any_file_gives_the_cached_code_a_new_key(edited, tmp_path):
    (path := tmp_path / edited).parent.mkdir()
    path.write_text("PICK_DOF = 4")
    before = source_digest(tmp_path)
    path.write_text("PICK_DOF = 5")
    assert source_digest(tmp_path) != before
