"""What a Bayesian scale says of new events, and the two things that it must do to say it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bayesmd.bayes.model.design import Design
from bayesmd.scale.estimate import Request
from bayesmd.scale.forecast import Forecast


@dataclass(frozen=True)
class Unshrunk:
    """By event: magnitudes from the duration alone, which a b-value needs. Catalogue columns."""

    md_unshrunk: np.ndarray
    md_unshrunk_sd: np.ndarray
    scale_stretch_sd: np.ndarray
    scale_shift_sd: np.ndarray
    scale_pivot: np.ndarray  # the magnitude about which the stretch turns


@dataclass(frozen=True)
class Prediction:
    # By event.
    forecast: Forecast
    lower: np.ndarray
    upper: np.ndarray
    unshrunk: Unshrunk | None
    disagree: np.ndarray
    draws: np.ndarray | None  # draws by events, if they were asked for
    # By reading.
    residual: np.ndarray  # in magnitude units
    standardised_residual: np.ndarray  # in units of the reading's own error


class Predictor(Protocol):
    def predict(self, design: Design, request: Request) -> Prediction:
        """All that the catalogue needs of these events."""

    def curve(self, log_duration: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """M_D by event and draw, for events that were read like the calibration's.

        `log_duration` is by event and draw. `columns` holds a constant and the event terms.
        """
