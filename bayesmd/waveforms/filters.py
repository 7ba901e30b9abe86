"""The band-pass filter that every measurement shares."""

from functools import cache

import numpy as np
from scipy import signal


@cache
def band_pass(low_hz: float, high_hz: float, rate_hz: float) -> np.ndarray:
    """A four-pole Butterworth, as ObsPy's ``bandpass``; applied forward, so P stays sharp."""
    return signal.butter(4, [low_hz, high_hz], "bandpass", fs=rate_hz, output="sos")
