"""The readings and the events as the kernel's records."""

import numpy as np

from bayesmd.bayes.kernel.layout import EVENT, READING
from bayesmd.bayes.model.data import ModelData


def _filled(dtype: np.dtype, **columns: np.ndarray) -> np.ndarray:
    """A structured array with these fields."""
    records = np.zeros(len(next(iter(columns.values()))), dtype)
    for name in dtype.names or ():
        records[name] = columns[name]
    return records


def reading_records(data: ModelData) -> np.ndarray:
    """A `layout.READING` for each reading."""
    design = data.design
    return _filled(
        READING,
        inverse_weight=1 / design.weight,
        own_variance=design.own_variance,
        level_variance=(data.basis.level_sd or 0.0) ** 2 * np.isnan(design.level),
        share=data.reading_share,
        site=design.site,
        event=design.event,
    )


def event_records(data: ModelData) -> np.ndarray:
    """A `layout.EVENT` for each event."""
    design = data.design
    rough = data.rough
    edges = data.edges
    pick_factor = design.total(data.reading_share**2 / design.weight)
    own_variance = design.total(data.reading_share**2 * design.own_variance)
    # Stray picks and lower bounds say less than their variances suggest.
    efficiency = design.total(rough.precision) * (
        rough.pick_scatter**2 * pick_factor + own_variance
    )
    efficiency = np.minimum(efficiency, 1)
    read_sd = data.basis.population.read_sd
    one_station, large = data.scatter_columns
    return _filled(
        EVENT,
        pick_factor=pick_factor / efficiency,
        own_variance=own_variance / efficiency,
        rough_term=data.site_mix @ (rough.station_term - data.expected_terms),
        reference=data.reference,
        stated_variance=data.reference_variance,
        one_station=one_station,
        large=large,
        smallest_reference=edges.smallest_reference,
        largest_reference=edges.largest_reference,
        longer_sds=(design.read_duration - edges.duration_edge) / read_sd,
        shorter_sds=(edges.upper_duration_edge - design.read_duration) / read_sd,
        log_ceiling=np.log(np.where(edges.has_edge, edges.ceiling, 1)),
        has_edge=edges.has_edge & data.has_selection,
        has_upper_edge=edges.has_upper_edge,
    )
