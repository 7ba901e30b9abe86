"""Each reference's likelihood and predictive draws, for ArviZ's model checks.

Both are for the reference given the event's durations, and given that it has one. The event's
magnitude is integrated out exactly, and its log duration as a normal variable.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.magnitudes import MagnitudeGivenDuration, MagnitudeModel, ReferenceScatter
from bayesmd.bayes.model.selection import Selection
from bayesmd.bayes.predictive.draws import Draws
from bayesmd.bayes.predictive.event_inputs import event_inputs
from bayesmd.core.progress import track

_BLOCK_EVENTS = 50
_MOST_REDRAWS = 60

# For some events of a design, as a column.
SelectionOf = Callable[[MagnitudeModel, Design, np.ndarray], Selection]


def pointwise_groups(
    design: Design,
    observed: xr.Dataset,
    event_ids: pd.Index,
    posterior: xr.Dataset,
    draws: Draws,
    selection_of: SelectionOf | None,
    seed: int,
) -> dict[str, xr.Dataset]:
    """The groups ``observed_data``, ``log_likelihood`` and ``posterior_predictive``.

    `draws` holds the whole posterior. `observed` has ``reference`` and its variance by event.
    """
    reference = observed.reference.to_numpy()
    variance = observed.reference_variance.to_numpy()
    rng = np.random.default_rng(seed)
    firsts = range(0, design.n_events, _BLOCK_EVENTS)
    blocks = []
    for first in track(firsts, len(firsts), "Checking each reference"):
        events = slice(first, first + _BLOCK_EVENTS)
        block = design.events_between(events.start, events.stop)
        blocks.append(_block(block, reference[events], variance[events], draws, selection_of, rng))
    has_reference = ~np.isnan(reference)
    ids = {"event_id": event_ids[has_reference].to_numpy(str)}
    groups = {
        "observed_data": xr.Dataset(
            {"reference_magnitude": ("event_id", reference[has_reference])}, ids
        )
    }
    coords = {name: posterior[name].to_numpy() for name in ("chain", "draw")} | ids
    for name, values in zip(
        ("log_likelihood", "posterior_predictive"), np.concatenate(blocks, axis=1), strict=True
    ):
        by_chain = values.T.reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1)
        groups[name] = xr.Dataset({"reference_magnitude": (tuple(coords), by_chain)}, coords)
    return groups


def _block(
    design: Design,
    reference: np.ndarray,
    variance: np.ndarray,
    draws: Draws,
    selection_of: SelectionOf | None,
    rng: np.random.Generator,
) -> np.ndarray:
    """The log likelihood and the predictive draws, each by referenced event and draw."""
    inputs = event_inputs(design, draws)
    model = MagnitudeModel(draws.scalars, draws.basis)
    has_reference = ~np.isnan(reference)
    pick = model["pick_scatter"]
    from_picks = inputs.variance[has_reference, None] * (pick / pick.mean()) ** 2
    magnitude = model.given_duration(
        inputs.log_duration[has_reference],
        inputs.latent.population_mean[has_reference],
        inputs.baseline[has_reference],
        from_picks,
    )
    columns = draws.basis.scatter_columns(design.read_duration, design.n_stations)
    scatter = model.reference_error(variance[has_reference, None], columns[:, has_reference, None])
    log_likelihood = scatter.log_density(magnitude, reference[has_reference, None])
    if selection_of is None:
        return np.stack([log_likelihood, scatter.draws(magnitude, rng)])
    selection = selection_of(model, design, np.flatnonzero(has_reference))
    log_likelihood += selection.log_selection(reference[has_reference, None])
    log_likelihood -= selection.log_mean_selection(magnitude, scatter)
    return np.stack([log_likelihood, _selected_draws(magnitude, scatter, selection, rng)])


def _selected_draws(
    magnitude: MagnitudeGivenDuration,
    scatter: ReferenceScatter,
    selection: Selection,
    rng: np.random.Generator,
) -> np.ndarray:
    """References given that the event has one, by rejection sampling.

    Where that keeps failing, the draw that was likeliest to be selected is taken.
    """
    shape = np.shape(magnitude.centre)

    def at(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, shape)[pending]

    found = np.zeros(shape)
    best_log_chance = np.full(shape, -np.inf)
    pending = np.ones(shape, bool)
    for _ in range(_MOST_REDRAWS):
        own = MagnitudeGivenDuration(
            at(magnitude.centre),
            at(magnitude.detection_margin),
            at(magnitude.noise_variance),
            at(magnitude.detection_variance),
        )
        drawn = ReferenceScatter._make(map(at, scatter)).draws(own, rng)
        own_selection = Selection._make(None if x is None else at(x) for x in selection)
        log_chance = own_selection.log_selection(drawn)
        selected = log_chance > -rng.exponential(size=len(drawn))
        is_kept = selected | (log_chance > best_log_chance[pending])
        found[pending] = np.where(is_kept, drawn, found[pending])
        best_log_chance[pending] = np.maximum(log_chance, best_log_chance[pending])
        pending[pending] = ~selected
    return found
