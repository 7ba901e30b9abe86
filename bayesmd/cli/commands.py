"""The commands and their flags. Nothing heavy is imported until one runs."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import bayesmd
from bayesmd.cli.options import (
    MAGNITUDES,
    PLACES,
    REFERENCES,
    TABLE,
    WORKERS,
    Level,
    Model,
    Readings,
    Rule,
    Seed,
    TableOutput,
    Waveforms,
    output,
    sharing,
)
from bayesmd.core.errors import InputError, log
from bayesmd.core.text import aligned

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _deliver(table: Any, path: str | None) -> None:
    """A table that was not written goes to standard output."""
    from bayesmd.tables.write import table_text

    if path is None:
        sys.stdout.write(table_text(table))
    _wrote(path)


def _wrote(path: str | None) -> None:
    if path is not None:
        log.info("Wrote %s", path)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"bayesmd {bayesmd.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Earthquake duration magnitudes with honest error bars. Start with: bayesmd demo"""


@app.command()
def demo(
    folder: Annotated[str, Argument(help="Where to leave the results.")] = "bayesmd-demo",
    seed: Seed = 0,
) -> None:
    """Calibrate on the papers' tables, and measure a synthetic network."""
    print(bayesmd.demo(folder, seed=seed))


@app.command()
@sharing(PLACES, MAGNITUDES, TABLE, WORKERS)
def measure(
    waveforms: Waveforms,
    output: TableOutput = None,
    rule: Annotated[
        str | None, Option(help="auto (the default), snr, level, lapse, anb1, imos or zagros.")
    ] = None,
    ratio: Annotated[float | None, Option(help="End at this multiple of the noise.")] = None,
    level_counts: Annotated[float | None, Option(help="End at this amplitude.")] = None,
    level_m_s: Annotated[float | None, Option(help="End at this ground velocity.")] = None,
    band_hz: Annotated[
        tuple[float, float] | None, Option(help="The filter's corners.", metavar="LOW HIGH")
    ] = None,
    scale: Annotated[str | None, Option(help="Measure as this scale's readings were.")] = None,
    plots: Annotated[
        str | None, Option(help="Draw each event's picks here.", metavar="DIR")
    ] = None,
    **options: Any,
) -> None:
    """Measure coda durations on seismograms."""
    readings = bayesmd.measure(
        waveforms,
        rule=rule,
        ratio=ratio,
        level_counts=level_counts,
        level_m_s=level_m_s,
        band_hz=band_hz,
        scale=scale,
        plots=plots,
        output=output,
        **options,
    )
    _deliver(readings, output)


@app.command()
@sharing(PLACES, MAGNITUDES, REFERENCES, TABLE)
def read(bulletins: Readings, output: TableOutput = None, **options: Any) -> None:
    """Read coda durations from bulletins and tables."""
    _deliver(bayesmd.read(bulletins, output=output, **options), output)


@app.command()
@sharing(PLACES, MAGNITUDES, REFERENCES, TABLE)
def calibrate(
    readings: Readings,
    output: Annotated[str | None, output("The scale to write, such as scale.nc.")] = None,
    model: Model = "hierarchical",
    seed: Seed = 0,
    prior: Annotated[
        str | None, Option(help="Start from this published or earlier scale.", metavar="SCALE")
    ] = None,
    prior_check: Annotated[
        bool, Option("--prior-check", help="Only check that the priors allow the data.")
    ] = False,
    rule: Rule = None,
    distance: Annotated[
        str | None, Option(help="For a regression: hypocentral, epicentral or none.")
    ] = None,
    station_correction: Annotated[
        str | None, Option(help="For a regression: reference, event-mean or none.")
    ] = None,
    **options: Any,
) -> None:
    """Fit a scale to readings that have reference magnitudes."""
    options |= {"prior": prior, "rule": rule, "seed": seed}
    if prior_check:
        _deliver(bayesmd.prior_predictive(readings, model, **options), None)
        return
    options |= {"distance": distance, "station_correction": station_correction}
    print(bayesmd.calibrate(readings, model, output=output, **options))
    _wrote(output)
    if output is None:
        log.info("The scale was not saved; give -o scale.nc to keep it.")


@app.command()
@sharing(PLACES, TABLE)
def predict(
    readings: Readings,
    scale: Annotated[str, Option(help="A scale's file, or a published scale's name.")],
    output: Annotated[
        str | None, output("A table, QuakeML (.xml) or Nordic (.nordic); else printed.")
    ] = None,
    level: Level = 0.9,
    population: Annotated[
        str, Option(help="calibration (least error per event), flat or gutenberg-richter.")
    ] = "calibration",
    b_value: Annotated[float, Option(help="For gutenberg-richter.")] = 1.0,
    station_output: Annotated[
        str | None, Option(help="Also write station magnitudes.", metavar="FILE")
    ] = None,
    draws_output: Annotated[
        str | None, Option(help="Also write joint posterior draws.", metavar="FILE.nc")
    ] = None,
    seed: Seed = 0,
    force: Annotated[bool, Option("--force", help="Accept another duration rule.")] = False,
    **options: Any,
) -> None:
    """Give each event its M_D, with an interval."""
    catalogue = bayesmd.predict(
        readings,
        scale,
        level=level,
        population=population,
        b_value=b_value,
        force=force,
        seed=seed,
        output=output,
        station_output=station_output,
        draws_output=draws_output,
        **options,
    )
    _deliver(catalogue, output)


@app.command()
@sharing(PLACES, MAGNITUDES, REFERENCES, TABLE)
def compare(
    readings: Annotated[
        list[str] | None, Argument(help="Readings; without them, only the scales are compared.")
    ] = None,
    scale: Annotated[list[str] | None, Option(help="A scale's file or name; repeatable.")] = None,
    output: Annotated[
        list[str] | None, output("A report (.html), numbers (.csv, .json) or figure; repeatable.")
    ] = None,
    model: Model = "hierarchical",
    split: Annotated[str, Option(help="folds, or forward in time.")] = "folds",
    folds: Annotated[int, Option(help="How many folds.")] = 5,
    level: Level = 0.9,
    seed: Seed = 0,
    rule: Rule = None,
    **options: Any,
) -> None:
    """Score scales on held-out events, or set them beside each other."""
    options |= {"model": model, "split": split, "folds": folds, "level": level, "rule": rule}
    print(bayesmd.compare(readings, scale, seed=seed, output=output, **options))
    for path in output or []:
        _wrote(path)


@app.command()
def scales(
    name: Annotated[str | None, Argument(help="A scale's name or file; else list them.")] = None,
    output: Annotated[
        str | None, output("A table of the list or the corrections, or a .toml copy to edit.")
    ] = None,
) -> None:
    """List the published scales, or show one scale."""
    from bayesmd.tables.write import write_table

    found = bayesmd.scales(name)
    if isinstance(found, bayesmd.Scale):
        print(found)
        if output and Path(output).suffix.lower() == ".toml":
            found.save(output)
        else:
            write_table(found.station_corrections().reset_index(), output)
    else:
        width = found.formula.str.len().max()
        print(aligned(zip(found["name"], found.formula.str.ljust(width), strict=True), indent=""))
        write_table(found, output)
    _wrote(output)


@app.command()
def export(
    scale: Annotated[str, Argument(help="A scale's file, or a published scale's name.")],
    to: Annotated[str, Option(help="seiscomp, seisan or hypoinverse.")],
    output: Annotated[str | None, output("The configuration to write; else printed.")] = None,
    network: Annotated[str | None, Option(help="The code of stations that have none.")] = None,
    force: Annotated[bool, Option("--force", help="Accept another duration definition.")] = False,
) -> None:
    """Write a scale for SeisComP, SEISAN or Hypoinverse."""
    text = bayesmd.export(scale, to, network=network, force=force, output=output)
    if output is None:
        sys.stdout.write(text)
    _wrote(output)


@app.command()
def simulate(
    output: TableOutput = None,
    n_events: Annotated[int, Option("--events", help="How many earthquakes occur.")] = 200,
    n_stations: Annotated[int, Option("--stations", help="How many stations there are.")] = 10,
    min_magnitude: Annotated[float, Option(help="The smallest true magnitude.")] = 1.5,
    max_magnitude: Annotated[float, Option(help="The largest.")] = 6.0,
    b_value: Annotated[float, Option(help="Of the true magnitudes; 0 is uniform.")] = 1.0,
    intercept: Annotated[float, Option(help="Of the true scale.")] = -0.9,
    slope: Annotated[float, Option(help="Magnitude per log10 duration.")] = 2.0,
    distance_slope: Annotated[float, Option(help="Magnitude per km.")] = 0.002,
    station_spread: Annotated[float, Option(help="SD of stations, in log10 duration.")] = 0.08,
    pick_scatter: Annotated[float, Option(help="SD of a pick, in log10 duration.")] = 0.06,
    event_scatter: Annotated[float, Option(help="SD that an event's codas share.")] = 0.15,
    reference_sd: Annotated[float, Option(help="Error of the reference magnitudes.")] = 0.1,
    reference_share: Annotated[float, Option(help="Share of events with a reference.")] = 1.0,
    outlier_share: Annotated[float, Option(help="Share of picks that are far off.")] = 0.0,
    censor_at_s: Annotated[float | None, Option(help="Records end this long after P.")] = None,
    detection_slope: Annotated[
        float, Option(help="Rise of the detection threshold per tenfold distance.")
    ] = 0.0,
    gain_change: Annotated[float, Option(help="A step in one station's magnitudes.")] = 0.0,
    radius_km: Annotated[float, Option(help="The network's size.")] = 100.0,
    seed: Seed = 0,
    network_seed: Annotated[int | None, Option(help="Keep it to reuse the stations.")] = None,
) -> None:
    """Make a synthetic readings table whose truth is known."""
    _deliver(bayesmd.simulate(**locals()), output)


Plots = Annotated[str | None, Option(help="Draw each event's fits here.", metavar="DIR")]
StationOutput = Annotated[
    str | None, Option(help="Also write each station's values.", metavar="FILE")
]


@app.command()
@sharing(PLACES, TABLE, WORKERS)
def mw(
    waveforms: Waveforms,
    output: TableOutput = None,
    station_output: StationOutput = None,
    plots: Plots = None,
    component: Annotated[str, Option(help="vertical or horizontal.")] = "vertical",
    density_kg_m3: Annotated[float, Option(help="At the source.")] = 2700.0,
    vs_km_s: Annotated[float, Option(help="S velocity at the source.")] = 3.5,
    q0: Annotated[float, Option(help="Q at 1 Hz.")] = 200.0,
    q_exponent: Annotated[float, Option(help="Q grows as frequency to this power.")] = 0.5,
    kappa_s: Annotated[float, Option(help="Attenuation near the surface.")] = 0.03,
    window_s: Annotated[float, Option(help="The length of the S window.")] = 10.0,
    **options: Any,
) -> None:
    """Moment magnitudes from S-wave spectra."""
    given = dict(locals())
    _deliver(bayesmd.mw(**given.pop("options"), **given), output)


@app.command()
@sharing(PLACES, TABLE, WORKERS)
def ml(
    waveforms: Waveforms,
    output: TableOutput = None,
    station_output: StationOutput = None,
    plots: Plots = None,
    component: Annotated[str, Option(help="horizontal or vertical.")] = "horizontal",
    curve: Annotated[
        str | None, Option(help="A table of distance and minus_log_a0; else IASPEI's curve.")
    ] = None,
    station_terms: Annotated[
        str | None, Option(help="A table of station and correction, or 'fit'.")
    ] = None,
    **options: Any,
) -> None:
    """Local magnitudes from Wood-Anderson amplitudes."""
    given = dict(locals())
    _deliver(bayesmd.ml(**given.pop("options"), **given), output)


@app.command()
@sharing({"agency": MAGNITUDES["agency"]}, TABLE)
def convert(
    catalogues: Annotated[list[str], Argument(help="Catalogues, bulletins or reference tables.")],
    output: Annotated[str | None, output("A table or, with --fit, a .toml relation.")] = None,
    to: Annotated[str, Option(help="The magnitude type to end with.")] = "Mw",
    relation: Annotated[
        list[str] | None, Option(help="A relation's name or file; repeatable. Else fitted here.")
    ] = None,
    fit: Annotated[
        str | None, Option(help="Only fit and show the relation from this type.", metavar="TYPE")
    ] = None,
    default_sd: Annotated[float, Option(help="The error of a magnitude that states none.")] = 0.15,
    level: Level = 0.9,
    seed: Seed = 0,
    **options: Any,
) -> None:
    """Convert magnitudes to one type, or fit a relation between two."""
    options |= {"default_sd": default_sd, "seed": seed, "output": output}
    if fit is None:
        _deliver(bayesmd.convert(catalogues, relation, to=to, level=level, **options), output)
    elif relation:
        raise InputError("--fit makes a relation and --relation applies one. Give only one.")
    else:
        print(bayesmd.fit_relation(catalogues, fit, to, **options))
        _wrote(output)


@app.command()
@sharing(TABLE)
def bvalue(
    catalogues: Annotated[list[str], Argument(help="Catalogues or bulletins.")],
    output: Annotated[
        list[str] | None, output("Numbers (.csv, .json) or a figure (.png, .pdf); repeatable.")
    ] = None,
    magnitude: Annotated[
        str | None, Option(help="The type to use; by default the commonest.", metavar="TYPE")
    ] = None,
    completeness: Annotated[float | None, Option(help="If known; else it is estimated.")] = None,
    level: Level = 0.9,
    seed: Seed = 0,
    **options: Any,
) -> None:
    """Completeness, and the Gutenberg-Richter a and b, with intervals."""
    options |= {"magnitude": magnitude, "completeness": completeness, "level": level}
    print(bayesmd.bvalue(catalogues, seed=seed, output=output, **options))
    for path in output or []:
        _wrote(path)
