"""Earthquake duration magnitudes with honest error bars.

The names in ``__all__`` are public and stay stable. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayesmd.core.errors import DataWarning, InputError
from bayesmd.core.version import __version__

if TYPE_CHECKING:
    from bayesmd import figures
    from bayesmd.coda.measure import measure
    from bayesmd.evaluation.comparison import Comparison
    from bayesmd.evaluation.simulate import simulate
    from bayesmd.formats.read import read
    from bayesmd.formulas.scale import Scale
    from bayesmd.hazard.bvalue import bvalue
    from bayesmd.hazard.convert import convert, fit_relation
    from bayesmd.inference.calibrate import calibrate, prior_predictive, pymc_model
    from bayesmd.inference.export import export
    from bayesmd.inference.predict import predict
    from bayesmd.inference.registry import load_scale, scales
    from bayesmd.report.compare import compare
    from bayesmd.report.demo import demo
    from bayesmd.source.ml import ml
    from bayesmd.source.mw import mw

__all__ = [
    "Comparison",
    "DataWarning",
    "InputError",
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
_HOMES = {
    "Comparison": "evaluation.comparison",
    "Scale": "formulas.scale",
    "bvalue": "hazard.bvalue",
    "calibrate": "inference.calibrate",
    "compare": "report.compare",
    "convert": "hazard.convert",
    "demo": "report.demo",
    "export": "inference.export",
    "fit_relation": "hazard.convert",
    "load_scale": "inference.registry",
    "measure": "coda.measure",
    "ml": "source.ml",
    "mw": "source.mw",
    "predict": "inference.predict",
    "prior_predictive": "inference.calibrate",
    "pymc_model": "inference.calibrate",
    "read": "formats.read",
    "scales": "inference.registry",
    "simulate": "evaluation.simulate",
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module("bayesmd.figures")
    if name in _HOMES:
        return getattr(import_module(f"bayesmd.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'bayesmd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
