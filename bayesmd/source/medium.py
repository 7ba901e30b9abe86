"""What lies between a source and a station, and how well it is known."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from bayesmd.core.definitions import Definition
from bayesmd.source import brune

# Beyond this distance S energy is trapped in the crust, and spreads as a surface wave.
_CROSSOVER_KM = 100.0
_LARGEST_EXPONENT = 50


class Medium(Definition):
    """The settings of `mw`, which its options describe."""

    density_kg_m3: PositiveFloat
    vs_km_s: PositiveFloat
    q0: PositiveFloat
    q_exponent: NonNegativeFloat
    kappa_s: NonNegativeFloat
    window_s: PositiveFloat
    log_q_sd: NonNegativeFloat
    kappa_sd_s: NonNegativeFloat

    def moment_per_displacement(self, frequency_hz: np.ndarray, distance_km: float) -> np.ndarray:
        """Return the factor from a displacement spectrum (m s) to the moment spectrum (N m).

        It is ``4 pi density Vs ** 3 G exp(pi f (t* + kappa)) / (radiation * free surface)``. The
        spreading G is the distance R, or ``sqrt(R * 100 km)`` beyond 100 km.
        """
        spreading_m = 1e3 * min(distance_km, np.sqrt(distance_km * _CROSSOVER_KM))
        impedance = 4 * np.pi * self.density_kg_m3 * (1e3 * self.vs_km_s) ** 3
        attenuation = _attenuation_correction(
            frequency_hz, self._t_star_s(frequency_hz, distance_km) + self.kappa_s
        )
        return impedance * spreading_m * attenuation / (brune.RADIATION * brune.FREE_SURFACE)

    def log_corner_sd(
        self, frequency_hz: np.ndarray, moment_n_m: np.ndarray, distance_km: float
    ) -> float:
        """Return how far log10 of the corner moves if kappa and Q are wrong by their errors."""
        t_star_s = self._t_star_s(frequency_hz, distance_km)

        def half_range(*errors_s: np.ndarray | float) -> float:
            low, high = (
                brune.fit_brune(
                    frequency_hz, moment_n_m * _attenuation_correction(frequency_hz, error_s)
                ).corner_hz
                for error_s in errors_s
            )
            return np.log10(high / low) / 2

        from_kappa = half_range(-self.kappa_sd_s, self.kappa_sd_s)
        from_q = half_range(*(t_star_s * (10 ** (sign * self.log_q_sd) - 1) for sign in (-1, 1)))
        return float(np.hypot(from_kappa, from_q))

    def _t_star_s(self, frequency_hz: np.ndarray, distance_km: float) -> np.ndarray:
        """Return t*, the travel time over Q."""
        return distance_km / self.vs_km_s / (self.q0 * frequency_hz**self.q_exponent)


def _attenuation_correction(frequency_hz: np.ndarray, t_star_s: np.ndarray | float) -> np.ndarray:
    """Return ``exp(pi f t*)``, limited so that it cannot overflow."""
    return np.exp(np.clip(np.pi * frequency_hz * t_star_s, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
