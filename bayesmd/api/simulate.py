"""Makes a synthetic network."""

import pandas as pd

from bayesmd.core.definitions import validate
from bayesmd.core.files import PathLike, check_output
from bayesmd.evaluation.simulation import Simulation, synthetic_readings
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.write import TABLE_SUFFIXES, write_table

_DEFAULTS = defaults_of("simulate")


@documented
def simulate(
    n_events: int = _DEFAULTS["n_events"],
    n_stations: int = _DEFAULTS["n_stations"],
    *,
    min_magnitude: float = _DEFAULTS["min_magnitude"],
    max_magnitude: float = _DEFAULTS["max_magnitude"],
    b_value: float = _DEFAULTS["b_value"],
    intercept: float = _DEFAULTS["intercept"],
    slope: float = _DEFAULTS["slope"],
    distance_slope: float = _DEFAULTS["distance_slope"],
    station_spread: float = _DEFAULTS["station_spread"],
    pick_scatter: float = _DEFAULTS["pick_scatter"],
    event_scatter: float = _DEFAULTS["event_scatter"],
    reference_sd: float = _DEFAULTS["reference_sd"],
    reference_share: float = _DEFAULTS["reference_share"],
    reference_selection: str = _DEFAULTS["reference_selection"],
    reference_edge_sd: float = _DEFAULTS["reference_edge_sd"],
    reference_from: float = _DEFAULTS["reference_from"],
    reference_until: float = _DEFAULTS["reference_until"],
    reference_region: str = _DEFAULTS["reference_region"],
    reference_within_km: float | None = None,
    outlier_share: float = _DEFAULTS["outlier_share"],
    censor_at_s: float | None = None,
    floor_s: float = _DEFAULTS["floor_s"],
    ceiling_s: float | None = None,
    detection_slope: float = _DEFAULTS["detection_slope"],
    gain_change: float = _DEFAULTS["gain_change"],
    drift: float = _DEFAULTS["drift"],
    region_contrast: float = _DEFAULTS["region_contrast"],
    radius_km: float = _DEFAULTS["radius_km"],
    years: float = _DEFAULTS["years"],
    station_life_years: float | None = None,
    seed: int = _DEFAULTS["seed"],
    network_seed: int | None = None,
    output: PathLike | None = None,
) -> pd.DataFrame:
    """Make synthetic readings, whose true magnitudes are known.

    The true scale is ``M = intercept + slope log10 T + distance_slope R + station correction``,
    with the duration T in seconds and the hypocentral distance R in km.

    Returns:
        The readings, with the flag ``synthetic``. The truth is in ``true_magnitude``,
        ``true_duration_s``, ``true_correction`` and ``true_outlier``.

    Raises:
        InputError: A setting is out of range.

    Examples:
        >>> import bayesmd
        >>> readings = bayesmd.simulate(100, 4, reference_share=0.25, reference_selection="largest")
        >>> len(readings), int(readings.groupby("event_id").reference_magnitude.first().count())
        (400, 25)
    """
    given = {name: value for name, value in locals().items() if name != "output"}
    check_output(output, TABLE_SUFFIXES)
    readings = synthetic_readings(validate(Simulation, given, "simulate"))
    write_table(readings, output)
    return readings
