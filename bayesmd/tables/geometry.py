"""Distances, and rough travel times for when no pick gives them."""

from typing import Any

import numpy as np

EARTH_RADIUS_KM = 6371.0
VP_OVER_VS = 1.73

_CRUST_VP_KM_S = 6.0
_MANTLE_VP_KM_S = 8.0
_MOHO_KM = 35.0


def great_circle_km(latitude: Any, longitude: Any, to_latitude: Any, to_longitude: Any) -> Any:
    """The distance on a sphere, by the haversine formula. Coordinates are in degrees."""
    start = np.radians(latitude)
    end = np.radians(to_latitude)
    across = np.sin(np.radians(to_longitude - longitude) / 2) ** 2
    haversine = np.sin((end - start) / 2) ** 2 + np.cos(start) * np.cos(end) * across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def p_travel_time_s(hypocentral_km: Any, depth_km: Any) -> Any:
    """The first P in a one-layer crust: direct, or along the Moho. Unknown depth counts as 0."""
    delay_s_per_km = np.sqrt(_CRUST_VP_KM_S**-2 - _MANTLE_VP_KM_S**-2)
    crossed_km = 2 * _MOHO_KM - np.clip(np.nan_to_num(depth_km), 0, _MOHO_KM)
    refracted_s = hypocentral_km / _MANTLE_VP_KM_S + crossed_km * delay_s_per_km
    return np.minimum(hypocentral_km / _CRUST_VP_KM_S, refracted_s)
