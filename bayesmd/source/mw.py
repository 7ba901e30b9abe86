"""An event's moment, corner frequency, radius and stress drop, from those of its stations."""

import numpy as np
import pandas as pd

from bayesmd.source import references
from bayesmd.source.brune import source_size
from bayesmd.tables.flags import add_flag, has_flag

# Each of these leaves the moment itself in doubt.
DOUBTFUL_FLAGS = ("clipped", "second_event", "corner_below_band")
_USUAL_LOG_CORNER_SCATTER = 0.2
# Ways of fitting one and the same spectrum differ by a factor of two or more in stress drop.
_SOURCE_MODEL_LOG_SD = 0.3


def with_source_size(table: pd.DataFrame, used: pd.DataFrame, vs_km_s: float) -> pd.DataFrame:
    """Return the events' table with the source parameters and their errors.

    An event's corner comes from the stations that saw it inside their band, if any did. Stress drop
    goes as ``M0 fc ** 3``, so the corner's error counts three times.
    """
    inside = references.preferred_rows(used, ("corner_below_band", "corner_above_band"))
    corners = {
        name: references.robust_mean(values, _USUAL_LOG_CORNER_SCATTER)
        for name, values in np.log10(inside.corner_hz).groupby(inside.event_id)
    }
    log_corner, log_corner_sd = pd.DataFrame(corners).reindex(columns=table.index).to_numpy()
    # All stations share an error in kappa or Q, so it does not shrink with their number.
    medium_sd = inside.groupby("event_id").log_corner_medium_sd.median().reindex(table.index)
    log_corner_sd = np.hypot(log_corner_sd, medium_sd)
    source = pd.DataFrame(source_size(table.reference_magnitude, 10**log_corner, vs_km_s))
    source["log_moment_sd"] = 1.5 * table.reference_sd
    source["log_corner_sd"] = log_corner_sd
    source["log_stress_drop_sd"] = np.sqrt(
        source.log_moment_sd**2 + (3 * log_corner_sd) ** 2 + _SOURCE_MODEL_LOG_SD**2
    )
    mostly_above_band = (
        has_flag(inside["flags"], "corner_above_band").groupby(inside.event_id).mean() > 0.5
    )
    flags = add_flag(
        table["flags"],
        mostly_above_band.reindex(table.index, fill_value=False),
        "corner_above_band",
    )
    after_magnitude = table.columns.get_loc("n_stations") + 1
    parts = [
        table.iloc[:, :after_magnitude],
        references.to_four_figures(source),
        table.iloc[:, after_magnitude:].assign(flags=flags),
    ]
    return pd.concat(parts, axis=1)
