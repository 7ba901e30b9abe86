"""Fits a relation between two magnitude types."""

from typing import Unpack

from bayesmd.core.errors import InputError, check_seed, listed
from bayesmd.core.files import PathLike, check_output
from bayesmd.core.paths import protect_inputs
from bayesmd.hazard.convert import read_magnitudes
from bayesmd.hazard.relation import Relation, fit_line
from bayesmd.tables.inputs import EventsInput
from bayesmd.tables.magnitudes import magnitude_type
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import TableOptions

_DEFAULTS = defaults_of("fit_relation")


@documented
def fit_relation(
    catalogues: EventsInput,
    source: str,
    target: str = _DEFAULTS["target"],
    *,
    default_sd: float = _DEFAULTS["default_sd"],
    agency: str | None = None,
    seed: int = _DEFAULTS["seed"],
    output: PathLike | None = None,
    **options: Unpack[TableOptions],
) -> Relation:
    """Fit a line between two magnitude types, allowing for the errors of both.

    Returns:
        A `Relation`. Its ``fits`` also has ordinary and orthogonal regression, for comparison.

    Raises:
        InputError: An input cannot be read, fewer than eight events have both types, or `output`
            is an input.

    Examples:
        >>> import bayesmd, numpy as np, pandas as pd
        >>> ml = np.linspace(2, 5, 30)
        >>> relation = bayesmd.fit_relation(pd.DataFrame({"ml": ml, "mw": 1 + 0.7 * ml}), "ML")
        >>> relation.fits.slope.round(1).tolist()
        [0.7, 0.7, 0.7]
    """
    check_output(output, [".toml"])
    protect_inputs(output, catalogues)
    check_seed(seed)
    source = magnitude_type(source)
    target = magnitude_type(target)
    by_type = read_magnitudes(catalogues, default_sd, agency, options).by_type
    for kind in (source, target):
        if kind not in by_type:
            raise InputError(f"No event has a magnitude of type {kind}. Found: {listed(by_type)}.")
    relation = fit_line(by_type[source], by_type[target], source, target, seed)
    if output is not None:
        relation.save(output)
    return relation
