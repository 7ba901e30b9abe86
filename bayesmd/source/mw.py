"""Moment magnitudes from S-wave spectra."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayesmd.core.definitions import validate
from bayesmd.core.errors import log
from bayesmd.core.files import PathLike, check_output, make_folder
from bayesmd.source import references
from bayesmd.source.brune import source_size
from bayesmd.source.spectra import Medium, SpectralMeasurement
from bayesmd.tables.options import TableOptions, check_options
from bayesmd.tables.places import add_flag
from bayesmd.tables.write import TABLE_SUFFIXES, write_table
from bayesmd.waveforms.journal import open_journal
from bayesmd.waveforms.survey import open_inputs, survey

# Each of these leaves the moment itself in doubt.
_DOUBTS = "clipped|second_event|corner_below_band"
_USUAL_LOG_CORNER_SCATTER = 0.2


def mw(
    waveforms: Any,
    events: Any = None,
    stations: Any = None,
    *,
    component: str = "vertical",
    density_kg_m3: float = 2700.0,
    vs_km_s: float = 3.5,
    q0: float = 200.0,
    q_exponent: float = 0.5,
    kappa_s: float = 0.03,
    window_s: float = 10.0,
    plots: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    station_output: PathLike | None = None,
    **options: Unpack[TableOptions],
) -> pd.DataFrame:
    """Each event's Mw and source parameters, as a table that `calibrate` takes as `references`.

    The inputs, `plots`, `workers`, `scheduler` and `output` are as for `measure`.

    Args:
        component: ``vertical`` or ``horizontal``.
        density_kg_m3: At the source, as is `vs_km_s`.
        q0: Attenuation along the path is ``Q = q0 f ** q_exponent``.
        kappa_s: Attenuation near the surface.
        window_s: The length of the S window.
        station_output: A table of each channel's values to write.
    """
    given = locals()
    medium = validate(Medium, {name: given[name] for name in Medium.model_fields}, "mw")
    check_options(options, TableOptions)
    for path in (output, station_output):
        check_output(path, TABLE_SUFFIXES)
    inputs = open_inputs(waveforms, events, stations, options)
    folder = None if plots is None else make_folder(plots).absolute()
    measurement = SpectralMeasurement(medium, component.lower(), folder)
    with open_journal(output) as journal:
        rows = survey(inputs, measurement, journal, workers=workers, scheduler=scheduler, slow=True)
        rows = rows.assign(magnitude=rows.get("magnitude", np.nan))
        used = references.trusted(rows, _DOUBTS)
        table = references.references_table(inputs.catalogue, rows, used, "Mw", _DOUBTS)
        table = _with_source(table, used, vs_km_s).reset_index()
        sizes = pd.DataFrame(source_size(rows.magnitude, rows.corner_hz, vs_km_s))
        by_station = rows.assign(**references.significant(sizes))
        write_table(
            by_station.rename(columns={"magnitude": "mw", "magnitude_sd": "mw_sd"}), station_output
        )
        write_table(table, output)
    if component.lower() == "vertical":
        log.info(
            "The vertical holds only part of the S wave, so these Mw can be low by 0.3 or so. "
            "Where there are horizontals, compare with --component horizontal."
        )
    return table


def _with_source(table: pd.DataFrame, used: pd.DataFrame, vs_km_s: float) -> pd.DataFrame:
    """The event's corner comes from the stations that saw it inside their band, if any did."""
    inside = references.trusted(used, "corner_")
    corners = {
        name: references.robust_mean(values, _USUAL_LOG_CORNER_SCATTER)
        for name, values in np.log10(inside.corner_hz).groupby(inside.event_id)
    }
    log_corner, log_corner_sd = pd.DataFrame(corners).reindex(columns=table.index).to_numpy()
    source = pd.DataFrame(source_size(table.reference_magnitude, 10**log_corner, vs_km_s))
    source["log_moment_sd"], source["log_corner_sd"] = 1.5 * table.reference_sd, log_corner_sd
    source["log_stress_drop_sd"] = np.hypot(source.log_moment_sd, 3 * log_corner_sd)
    unseen = inside["flags"].str.contains("corner_above_band").groupby(inside.event_id).mean() > 0.5
    flags = add_flag(
        table["flags"], unseen.reindex(table.index, fill_value=False), "corner_above_band"
    )
    parts = [
        table.iloc[:, :4],
        references.significant(source),
        table.iloc[:, 4:].assign(flags=flags),
    ]
    return pd.concat(parts, axis=1)
