"""Makes a synthetic network. The command takes its defaults from here, so imports stay light."""

from typing import TYPE_CHECKING

from bayesmd.core.files import PathLike, check_output

if TYPE_CHECKING:
    import pandas as pd


def simulate(
    n_events: int = 200,
    n_stations: int = 10,
    *,
    min_magnitude: float = 1.5,
    max_magnitude: float = 6.0,
    b_value: float = 1.0,
    intercept: float = -0.9,
    slope: float = 2.0,
    distance_slope: float = 0.002,
    station_spread: float = 0.08,
    pick_scatter: float = 0.06,
    event_scatter: float = 0.15,
    reference_sd: float = 0.1,
    reference_share: float = 1.0,
    reference_selection: str = "random",
    reference_edge_sd: float = 0.0,
    reference_from: float = 0.0,
    reference_until: float = 1.0,
    reference_region: str = "all",
    reference_within_km: float | None = None,
    outlier_share: float = 0.0,
    censor_at_s: float | None = None,
    floor_s: float = 0.0,
    ceiling_s: float | None = None,
    detection_slope: float = 0.0,
    gain_change: float = 0.0,
    drift: float = 0.0,
    region_contrast: float = 0.0,
    radius_km: float = 100.0,
    years: float = 2.0,
    station_life_years: float | None = None,
    seed: int = 0,
    network_seed: int | None = None,
    output: PathLike | None = None,
) -> "pd.DataFrame":
    """Make synthetic readings, whose true magnitudes are known.

    The true scale is ``M = intercept + slope log10 T + distance_slope R + station correction``,
    with the duration T in seconds and the hypocentral distance R in km. SD is standard deviation.

    Args:
        n_events: How many earthquakes occur. One that no station detects has no row.
        n_stations: How many stations there are.
        min_magnitude: The smallest true magnitude.
        max_magnitude: The largest true magnitude.
        b_value: The b-value of the true magnitudes. With 0 they are uniform.
        intercept: The intercept of the true scale.
        slope: Its slope, in magnitude per log10 duration.
        distance_slope: Its distance term, in magnitude per km.
        station_spread: The SD of the stations' terms, in log10 duration.
        pick_scatter: The SD of one pick, in log10 duration.
        event_scatter: The SD, in magnitude, of the error that all codas of an event share.
        reference_sd: The SD of the error of a reference magnitude.
        reference_share: The share of events that have a reference magnitude, from 0 to 1.
        reference_selection: Which events those are: ``random``, ``largest`` or ``longest``.
        reference_edge_sd: How soft the lower edge of those events is, in magnitude. 0 is sharp.
        reference_from: No event before this share of the period has a reference; from 0 to 1.
        reference_until: No event after this share of the period has one.
        reference_region: Only this half has references: ``west``, ``east``, ``north`` or
            ``south``; or ``all``.
        reference_within_km: Only events whose mean epicentral distance is under this have one.
        outlier_share: The share of picks that are badly wrong.
        censor_at_s: The records end this many seconds after P.
        floor_s: No duration is shorter than S minus P plus this many seconds. 0 is no floor.
        ceiling_s: Longer durations are written as this value, and are not marked as censored.
        detection_slope: How much a station's detection threshold rises, in magnitude, for ten
            times the distance. With 0, every station reads every event.
        gain_change: A step in the first station's magnitudes, halfway through the period.
        drift: How much magnitude a given duration gains, from the first day to the last.
        region_contrast: The same, from the western edge of the network to the eastern edge.
        radius_km: The radius of the disc in which the stations and the events lie.
        years: The length of the period, which starts in 2020.
        station_life_years: Stations open one after another, and each works for this long.
        seed: The seed for the events and the picks.
        network_seed: The seed for the stations; by default `seed`. Keep it the same to get new
            events at the same stations.
        output: A table to write.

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
    from bayesmd.core.definitions import validate
    from bayesmd.evaluation.simulation import Simulation, synthetic_readings
    from bayesmd.tables.write import TABLE_SUFFIXES, write_table

    check_output(output, TABLE_SUFFIXES)
    readings = synthetic_readings(validate(Simulation, given, "simulate"))
    write_table(readings, output)
    return readings
