"""Gives each event its duration magnitude."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from bayesmd.bayes.loading import open_scale
from bayesmd.core.errors import InputError, counted, have, log, warn
from bayesmd.core.files import PathLike, as_list, atomic, check_output, locked
from bayesmd.core.paths import protect_inputs
from bayesmd.formats.catalogue import CATALOGUE_SUFFIXES, Catalogue, by_precedence, unless_rewritten
from bayesmd.formats.detect import from_obspy
from bayesmd.formats.obspy_out import is_catalog, update_catalog
from bayesmd.formats.quakeml_out import quakeml_bytes
from bayesmd.formats.read import load_readings
from bayesmd.scale.apply import apply_scale, with_provenance, without_magnitudes
from bayesmd.scale.base import Scale, ScaleInput
from bayesmd.scale.best_magnitude import (
    reference_options,
    references_by_event,
    with_best_magnitudes,
)
from bayesmd.scale.estimate import Request, borrowing_note
from bayesmd.scale.storing import store_catalogue, store_station_table
from bayesmd.tables.flags import has_flag
from bayesmd.tables.inputs import ReadingsInput
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import ReadOptions
from bayesmd.tables.write import TABLE_SUFFIXES

if TYPE_CHECKING:
    from obspy import Catalog

_POPULATION_NOTES = {
    "calibration": "To count events above a magnitude, use --above or `bayesmd bvalue`, not md.",
    "flat": "These M_D are unbiased at every magnitude, but they scatter more.",
    "gutenberg-richter": "These M_D allow for small events being more common than large ones.",
}

_DEFAULTS = defaults_of("predict")


@documented
def predict(
    readings: ReadingsInput,
    scale: ScaleInput,
    *,
    level: float = _DEFAULTS["level"],
    population: str = _DEFAULTS["population"],
    b_value: float = _DEFAULTS["b_value"],
    use_references: bool = False,
    above: float | None = None,
    force: bool = False,
    seed: int = _DEFAULTS["seed"],
    output: "PathLike | Catalog | None" = None,
    append: bool = False,
    station_output: PathLike | None = None,
    draws_output: PathLike | None = None,
    **options: Unpack[ReadOptions],
) -> pd.DataFrame:
    """Apply a scale, and give each event its M_D with an interval.

    ``md`` never uses the event's own reference magnitude. An event that gets no magnitude keeps
    its row, with the reason in ``flags``.

    Returns:
        The catalogue. Each input event has a row, with ``event_id``, the origin, ``md``,
        ``md_sd``, ``md_lower``, ``md_upper``, ``level``, ``n_stations``, ``calibrated_to`` and
        ``flags``. A Bayesian scale adds the columns that `bvalue` needs. A published scale gives
        no interval. With `append`, these are still this run's events only.

    Raises:
        InputError: An input cannot be read, the durations follow another rule than the scale's,
            a setting needs a Bayesian scale, or an output is an input.

    Examples:
        >>> import bayesmd, pandas as pd
        >>> readings = pd.DataFrame({"station": ["X", "Y"], "duration_s": [38, 44]})
        >>> readings = readings.assign(event_id="a", epicentral_km=20)
        >>> bayesmd.predict(readings, "lee-1972")[["event_id", "md", "n_stations"]].round(1)
          event_id   md  n_stations
        0        a  2.4           2
    """
    in_memory: Any = None  # the Catalog that gets the results
    if is_catalog(output):
        in_memory = output
        output = None
    check_output(output, CATALOGUE_SUFFIXES)
    check_output(station_output, TABLE_SUFFIXES)
    check_output(draws_output, [".nc"])
    if append and ((output is None and in_memory is None) or draws_output is not None):
        raise InputError("--append needs --output, and cannot add to the file of --draws-output.")
    if (
        in_memory
        and options.get("events") is None
        and all(x is not in_memory for x in as_list(readings))
    ):
        options["events"] = in_memory
    events = options.get("events")
    inputs = [unless_rewritten(given, output) for given in (readings, events)]
    others = {name: value for name, value in options.items() if name != "events"}
    protect_inputs([output, station_output, draws_output], [inputs, scale, others])
    is_rewritten = sum(map(len, inputs)) < len(as_list(readings)) + len(as_list(events))
    request = Request(
        level=level,
        population=population,
        b_value=b_value,
        draws_seed=None if draws_output is None else seed,
        force=force,
        above=above,
    )
    chosen = open_scale(scale)
    if use_references:
        options = reference_options(options, chosen)
    with locked(output if append or is_rewritten else None):
        loaded = load_readings(readings, options, blind=not use_references, extra=chosen.covariates)
        result = apply_scale(chosen, without_magnitudes(loaded), request)
        catalogue = result.catalogue
        if use_references:
            catalogue = with_best_magnitudes(
                result, references_by_event(loaded, options), chosen.name, above
            )
        catalogue = with_provenance(catalogue, result.readings, chosen.identity)
        if use_references:  # last, so that the released columns keep their places
            catalogue["reference_z"] = catalogue.pop("reference_z")
        draws = None if draws_output is None else result.draws_array()
        if output is not None:
            bulletins = by_precedence(loaded.bulletins, loaded.catalogues, output)
            whole = Catalogue(chosen.name, catalogue, result.readings, bulletins, chosen.covariates)
            store_catalogue(whole, Path(output), append and not is_rewritten)
        if in_memory is not None:
            bulletins = [
                from_obspy(in_memory, "the Catalog"),
                *by_precedence(loaded.bulletins, loaded.catalogues, ""),
            ]
            whole = Catalogue(chosen.name, catalogue, result.readings, bulletins, chosen.covariates)
            update_catalog(in_memory, quakeml_bytes(whole))
        if station_output is not None:
            store_station_table(result.station_table(), Path(station_output), append)
    if draws is not None and draws_output is not None:
        with atomic(draws_output) as temporary:
            draws.to_netcdf(temporary, engine="h5netcdf")
    _report(catalogue, chosen, request)
    return catalogue


def _report(catalogue: pd.DataFrame, scale: Scale, request: Request) -> None:
    """Say how many events got a magnitude, and what to know when using them."""
    log.info(
        "%s of %s got a magnitude; %s a flag.",
        f"{catalogue.md.count():,}",
        counted(len(catalogue), "event"),
        have((catalogue["flags"] != "").sum()),
    )
    unplaced = (catalogue.md.isna() & has_flag(catalogue["flags"], "no_distance")).sum()
    if unplaced:
        warn(
            f"{scale.name} needs distances, and {counted(unplaced, 'event')} had none. Give "
            "--stations and --events. For events with no location, make a scale that needs none: "
            f"`bayesmd calibrate --prior {scale.name}`."
        )
    if scale.borrowed_from:
        log.info(borrowing_note(scale.borrowed_from))
    if request.above is not None:
        log.info(
            "About %s events are above M %g: the sum of p_above.",
            f"{catalogue.p_above.sum():,.0f}",
            request.above,
        )
    elif "population" in catalogue:
        log.info(_POPULATION_NOTES[request.population])
