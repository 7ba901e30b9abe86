"""The commands. Each calls the function of its name, and prints the result.

A docstring here is the command's help. The flags come from the table of options, and a flag with
no value is left out of the call.
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bayesmd
from bayesmd.core.errors import InputError, log
from bayesmd.core.paths import protect_inputs
from bayesmd.core.text import aligned
from bayesmd.tables.option_table import OPTIONS

if TYPE_CHECKING:
    import pandas as pd


def demo(**arguments: Any) -> None:
    """Show what bayesmd does, in under a minute.

    It takes a synthetic network from seismograms to a catalogue. It also
    calibrates on the real tables of two papers.

    Example:
      bayesmd demo
    """
    print(bayesmd.demo(**arguments))


def measure(output: str | None = None, **arguments: Any) -> None:
    """Measure coda durations on seismograms.

    A rule says where a coda ends. Choose one with --rule:
      auto    At 3 times the noise; a weak coda ends lower. The default.
      snr     At 2 times the noise, or at --ratio times the noise.
      level   At a fixed amplitude: --level-counts or --level-m-s.
      lapse   As snr, but the duration starts at the origin time, not at P.
      anb1    At 1.1 times the noise, as at Anbar station in Iraq.
      imos    At 1.1 times the noise, in peak amplitude at 0.1-1 Hz (Iraq).
      zagros  At 1.05 times the noise, in mean amplitude (Iran).

    Example:
      bayesmd measure data --events ev.xml --stations st.xml -o readings.csv
    """
    _deliver(bayesmd.measure(output=output, **arguments), output)


def read(output: str | None = None, **arguments: Any) -> None:
    """Read coda durations from bulletins and tables.

    It reads Nordic (SEISAN), Hypoinverse, HYPO71, HYPOELLIPSE, NonLinLoc,
    QuakeML, SAC markers, CSV and Excel. It finds the format by itself.

    Example:
      bayesmd read collect.out -o readings.csv
    """
    _deliver(bayesmd.read(output=output, **arguments), output)


def calibrate(prior_check: bool, output: str | None = None, **arguments: Any) -> None:
    """Fit your network's scale to events that have ML or Mw.

    Give the readings of all your events. The small events need no reference
    magnitude, and they make the scale better for small events.

    The models, for --model:
      hierarchical   The Bayesian scale. The default.
      network        The same, and it also uses which stations read an event.
      least-squares  The method of the published scales.
      orthogonal     Regression that allows errors in the durations too.

    Example:
      bayesmd calibrate readings.csv -o scale.nc
    """
    if prior_check:
        taken = [option.name for option in OPTIONS["prior_predictive"]]
        arguments = {name: value for name, value in arguments.items() if name in taken}
        _deliver(bayesmd.prior_predictive(**arguments), None)
        return
    print(bayesmd.calibrate(output=output, **arguments))
    _report_written(output)
    if output is None:
        log.info("The scale was not saved; give -o scale.nc to keep it.")


def predict(output: str | None = None, **arguments: Any) -> None:
    """Give each event its M_D, with an interval.

    Example:
      bayesmd predict readings.csv --scale scale.nc -o catalogue.csv
    """
    _deliver(bayesmd.predict(output=output, **arguments), output)


def export(output: str | None = None, **arguments: Any) -> None:
    """Write a scale for SeisComP, SEISAN or Hypoinverse.

    These programs take only a linear formula, so the closest one is written.
    Comments in the file say how to install it.

    Example:
      bayesmd export scale.nc --to seisan -o reset-lines.txt
    """
    text = bayesmd.export(output=output, **arguments)
    if output is None:
        sys.stdout.write(text)
    _report_written(output)


def compare(output: Sequence[str] = (), **arguments: Any) -> None:
    """Test scales on held-out events, or show how two scales differ.

    With readings, each method is fitted without some events, and then tested
    on those events. Without readings, give --scale two times or more.

    Examples:
      bayesmd compare readings.csv -o report.html
      bayesmd compare --scale scale.nc --scale lee-1972 -o scales.html
    """
    print(bayesmd.compare(output=output, **arguments))
    _report_written(*output)


def scales(name: str | None = None, output: str | None = None) -> None:
    """List the published scales, or show one scale.

    Examples:
      bayesmd scales
      bayesmd scales lee-1972
    """
    from bayesmd.tables.write import write_table

    protect_inputs(output, name)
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
    _report_written(output)


def simulate(output: str | None = None, **arguments: Any) -> None:
    """Make synthetic readings, whose true magnitudes are known.

    Example:
      bayesmd simulate --events 500 --reference-share 0.3 -o synthetic.csv
    """
    _deliver(bayesmd.simulate(output=output, **arguments), output)


def ml(output: str | None = None, **arguments: Any) -> None:
    """Compute local magnitudes (ML) from Wood-Anderson amplitudes.

    It needs instrument responses. Give the result to calibrate --references.

    Example:
      bayesmd ml data --events ev.xml --stations st.xml -o ml.csv
    """
    _deliver(bayesmd.ml(output=output, **arguments), output)


def mw(output: str | None = None, **arguments: Any) -> None:
    """Compute moment magnitudes (Mw) from S-wave spectra.

    It needs instrument responses. Give the result to calibrate --references.

    Example:
      bayesmd mw data --events ev.xml --stations st.xml -o mw.csv
    """
    _deliver(bayesmd.mw(output=output, **arguments), output)


def convert(
    to: str, level: float, fit: str | None = None, output: str | None = None, **arguments: Any
) -> None:
    """Convert all magnitudes to one type, such as Mw.

    Examples:
      bayesmd convert catalogue.csv bulletin.out -o mw-catalogue.csv
      bayesmd convert bulletin.out --fit ML -o ml-to-mw.toml
    """
    if fit is None:
        _deliver(bayesmd.convert(to=to, level=level, output=output, **arguments), output)
    elif "relations" in arguments:
        raise InputError("--fit makes a relation and --relation applies one. Give only one.")
    else:
        print(bayesmd.fit_relation(source=fit, target=to, output=output, **arguments))
        _report_written(output)


def bvalue(output: Sequence[str] = (), **arguments: Any) -> None:
    """Estimate the b-value, the completeness Mc and annual rates.

    Example:
      bayesmd bvalue catalogue.csv --above 3 --above 4 -o b.png
    """
    print(bayesmd.bvalue(output=output, **arguments))
    _report_written(*output)


def _deliver(table: "pd.DataFrame", path: str | None) -> None:
    """Print a table that was not written to a file."""
    from bayesmd.tables.write import table_text

    if path is None:
        sys.stdout.write(table_text(table))
    _report_written(path)


def _report_written(*paths: str | None) -> None:
    for path in paths:
        if path is not None:
            log.info("Wrote %s", path)
