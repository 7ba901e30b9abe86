"""A figure of whether the sampler can be trusted."""

from typing import TYPE_CHECKING

from bayesmd.bayes.sampler.diagnostics import by_parameter
from bayesmd.bayes.scale import BayesianScale
from bayesmd.core.files import PathLike
from bayesmd.core.plotting import BLUE, GREY, PALETTE, AxesInput, new_figure, saved
from bayesmd.evaluation.comparison import Comparison
from bayesmd.figures.shared import NothingToDraw, as_comparison
from bayesmd.scale.base import ScalesInput

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Both are in the summary's table. Its slope is that of the closest formula, which has no chains.
_TRACED = {
    "magnitude_scatter": "Scatter about the\nscale (magnitude)",
    "pick_scatter": "Scatter of one\npick (log10 s)",
}


def sampler_checks(
    source: Comparison | ScalesInput, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw the chains of two main parameters, and every parameter's R-hat and effective draws.

    Args:
        source: A `Comparison`, or one or several scales, their files or their names.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: The first scale is not Bayesian.

    Examples:
        >>> import bayesmd
        >>> scale = bayesmd.calibrate(bayesmd.simulate(40, 3, b_value=0))
        >>> bayesmd.figures.sampler_checks(scale).axes[2].get_ylabel()
        'R-hat; good is below the line'
    """
    scale = as_comparison(source).first
    if not isinstance(scale, BayesianScale):
        raise NothingToDraw(f"{scale.name} was not sampled.")
    figure, (*traces, checks) = new_figure(1, 3, (10.5, 3.2), ax=ax)
    for axes, (name, label) in zip(traces, _TRACED.items(), strict=True):
        for at, chain in enumerate(scale.posterior[name].to_numpy()):
            axes.plot(chain, color=PALETTE[at % len(PALETTE)], linewidth=0.4, alpha=0.6)
        axes.set(xlabel="Draw; one colour a chain", ylabel=label)
    r_hat, ess = by_parameter(scale.posterior)
    checks.scatter(ess, r_hat, 12, BLUE, alpha=0.7, linewidths=0)
    most_r_hat, fewest_draws = scale.metadata.diagnostics.limits
    checks.axhline(most_r_hat, color=GREY, linestyle=":")
    checks.axvline(fewest_draws, color=GREY, linestyle=":")
    checks.set(
        xlabel="Effective draws;\ngood is right of the line", ylabel="R-hat; good is below the line"
    )
    checks.set_xlim(left=0)
    return saved(figure, output)
