"""Finds a scale by its name or its file."""

from bayesmd.core import definitions
from bayesmd.formats.scalefile import damaged, is_scale_file, open_scale_file
from bayesmd.scale.agency import read_settings
from bayesmd.scale.base import Scale, ScaleInput
from bayesmd.scale.definition import ScaleDefinition
from bayesmd.scale.formula import FormulaScale


def open_scale(scale: ScaleInput) -> Scale:
    """A scale from a published name, a TOML file, an agency's settings, or a ``scale.nc``."""
    if isinstance(scale, Scale):
        return scale
    path = definitions.locate("scale", scale)
    if path.suffix.lower() == ".toml":
        return FormulaScale(definitions.load(ScaleDefinition, "scale", path))
    if not is_scale_file(path):
        return FormulaScale(read_settings(path))
    from bayesmd.bayes.scale import BayesianScale
    from bayesmd.bayes.stored.netcdf import from_tree

    tree = open_scale_file(path)
    try:
        if tree.attrs["kind"] == "bayesian":
            stored = BayesianScale(*from_tree(tree, path.stem))
            stored.correction_draws()  # so that a file which lacks a part fails here
            stored.warn_if_faulty()
            return stored
        definition = ScaleDefinition.model_validate_json(tree.attrs["definition"])
        event_ids = tree["constant_data"]["event_id"].to_numpy().tolist()
        return FormulaScale(definition.model_copy(update={"name": path.stem}), event_ids)
    except (KeyError, ValueError, AttributeError):
        raise damaged(path) from None
