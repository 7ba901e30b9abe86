"""Moment magnitudes from S-wave spectra."""

from typing import Unpack

import numpy as np
import pandas as pd

from bayesmd.core.definitions import validate
from bayesmd.core.errors import choose, log
from bayesmd.core.files import PathLike, check_output, make_folder
from bayesmd.core.paths import protect_inputs
from bayesmd.source import references
from bayesmd.source.brune import source_size
from bayesmd.source.medium import Medium
from bayesmd.source.mw import DOUBTFUL_FLAGS, with_source_size
from bayesmd.source.spectra import SpectralMeasurement
from bayesmd.source.vertical import learn_correction, with_correction_error
from bayesmd.tables.inputs import EventsInput, StationsInput, WaveformsInput
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import TableOptions, check_options
from bayesmd.tables.write import TABLE_SUFFIXES, write_table
from bayesmd.waveforms.journal import open_journal
from bayesmd.waveforms.survey import open_inputs, survey

_FITTED = ("magnitude", "components", "vertical_mw")
_TRUSTED_STRESS_DROP_FACTOR = 3
_DEFAULTS = defaults_of("mw")


@documented
def mw(
    waveforms: WaveformsInput,
    events: EventsInput | None = None,
    stations: StationsInput | None = None,
    *,
    component: str = _DEFAULTS["component"],
    density_kg_m3: float = _DEFAULTS["density_kg_m3"],
    vs_km_s: float = _DEFAULTS["vs_km_s"],
    q0: float = _DEFAULTS["q0"],
    q_exponent: float = _DEFAULTS["q_exponent"],
    kappa_s: float = _DEFAULTS["kappa_s"],
    window_s: float = _DEFAULTS["window_s"],
    log_q_sd: float = _DEFAULTS["log_q_sd"],
    kappa_sd_s: float = _DEFAULTS["kappa_sd_s"],
    plots: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    station_output: PathLike | None = None,
    **options: Unpack[TableOptions],
) -> pd.DataFrame:
    """Each event's Mw and source parameters, as a table that `calibrate` takes as `references`.

    Each event needs its ``latitude``, ``longitude`` and ``depth_km``.

    Returns:
        One row per event, with ``reference_magnitude``, ``reference_type``, ``reference_sd``,
        ``n_stations``, ``moment_n_m``, ``corner_hz``, ``radius_m``, ``stress_drop_mpa``, their
        errors in log10, the origin and ``flags``. With ``all``, also ``vertical_correction`` and
        ``vertical_correction_sd``, which are already part of the magnitude and its error.

    Raises:
        InputError: An input cannot be read, a setting is out of range, or no channel gave a value.

    Examples:
        ObsPy's example record, with an invented origin:

        >>> import bayesmd, obspy, pandas as pd
        >>> event = pd.DataFrame(
        ...     {"origin_time": ["2009-08-24T00:20:05"], "station": "RJOB", "p_time": 2.6}
        ... ).assign(latitude=47.7, longitude=12.7, depth_km=8)
        >>> table = bayesmd.mw(obspy.read(), event, obspy.read_inventory())
        >>> table.reference_type[0], int(table.n_stations[0])
        ('Mw', 1)
    """
    given = locals()
    medium = validate(Medium, {name: given[name] for name in Medium.model_fields}, "mw")
    component = choose("component", component, references.COMPONENTS)
    check_options(options, TableOptions)
    for path in (output, station_output):
        check_output(path, TABLE_SUFFIXES)
    protect_inputs([output, station_output], [waveforms, events, stations])
    inputs = open_inputs(waveforms, events, stations, options, workers)
    folder = None if plots is None else make_folder(plots).absolute()
    measurement = SpectralMeasurement(medium, component, folder)
    with open_journal(output) as journal:
        rows = survey(inputs, measurement, journal, workers=workers, scheduler=scheduler, slow=True)
        rows = rows.assign(**{name: rows.get(name, np.nan) for name in _FITTED})
        correction = learn_correction(rows, DOUBTFUL_FLAGS) if component == "all" else None
        if correction:
            rows["vertical_correction"] = correction.of(rows)
            rows["magnitude"] = (rows.magnitude + rows.vertical_correction).round(3)
        used = references.preferred_rows(rows, DOUBTFUL_FLAGS)
        table = references.references_table(inputs.catalogue, rows, used, "Mw", DOUBTFUL_FLAGS)
        if correction:
            table = with_correction_error(table, used, correction)
        table = with_source_size(table, used, vs_km_s).reset_index()
        sizes = pd.DataFrame(source_size(rows.magnitude, rows.corner_hz, vs_km_s))
        by_station = rows.assign(**references.to_four_figures(sizes))
        write_table(
            by_station.rename(columns={"magnitude": "mw", "magnitude_sd": "mw_sd"}), station_output
        )
        write_table(table, output)
    if correction and (used.components == "vertical").any():
        log.info("%s", correction)
    if component == "vertical":
        log.info(
            "The vertical records only part of the S wave, so these Mw can be low by 0.3 or so. "
            "Leave out --component to correct for that."
        )
    factor = 10 ** table.log_stress_drop_sd.median()
    if factor > _TRUSTED_STRESS_DROP_FACTOR:
        log.info(
            "A typical stress drop here is uncertain by a factor of %.0f. If you know kappa and Q, "
            "give them with their errors (--kappa-sd-s, --log-q-sd).",
            factor,
        )
    return table
