"""Fits the Gutenberg-Richter law to a catalogue."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, check_level, check_seed, counted, warn
from bayesmd.core.files import as_list, check_output
from bayesmd.core.paths import protect_inputs
from bayesmd.core.plotting import FIGURE_SUFFIXES
from bayesmd.formats.events import read_events
from bayesmd.hazard.bvalue import BValue
from bayesmd.hazard.counts import FEWEST_EVENTS, check_completeness, misfit, unsteadiness
from bayesmd.hazard.frequency import fit_frequencies
from bayesmd.hazard.magnitudes import SHARED_ERROR, catalogue_magnitudes
from bayesmd.tables.inputs import EventsInput, Outputs
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import TableOptions, check_options
from bayesmd.tables.times import DAY_S, epoch_s
from bayesmd.tables.write import TABLE_SUFFIXES

_COMFORTABLE_EVENTS = 100
_FEWEST_DISTINCT_MAGNITUDES = 4
_ROUNDING = 1e-6  # a magnitude that equals the completeness counts
_YEAR_S = 365.25 * DAY_S
_DEFAULTS = defaults_of("bvalue")


@documented
def bvalue(
    catalogues: EventsInput,
    *,
    magnitude: str | None = None,
    completeness: float | None = None,
    above: float | Sequence[float] | None = None,
    years: float | None = None,
    level: float = _DEFAULTS["level"],
    seed: int = _DEFAULTS["seed"],
    output: Outputs | None = None,
    **options: Unpack[TableOptions],
) -> BValue:
    """Estimate the Gutenberg-Richter b and a, the completeness Mc, and annual rates.

    The fit allows for missed small events (Ogata and Katsura, 1993) and for magnitude errors. With
    a catalogue from a Bayesian scale, the intervals also include the uncertainty of the scale.

    Returns:
        A `BValue`, with ``b``, ``a``, ``completeness`` and ``rates``. Print it for a summary.

    Raises:
        InputError: An input cannot be read, fewer than 25 events are above the completeness, the
            completeness is so uncertain that b would be wrong, or an output is an input.

    Examples:
        Synthetic magnitudes with b = 1:

        >>> import bayesmd, numpy as np, pandas as pd
        >>> ml = 2 - np.log10(np.random.default_rng(0).uniform(size=5000))
        >>> round(bayesmd.bvalue(pd.DataFrame({"ml": ml}), completeness=2).b, 1)
        1.0
    """
    check_options(options, TableOptions)
    check_level(level)
    check_seed(seed)
    if years is not None and not years > 0:
        raise InputError(f"--years is {years:g}; give the years that it covers, such as 2.5.")
    for path in as_list(output):
        check_output(path, (*TABLE_SUFFIXES, ".json", *FIGURE_SUFFIXES))
    protect_inputs(as_list(output), catalogues)
    catalogue = read_events(catalogues, options, needs="magnitude")
    sample = catalogue_magnitudes(catalogue, magnitude)
    events = sample.events
    values = events.magnitude.to_numpy()
    complete = values if completeness is None else values[values >= completeness - _ROUNDING]
    if len(complete) < FEWEST_EVENTS or len(np.unique(complete)) < _FEWEST_DISTINCT_MAGNITUDES:
        raise InputError(
            f"A b-value needs {FEWEST_EVENTS} events of varied size above completeness, and "
            f"{catalogue.name} has {len(complete)}. Use a longer catalogue."
        )
    fit = fit_frequencies(*sample.as_fitted(), completeness, seed)
    if completeness is None:
        check_completeness(fit, catalogue.name)
    fit.diagnostics.warn_unless_converged()
    times_s = pd.Series(epoch_s(catalogue.events.origin_time), catalogue.events.event_id)
    used_s = times_s.groupby(level=0).first().reindex(events.event_id).to_numpy()
    if problem := unsteadiness(fit, values, used_s) or misfit(fit):
        warn(problem)

    # Each draw of the scale stretches and shifts all the magnitudes together.
    usual = events[SHARED_ERROR].mean().fillna({"scale_pivot": values.mean()}).fillna(0)
    stretch, shift = np.random.default_rng([1, seed]).normal(size=(2, len(fit.b)))
    b = fit.b * np.exp(usual.scale_stretch_sd * stretch)
    shift = usual.scale_shift_sd * shift
    draws = pd.DataFrame({"b": b, "a": fit.a + (b - fit.b) * usual.scale_pivot + b * shift})
    draws["completeness"] = fit.completeness
    if completeness is None:  # one that the user gave is not uncertain
        draws["completeness"] += shift
    span_years = years or (times_s.max() - times_s.min()) / _YEAR_S or np.nan
    thresholds = [] if above is None else np.ravel(above).astype(float).tolist()
    result = BValue(draws, level, fit, sample, thresholds, span_years, problem)
    n_complete = round(fit.counted_above(result.completeness))
    if n_complete < _COMFORTABLE_EVENTS:
        warn(f"Only {counted(n_complete, 'event')} lie above completeness, so b is uncertain.")
    for path in as_list(output):
        result.save(path)
    return result
