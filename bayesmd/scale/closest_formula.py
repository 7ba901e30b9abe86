"""The straight formula that comes closest to a scale: for reading, and for other systems."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

# Spreads below these would make a coefficient out of noise.
_LEAST_SD = {"epicentral_km": 1.0, "hypocentral_km": 1.0, "depth_km": 0.5, "duration_s": 0.0}


@dataclass(frozen=True)
class LinearFit:
    coefficients: pd.DataFrame  # draws by terms: constant, log_duration and those asked for
    departure_rms: float


def closest_linear(events: pd.DataFrame, md: np.ndarray, terms: list[str]) -> LinearFit:
    """Least squares over sample events, each described by the means of its readings.

    `md` is events by draws. A term that the events cannot fix gets a zero.
    """
    usable = [name for name in terms if events[name].std() > _LEAST_SD[name]]
    usable = usable if len(events) > 2 * (len(usable) + 2) else []
    columns = events[["log_duration", *usable]]
    design = np.column_stack([np.ones(len(events)), columns.fillna(columns.mean())])
    solution = np.linalg.lstsq(design, md)[0]
    misses = (design @ solution - md).mean(axis=1)
    names = ["constant", "log_duration"]
    coefficients = pd.DataFrame(solution.T, columns=[*names, *usable])
    return LinearFit(
        coefficients.reindex(columns=[*names, *terms], fill_value=0.0),
        float(np.sqrt(np.mean(misses**2))),
    )
