"""Local magnitudes from Wood-Anderson amplitudes."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.core.files import PathLike, check_output, make_folder, read_bytes
from bayesmd.source import references
from bayesmd.source.wood_anderson import AmplitudeMeasurement
from bayesmd.tables.options import TableOptions, check_options
from bayesmd.tables.places import add_flag
from bayesmd.tables.table import Table, complete, read_table
from bayesmd.tables.write import TABLE_SUFFIXES, write_table
from bayesmd.waveforms.journal import open_journal
from bayesmd.waveforms.survey import open_inputs, survey

_DOUBTS = "clipped|second_event"
_MM_PER_NM = 2080e-6  # on the paper of a real Wood-Anderson
_IASPEI_REACH_KM = 1000.0
_FIT_ROUNDS, _TERM_PRIOR_WORTH = 20, 1


def ml(
    waveforms: Any,
    events: Any = None,
    stations: Any = None,
    *,
    component: str = "horizontal",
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

    The inputs, `plots`, `workers`, `scheduler` and `output` are as for `measure`.

    Args:
        component: ``horizontal`` or ``vertical``.
        curve: A table of ``hypocentral_km`` or ``epicentral_km``, and ``minus_log_a0`` for
            amplitudes in mm. By default, IASPEI's curve.
        station_terms: A table of ``station`` and ``correction``, or ``"fit"`` to estimate them
            from these events.
        station_output: A table of each channel's values to write. It can serve as `station_terms`.
    """
    check_options(options, TableOptions)
    for path in (output, station_output):
        check_output(path, TABLE_SUFFIXES)
    attenuation = None if curve is None else _read_curve(curve, options)
    fitted = isinstance(station_terms, str) and station_terms == "fit"
    terms = {} if station_terms is None or fitted else _read_terms(station_terms, options)
    inputs = open_inputs(waveforms, events, stations, options)
    folder = None if plots is None else make_folder(plots).absolute()
    measurement = AmplitudeMeasurement(component, folder)
    with open_journal(output) as journal:
        rows = survey(inputs, measurement, journal, workers=workers, scheduler=scheduler, slow=True)
        rows = rows.assign(amplitude_nm=rows.get("amplitude_nm", np.nan))
        rows["magnitude"] = np.log10(rows.amplitude_nm) + _distance_term(rows, attenuation)
        beyond = rows.amplitude_nm.notna() & rows.magnitude.isna()
        rows["flags"] = add_flag(rows["flags"], beyond, "outside_curve")
        terms = _fit_terms(references.trusted(rows, _DOUBTS)) if fitted else terms
        rows["correction"] = rows.station.str.upper().map(terms).astype(float).fillna(0).round(3)
        rows["magnitude"] = (rows.magnitude + rows.correction).round(3)
        used = references.trusted(rows, _DOUBTS)
        table = references.references_table(
            inputs.catalogue, rows, used, "ML", _DOUBTS
        ).reset_index()
        write_table(rows.rename(columns={"magnitude": "ml"}), station_output)
        write_table(table, output)
    return table


def _table(source: PathLike | pd.DataFrame, wanted: list[str], options: TableOptions) -> Table:
    if isinstance(source, pd.DataFrame):
        return read_table(source, "the DataFrame", wanted, options)
    return read_table(read_bytes(source), str(source), wanted, options)


def _read_curve(source: PathLike | pd.DataFrame, options: TableOptions) -> pd.Series:
    table = _table(source, ["hypocentral_km", "epicentral_km", "minus_log_a0"], options)
    distance = "epicentral_km" if "epicentral_km" in table.rows else "hypocentral_km"
    table.require(distance, "minus_log_a0")
    curve = table.rows.groupby(distance).minus_log_a0.mean().dropna()
    if len(curve) < 2 or curve.mean() < 0:
        raise InputError(
            f"{table.name} needs minus_log_a0 at two or more distances, with the sign that makes "
            "it about +3 at 100 km."
        )
    return curve


def _read_terms(source: PathLike | pd.DataFrame, options: TableOptions) -> dict[str, float]:
    table = _table(source, ["station", "correction"], options)
    table.require("station", "correction")
    rows = complete(table.rows, ["station"])
    return rows.correction.groupby(rows.station.str.upper()).mean().to_dict()


def _distance_term(rows: pd.DataFrame, curve: pd.Series | None) -> Any:
    """What is added to log10 of the amplitude in nm."""
    if curve is None:
        distance_km = rows.hypocentral_km.where(rows.hypocentral_km.between(1e-3, _IASPEI_REACH_KM))
        return 1.11 * np.log10(distance_km) + 0.00189 * distance_km - 2.09
    interpolated = np.interp(rows[curve.index.name], curve.index, curve, left=np.nan, right=np.nan)
    return interpolated + np.log10(_MM_PER_NM)


def _fit_terms(used: pd.DataFrame) -> dict[str, float]:
    """Each station's shortfall from its events' medians, shrunk a little, and summing to zero."""
    by_station = used.magnitude.groupby([used.event_id, used.station.str.upper()]).mean()
    terms = pd.Series(0.0, by_station.index.unique("station"))
    for _ in range(_FIT_ROUNDS):
        corrected = by_station.add(terms, level="station")
        shortfall = (corrected.groupby("event_id").transform("median") - by_station).groupby(
            "station"
        )
        terms = shortfall.sum() / (shortfall.size() + _TERM_PRIOR_WORTH)
        terms -= terms.mean()
    return terms.to_dict()
