"""Local magnitudes from Wood-Anderson amplitudes."""

from typing import Unpack

import numpy as np
import pandas as pd

from bayesmd.core.errors import choose
from bayesmd.core.files import PathLike, check_output, make_folder
from bayesmd.core.paths import protect_inputs
from bayesmd.source import references
from bayesmd.source.ml import (
    DOUBTFUL_FLAGS,
    distance_term,
    fit_station_terms,
    read_curve,
    read_station_terms,
)
from bayesmd.source.wood_anderson import AmplitudeMeasurement
from bayesmd.tables.flags import add_flag
from bayesmd.tables.inputs import EventsInput, StationsInput, WaveformsInput
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import TableOptions, check_options
from bayesmd.tables.station_codes import values_by_label
from bayesmd.tables.write import TABLE_SUFFIXES, write_table
from bayesmd.waveforms.journal import open_journal
from bayesmd.waveforms.survey import open_inputs, survey

_DEFAULTS = defaults_of("ml")


@documented
def ml(
    waveforms: WaveformsInput,
    events: EventsInput | None = None,
    stations: StationsInput | None = None,
    *,
    component: str = _DEFAULTS["component"],
    curve: PathLike | pd.DataFrame | None = None,
    station_terms: PathLike | pd.DataFrame | None = None,
    plots: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    station_output: PathLike | None = None,
    **options: Unpack[TableOptions],
) -> pd.DataFrame:
    """Each event's ML, as a table that `calibrate` takes as `references`.

    Each event needs its ``latitude``, ``longitude`` and ``depth_km``.

    Returns:
        One row per event, with ``reference_magnitude``, ``reference_type``, ``reference_sd``,
        ``n_stations``, the origin and ``flags``.

    Raises:
        InputError: An input cannot be read, a setting is out of range, or no channel gave a value.

    Examples:
        ObsPy's example record, with an invented origin:

        >>> import bayesmd, obspy, pandas as pd
        >>> event = pd.DataFrame(
        ...     {"origin_time": ["2009-08-24T00:20:05"], "station": "RJOB", "p_time": 2.6}
        ... ).assign(latitude=47.7, longitude=12.7, depth_km=8)
        >>> table = bayesmd.ml(obspy.read(), event, obspy.read_inventory())
        >>> table.reference_type[0], int(table.n_stations[0])
        ('ML', 1)
    """
    component = choose("component", component, ["horizontal", "vertical"])
    check_options(options, TableOptions)
    for path in (output, station_output):
        check_output(path, TABLE_SUFFIXES)
    protect_inputs([output, station_output], [waveforms, events, stations, curve, station_terms])
    attenuation = None if curve is None else read_curve(curve, options)
    fitted = isinstance(station_terms, str) and station_terms == "fit"
    terms: dict[str, float] = {}
    if station_terms is not None and not fitted:
        terms = read_station_terms(station_terms, options)
    inputs = open_inputs(waveforms, events, stations, options, workers)
    folder = None if plots is None else make_folder(plots).absolute()
    measurement = AmplitudeMeasurement(component, folder)
    with open_journal(output) as journal:
        rows = survey(inputs, measurement, journal, workers=workers, scheduler=scheduler, slow=True)
        rows = rows.assign(amplitude_nm=rows.get("amplitude_nm", np.nan))
        rows["magnitude"] = np.log10(rows.amplitude_nm) + distance_term(rows, attenuation)
        beyond = rows.amplitude_nm.notna() & rows.magnitude.isna()
        rows["flags"] = add_flag(rows["flags"], beyond, "outside_curve")
        if fitted:
            terms = fit_station_terms(references.preferred_rows(rows, DOUBTFUL_FLAGS))
        codes = rows[["network", "station"]].fillna("")  # an event with no waveforms has none
        rows["correction"] = np.nan_to_num(values_by_label(codes, terms)).round(3)
        rows["magnitude"] = (rows.magnitude + rows.correction).round(3)
        used = references.preferred_rows(rows, DOUBTFUL_FLAGS)
        table = references.references_table(
            inputs.catalogue, rows, used, "ML", DOUBTFUL_FLAGS
        ).reset_index()
        write_table(rows.rename(columns={"magnitude": "ml"}), station_output)
        write_table(table, output)
    return table
