"""The model's terms. Every file in this package is found by itself."""

import inspect
import pkgutil
from importlib import import_module
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import Preset, default_settings
from bayesmd.bayes.model.terms.base import TERM_CLASSES, EventTerm, Term
from bayesmd.core.errors import InputError, unknown

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def learn_terms(readings: EventReadings, preset: Preset) -> list[Term]:
    """The terms that the preset asks for and the readings can inform, in the preset's order."""
    classes = [kind for kind in TERM_CLASSES.values() if not inspect.isabstract(kind)]
    switches = [*default_settings()["terms"], *(kind.switch for kind in classes if kind.switch)]
    for name in preset.terms:
        if name not in switches:
            raise InputError(f"{preset.name}: {unknown('term', name, dict.fromkeys(switches))}")
    return [
        term.limited_to(readings) if isinstance(term, EventTerm) else term
        for switch in [*(name for name, wanted in preset.terms.items() if wanted), ""]
        for kind in classes
        if kind.switch == switch
        for term in kind.learn(readings, preset)
    ]


def _restored(stored: Any) -> Term:
    if isinstance(stored, Term):
        return stored
    fields = dict(stored)
    return TERM_CLASSES[fields.pop("kind")](**fields)


StoredTerm = Annotated[
    Term,
    BeforeValidator(_restored),
    PlainSerializer(lambda term: {"kind": type(term).__name__, **term.model_dump()}),
]
