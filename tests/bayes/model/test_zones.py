"""`find_zones` on made-up events, where it is known which should have a reference."""

import numpy as np
import pytest

from bayesmd.bayes.model.reference_coverage import ReferenceCoverage
from bayesmd.bayes.model.zones import AXES, OPEN, Edges, find_zones

N_EVENTS = 600
RNG = np.random.default_rng(0)
MAGNITUDE = RNG.uniform(1, 4, N_EVENTS)
ORIGINS = RNG.uniform(0, 100, (N_EVENTS, len(AXES)))
DAY = ORIGINS[:, AXES.index("day")]
AT_RANDOM = RNG.uniform(size=N_EVENTS) < 0.5


def zones_of(has_reference, origins=ORIGINS):
    return find_zones(origins, MAGNITUDE, np.where(has_reference, MAGNITUDE, np.nan), MAGNITUDE / 2)


@pytest.mark.parametrize("has_reference", [AT_RANDOM, np.ones(N_EVENTS, bool)])
def test_references_at_all_sizes_give_one_zone_with_no_edge(has_reference):
    (zone,) = zones_of(has_reference)
    assert (zone.limits, zone.has_edge, zone.has_upper_edge) == ({}, False, False)
    assert (zone.n_with, zone.n_without) == (has_reference.sum(), (~has_reference).sum())


@pytest.mark.parametrize(("among", "ceiling"), [(True, 1.0), (AT_RANDOM, 0.5)])
def test_a_threshold_in_magnitude_is_an_edge_and_no_split(among, ceiling):
    (zone,) = zones_of((MAGNITUDE > 2.5) & among)
    assert (zone.has_edge, zone.has_upper_edge) == (True, False)
    assert 2.5 < zone.smallest_reference < 2.6
    assert zone.mostly_above == pytest.approx(2.65, abs=0.06)
    assert zone.ceiling == pytest.approx(ceiling, abs=0.1)
    assert zone.duration_edge == pytest.approx(2.5 / 2, abs=0.15)


@pytest.mark.parametrize("axis", AXES)
@pytest.mark.parametrize("is_above", [True, False])
def test_a_limit_along_any_axis_is_found(axis, is_above):
    below, above = zones_of((ORIGINS[:, AXES.index(axis)] > 40) == is_above)
    assert below.limits == {axis: (-OPEN, pytest.approx(40, abs=0.5))}
    assert above.limits == {axis: (below.limits[axis][1], OPEN)}
    having, lacking = (above, below) if is_above else (below, above)
    assert (having.n_without, lacking.n_with) == (0, 0)
    assert not having.has_edge


def test_a_threshold_that_fell_gives_each_period_its_own_edge():
    zones = zones_of(np.where(DAY < 50, 3.2, 1.8) < MAGNITUDE)
    edges = Edges.at(np.array([[10.0] * 5, [90.0] * 5]), zones)
    assert len(zones) == 2
    assert edges.has_edge.all()
    assert edges.smallest_reference == pytest.approx([3.2, 1.8], abs=0.1)


def test_events_without_a_location_can_be_a_zone():
    origins = ORIGINS.copy()
    origins[AT_RANDOM, AXES.index("latitude")] = np.nan
    unlocated, located = zones_of(~AT_RANDOM, origins)
    assert unlocated.holds(origins).tolist() == AT_RANDOM.tolist()
    assert located.holds(origins).tolist() == (~AT_RANDOM).tolist()


def test_a_place_that_has_only_large_events_is_not_a_zone():
    """Their size explains that they have a reference more often."""
    origins = ORIGINS.copy()
    origins[:, AXES.index("distance_km")] += 20 * MAGNITUDE
    assert len(zones_of(MAGNITUDE > 2.8, origins)) == 1


@pytest.mark.parametrize(
    ("has_reference", "said"),
    [
        (np.ones(N_EVENTS, bool), "for every event."),
        (AT_RANDOM, "at all sizes;"),
        (MAGNITUDE > 2.5, "mostly above 2.7;"),
        (MAGNITUDE < 3, "up to 2.9;"),
        ((MAGNITUDE > 1.8) & (MAGNITUDE < 3.4), "from 1.8 to 3.4;"),
        (DAY > 45, "only from 1970-02, for all of those events."),
        ((DAY > 45) & (MAGNITUDE > 2), "only from 1970-02, mostly above 2.2."),
        (AT_RANDOM & (DAY < 45), "only before 1970-02, for "),
    ],
)
def test_the_summary_says_where_references_exist(has_reference, said):
    having, lacking = MAGNITUDE[has_reference], MAGNITUDE[~has_reference]
    coverage = ReferenceCoverage.learn(having, having, lacking).model_copy(update={"is_cut": False})
    assert coverage.sentence("ML", zones_of(has_reference)).startswith(f"ML exists {said}")


@pytest.mark.parametrize("among", [True, AT_RANDOM])
@pytest.mark.parametrize(("low", "high"), [(0, 3.7), (0, 2.0), (1.8, 3.4), (2.8, 3.6)])
def test_an_upper_edge_is_found_with_a_lower_one_or_without(low, high, among):
    (zone,) = zones_of((low < MAGNITUDE) & (high > MAGNITUDE) & among)
    assert (zone.has_edge, zone.has_upper_edge) == (low > 0, True)
    assert high - 0.12 < zone.largest_reference < high
    assert zone.upper_duration_edge == pytest.approx(high / 2, abs=0.25)
