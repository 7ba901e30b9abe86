"""Earthquake duration magnitudes with honest error bars.

The names in ``__all__`` are public and stay stable. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayesmd.core.errors import DataWarning, InputError
from bayesmd.core.notebook import show_notes_in_notebook as _show_notes_in_notebook
from bayesmd.core.version import __version__

if TYPE_CHECKING:
    from bayesmd import figures
    from bayesmd.api.bvalue import bvalue
    from bayesmd.api.calibrate import calibrate
    from bayesmd.api.compare import compare
    from bayesmd.api.convert import convert
    from bayesmd.api.demo import demo
    from bayesmd.api.export import export
    from bayesmd.api.fit_relation import fit_relation
    from bayesmd.api.from_posterior import from_posterior
    from bayesmd.api.load_scale import load_scale
    from bayesmd.api.measure import measure
    from bayesmd.api.ml import ml
    from bayesmd.api.mw import mw
    from bayesmd.api.predict import predict
    from bayesmd.api.prior_predictive import prior_predictive
    from bayesmd.api.pymc_model import pymc_model
    from bayesmd.api.read import read
    from bayesmd.api.scales import scales
    from bayesmd.api.simulate import simulate
    from bayesmd.evaluation.comparison import Comparison
    from bayesmd.hazard.bvalue import BValue
    from bayesmd.hazard.relation import Relation
    from bayesmd.scale.base import Scale
    from bayesmd.showcase.result import Demo

__all__ = [
    "BValue",
    "Comparison",
    "DataWarning",
    "Demo",
    "InputError",
    "Relation",
    "Scale",
    "__version__",
    "bvalue",
    "calibrate",
    "compare",
    "convert",
    "demo",
    "export",
    "figures",
    "fit_relation",
    "from_posterior",
    "load_scale",
    "measure",
    "ml",
    "mw",
    "predict",
    "prior_predictive",
    "pymc_model",
    "read",
    "scales",
    "simulate",
]

# Loaded on first use, so that `import bayesmd` and `bayesmd --help` stay instant.
_CLASS_MODULES = {
    "BValue": "hazard.bvalue",
    "Comparison": "evaluation.comparison",
    "Demo": "showcase.result",
    "Relation": "hazard.relation",
    "Scale": "scale.base",
}

_show_notes_in_notebook()


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module("bayesmd.figures")
    if name in __all__:
        module = _CLASS_MODULES.get(name, f"api.{name}")
        return getattr(import_module(f"bayesmd.{module}"), name)
    raise AttributeError(f"module 'bayesmd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
