"""Lists the published scales."""

import pandas as pd

from bayesmd.bayes.loading import open_scale
from bayesmd.core import definitions
from bayesmd.core.files import PathLike
from bayesmd.scale.base import Scale
from bayesmd.scale.definition import ScaleDefinition
from bayesmd.scale.formula import FormulaScale
from bayesmd.tables.option_docs import documented


@documented
def scales(name: PathLike | None = None) -> pd.DataFrame | Scale:
    """List the published scales, or give one of them.

    Returns:
        Without `name`, a table with ``name``, ``title``, ``formula`` and ``citation``. With it,
        that `Scale`.

    Raises:
        InputError: The name is not known, or the file cannot be read.

    Examples:
        >>> import bayesmd
        >>> bayesmd.scales().name.head(3).tolist()
        ['alaska', 'anb1', 'dominican']
    """
    if name is not None:
        return open_scale(name)
    published = (
        FormulaScale(definitions.load(ScaleDefinition, "scale", path))
        for path in definitions.shipped("scale").values()
    )
    rows = [
        (s.name, s.definition.title, s.formula_text(), s.definition.citation) for s in published
    ]
    return pd.DataFrame(rows, columns=["name", "title", "formula", "citation"])
