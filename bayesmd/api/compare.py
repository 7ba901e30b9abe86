"""Compares scales, and writes the result in any of its forms."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import pandas as pd

from bayesmd import figures
from bayesmd.bayes.loading import open_scale
from bayesmd.bayes.model.preset import configured
from bayesmd.bayes.model.terms.user_columns import column_names
from bayesmd.core.errors import InputError, check_level, check_seed
from bayesmd.core.files import PathLike, as_list, check_output, write_file
from bayesmd.core.paths import protect_inputs
from bayesmd.core.plotting import FIGURE_SUFFIXES
from bayesmd.evaluation.comparison import Comparison
from bayesmd.evaluation.methods import cross_validate_methods, without_readings
from bayesmd.formats.read import load_readings
from bayesmd.report.page import render
from bayesmd.scale.base import ScalesInput
from bayesmd.tables.inputs import Outputs, ReadingsInput
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import ReadOptions, check_options
from bayesmd.tables.stations import locate_stations
from bayesmd.tables.write import TABLE_SUFFIXES, write_table

_DEFAULTS = defaults_of("compare")


@documented
def compare(
    readings: ReadingsInput | None = None,
    scales: ScalesInput | None = None,
    *,
    model: PathLike = _DEFAULTS["model"],
    split: str = _DEFAULTS["split"],
    folds: int = _DEFAULTS["folds"],
    level: float = _DEFAULTS["level"],
    seed: int = _DEFAULTS["seed"],
    rule: str | None = None,
    covariates: str | Sequence[str] = (),
    draws: int | None = None,
    chains: int | None = None,
    output: Outputs | None = None,
    **options: Unpack[ReadOptions],
) -> Comparison:
    """Test scales on held-out events or, without readings, show how they differ.

    The Bayesian scale, two kinds of least squares and orthogonal regression are fitted without
    some events, and tested on those. The agency's own magnitudes and the given scales are tested
    on the same events. Further tests hide the references of the smaller, the earlier, the western
    and the farther half of the events.

    Returns:
        A `Comparison`. Print it for the verdict.

    Raises:
        InputError: An input cannot be read, too few events have a reference magnitude, there is
            nothing to compare, or an output is an input.

    Examples:
        >>> import bayesmd
        >>> comparison = bayesmd.compare(scales=["lee-1972", "norway"])
        >>> list(comparison.scales)
        ['lee-1972', 'norway']
    """
    check_options(options, ReadOptions)
    check_level(level)
    check_seed(seed)
    for path in as_list(output):
        check_output(path, (".html", ".json", *TABLE_SUFFIXES, *FIGURE_SUFFIXES))
    protect_inputs(as_list(output), [readings, scales, model, options])
    given = [open_scale(scale) for scale in as_list(scales)]
    if as_list(readings):
        preset = configured(model, covariates=covariates, draws=draws, chains=chains)
        extra = [*column_names(preset), *(name for scale in given for name in scale.covariates)]
        loaded = load_readings(readings, options, extra=extra)
        comparison = cross_validate_methods(loaded, given, preset, rule, split, folds, level, seed)
        if loaded.stations is not None:
            sites = loaded.rows[["network", "station"]].drop_duplicates()
            comparison.stations = pd.concat(
                [sites, locate_stations(sites, loaded.stations)], axis=1
            )
    elif len(given) < 2:
        raise InputError("There is nothing to compare. Give readings, or --scale at least twice.")
    else:
        comparison = without_readings(given, level)
    for path in as_list(output):
        _write(comparison, path)
    return comparison


def _write(comparison: Comparison, path: PathLike) -> None:
    """Write the comparison in the form that the path's suffix names."""
    suffix = Path(path).suffix.lower()
    scored = len(comparison.scores) > 0
    if suffix == ".html":
        write_file(path, render(comparison))
    elif suffix == ".json":
        write_file(path, comparison.to_json())
    elif suffix in FIGURE_SUFFIXES:
        (figures.scores if scored else figures.scale_differences)(comparison, path)
    else:
        write_table(
            comparison.scores.round(4).reset_index() if scored else comparison.differences, path
        )
