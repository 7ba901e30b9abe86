"""The linear formula that comes closest to a scale: for its summary, and for other systems."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmd.core.ridge import ridge_regression

# Spreads below these would make a coefficient out of noise.
_LEAST_SD = {"epicentral_km": 1.0, "hypocentral_km": 1.0, "depth_km": 0.5, "duration_s": 0.0}
_ALWAYS_FITTED = ["constant", "log_duration"]
_EVENTS_PER_COEFFICIENT = 2  # with no more than this, the further terms are left out


@dataclass(frozen=True)
class LinearFit:
    """A formula's coefficients, and the RMS of its departure from the scale."""

    coefficients: pd.DataFrame  # draws by terms: constant, log_duration and those asked for
    departure_rms: float


def closest_linear(events: pd.DataFrame, md: np.ndarray, terms: list[str]) -> LinearFit:
    """Least squares over sample events, each described by the means of its readings.

    `md` is events by draws. A term that the events cannot fix gets a zero.
    """
    usable = [name for name in terms if events[name].std() > _LEAST_SD[name]]
    if len(events) <= _EVENTS_PER_COEFFICIENT * (len(_ALWAYS_FITTED) + len(usable)):
        usable = []
    columns = events[["log_duration", *usable]]
    design = np.column_stack([np.ones(len(events)), columns.fillna(columns.mean())])
    solution = ridge_regression(design, md).coefficients
    residuals = (design @ solution - md).mean(axis=1)
    coefficients = pd.DataFrame(solution.T, columns=[*_ALWAYS_FITTED, *usable])
    return LinearFit(
        coefficients.reindex(columns=[*_ALWAYS_FITTED, *terms], fill_value=0.0),
        float(np.sqrt(np.mean(residuals**2))),
    )
