"""Writes a scale in the syntax of SeisComP, SEISAN or Hypoinverse."""

from pathlib import Path
from typing import Unpack

import pandas as pd

from bayesmd.bayes.exporting import SYSTEMS, check_duration_definition, formula_for
from bayesmd.bayes.loading import open_scale
from bayesmd.core.errors import choose, listed, log, warn
from bayesmd.core.files import PathLike, check_output, safe_name, write_file
from bayesmd.core.paths import protect_inputs
from bayesmd.formats import systems
from bayesmd.formats.read import load_readings
from bayesmd.scale.base import ScaleInput
from bayesmd.tables.inputs import ReadingsInput
from bayesmd.tables.option_docs import documented
from bayesmd.tables.options import ReadOptions, check_options


@documented
def export(
    scale: ScaleInput,
    to: str,
    *,
    readings: ReadingsInput | None = None,
    network: str | None = None,
    channels: str | None = None,
    force: bool = False,
    output: PathLike | None = None,
    **options: Unpack[ReadOptions],
) -> str:
    """Write the linear formula closest to a scale, as another system's configuration.

    Its comments say how to install it, and how far it departs from the scale at each size.

    Returns:
        The configuration, as text.

    Raises:
        InputError: The scale defines durations in another way than the system, or an output
            would replace an input.

    Examples:
        >>> import bayesmd
        >>> print(bayesmd.export("norway", "seisan").splitlines()[-2])
        RESET TEST(08)=3.160000
    """
    check_options(options, ReadOptions)
    system = choose("system", to, SYSTEMS)
    check_output(output)
    table_path = _corrections_path(output)
    beside = table_path if output is not None and system == "hypoinverse" else None
    check_output(beside)
    protect_inputs([output, beside], [scale, readings, options])
    chosen = open_scale(scale)
    check_duration_definition(chosen, system, force)
    loaded = None if readings is None else load_readings(readings, options, blind=True)
    fit = formula_for(chosen, SYSTEMS[system], loaded)
    formula = f"M_D = {fit.formula.text('R' if system == 'seisan' else 'D')}."
    corrections = _with_given_codes(fit.corrections, network, channels)
    departure = fit.departure.lines(corrections.correction, systems.left_out(corrections, system))
    log.info("%s %s", formula, "\n  ".join(departure))
    if not chosen.converged:
        warn(f"The calibration of {chosen.name} did not converge.")
    notes = [f"bayesmd: {safe_name(chosen.name)}. {formula}", *departure]
    if system == "seisan":
        text = systems.seisan(fit.formula, [f"bayesmd: {formula}", *departure])
    elif system == "seiscomp":
        text = systems.seiscomp(fit.formula, corrections, notes, chosen.ranges)
    else:
        table = systems.hypoinverse_corrections(corrections)
        text = systems.hypoinverse(fit.formula, table_path.name if table else None, notes)
        if beside is None:  # the table must not be read as commands
            text += "".join(f"* {table_path.name}: {line}\n" for line in table.splitlines())
        elif table:
            write_file(beside, table)
    if output is not None:
        write_file(output, text)
    return text


def _corrections_path(output: PathLike | None) -> Path:
    """Return the path of Hypoinverse's table of corrections, beside its commands."""
    commands = Path(output or "scale.hyp")
    return commands.with_name(safe_name(commands.stem) + ".fmc")


def _with_given_codes(
    corrections: pd.DataFrame, network: str | None, channels: str | None
) -> pd.DataFrame:
    """Return the corrections, with the user's network and channels for stations that have none."""
    if network and (bare := corrections.network == "").any():
        log.info(
            "These stations get the network code %s: %s. If some belong to another network, "
            "give --readings instead.",
            network,
            listed(corrections.station[bare].unique()),
        )
        corrections = corrections.assign(network=corrections.network.mask(bare, network))
    if channels:
        known = corrections.channels.astype("str").str.contains(r"\w{3}")
        given = channels.upper().replace(" ", "")
        corrections = corrections.assign(channels=corrections.channels.where(known, given))
    return corrections
