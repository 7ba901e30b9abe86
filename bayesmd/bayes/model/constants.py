"""The fixed numbers that a prediction uses. Every scale stores its own copy.

So a change here moves only the scales that are calibrated afterwards. A new field also needs the
value that older files had, in `stored.upgrade`. Priors are not here, but in the preset.
"""

from typing import Annotated

from pydantic import Field

from bayesmd.core.definitions import Definition

# With an even number of degrees of freedom, the tail of a Student-t is a polynomial.
EvenDof = Annotated[int, Field(ge=2, multiple_of=2)]


class Constants(Definition):
    """`CONSTANTS` has today's values, each with its reason."""

    pick_dof: EvenDof
    fewest_to_disagree: int
    disagreement_ratio: float
    population_dof: EvenDof
    vague_prior_factor: float
    flattest_slope_share: float
    tail_share_limits: tuple[float, float]
    largest_event_sds: float
    most_reference_share: float
    steepest_selection: float
    selection_magnitude_unit: float
    lowest_edge: float
    flat_selection: float
    physical_slopes: tuple[float, float]
    slope_uncertainty: float
    most_extra_slope: float
    most_unshrinking_sds: float
    untied_sd: float
    line_points_sds: tuple[float, float]
    most_skew: float
    n_draws: int
    n_summary_draws: int


CONSTANTS = Constants(
    # Picks are Student-t, so that a wrong one has little effect.
    pick_dof=4,
    # An event's readings disagree if there are so many, and they scatter this much more than usual.
    fewest_to_disagree=4,
    disagreement_ratio=3.0,
    # Of the Student-t that stands for the durations of unusual events.
    population_dof=4,
    # A prior that is this much wider than the population hardly pulls an event's log duration.
    vague_prior_factor=6.0,
    # The bend never takes the slope below this share of the central one.
    flattest_slope_share=0.2,
    # The Gutenberg-Richter tail is never quite absent, and the detection curve never a sheer step.
    tail_share_limits=(0.05, 0.96),
    # The scatter of large events grows no further than this many SDs above the mean duration.
    largest_event_sds=2.0,
    # The chance of a reference; see `selection`.
    most_reference_share=0.995,  # so that any event may lack one
    steepest_selection=10.0,  # SDs of the step for each unit
    selection_magnitude_unit=0.5,  # the unit of log durations is their SD
    lowest_edge=-0.3,  # in those units, from the smallest references
    flat_selection=2.0,  # with no step, this keeps the chance near the share
    # Magnitude per log10 duration. Nearly all published scales lie in this range.
    physical_slopes=(1.0, 3.0),
    # Published slopes differ by about this share between small and large events. No reference can
    # show that beyond the referenced durations, so it becomes an error there.
    slope_uncertainty=0.3,
    # The share by which the slope may exceed the line's, below the edge of a cut list.
    most_extra_slope=0.3,
    # The unshrunk line runs to absurd values for very short codas, so it stays this near to M_D.
    most_unshrinking_sds=2.5,
    # In log10 duration: how differently two separate networks may end the same coda.
    untied_sd=0.1,
    # In SDs of the population: the ends of the part that fixes a b-value.
    line_points_sds=(-0.5, 2.0),
    # Of a magnitude's distribution, whose approximation worsens as the skewness grows.
    most_skew=1.5,
    # Posterior draws: for joint results, and for a mean and a variance once they are recentred.
    n_draws=500,
    n_summary_draws=150,
)
