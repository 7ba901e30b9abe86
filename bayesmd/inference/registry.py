"""Finds a scale by its name or its file."""

import pandas as pd

from bayesmd.core import definitions
from bayesmd.core.files import PathLike
from bayesmd.formats.scalefile import damaged, open_scale_file
from bayesmd.formulas.definition import ScaleDefinition
from bayesmd.formulas.formula_scale import FormulaScale
from bayesmd.formulas.scale import Scale


def load_scale(scale: Scale | PathLike) -> Scale:
    """Load a published scale by name, a TOML file of one's own, or a ``scale.nc``."""
    if isinstance(scale, Scale):
        return scale
    path = definitions.locate("scale", scale)
    if path.suffix.lower() == ".toml":
        return FormulaScale(definitions.load(ScaleDefinition, "scale", path))
    from bayesmd.inference.bayesian_scale import BayesianScale

    tree = open_scale_file(path)
    try:
        if tree.attrs["kind"] == "bayesian":
            return BayesianScale.from_datatree(tree, path.stem)
        definition = ScaleDefinition.model_validate_json(tree.attrs["definition"])
        event_ids = tree["constant_data"]["event_id"].to_numpy().tolist()
        return FormulaScale(definition.model_copy(update={"name": path.stem}), event_ids)
    except (KeyError, ValueError, AttributeError):
        raise damaged(path) from None


def scales(name: PathLike | None = None) -> pd.DataFrame | Scale:
    """A table of the published scales or, given a name or a file, that scale."""
    if name is not None:
        return load_scale(name)
    published = (
        FormulaScale(definitions.load(ScaleDefinition, "scale", path))
        for path in definitions.shipped("scale").values()
    )
    rows = [
        (s.name, s.definition.title, s.formula_text(), s.definition.citation) for s in published
    ]
    return pd.DataFrame(rows, columns=["name", "title", "formula", "citation"])
