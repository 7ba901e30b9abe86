"""The model's terms. Every file in this package is found by itself."""

import inspect
import pkgutil
from importlib import import_module
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, PlainSerializer

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import Preset, default_settings
from bayesmd.bayes.model.terms.base import (
    TERM_CLASSES,
    EventTerm,
    PooledTerm,
    Term,
    side_by_side,
    with_constant,
)
from bayesmd.core.errors import InputError, unknown

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def learn_terms(readings: EventReadings, preset: Preset) -> list[Term]:
    """The terms that the preset asks for and the readings can inform, in the preset's order."""
    terms = [term for kind in _wanted_classes(preset) for term in kind.learn(readings, preset)]
    names = [term.name for term in terms]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"{preset.name} has two terms that are named {repeated[0]!r}. Rename or leave out one."
        )
    terms = [x.with_limits(readings) if isinstance(x, EventTerm) else x for x in terms]
    columns = [term.column(readings) for term in EventTerm.among(terms)]
    covariates = with_constant(np.nan_to_num(side_by_side(columns, readings.n_events)))
    covariates[~readings.is_fitted] = 0
    return [
        term.orthogonalised(readings, covariates) if isinstance(term, PooledTerm) else term
        for term in terms
    ]


def _wanted_classes(preset: Preset) -> list[type[Term]]:
    """Those that the preset turns on, and then those that have no switch."""
    classes = [kind for kind in TERM_CLASSES.values() if not inspect.isabstract(kind)]
    switches = [*default_settings()["terms"], *(kind.switch for kind in classes if kind.switch)]
    for name in preset.terms:
        if name not in switches:
            raise InputError(f"{preset.name}: {unknown('term', name, dict.fromkeys(switches))}")
    turned_on = [name for name, wanted in preset.terms.items() if wanted]
    return [kind for switch in [*turned_on, ""] for kind in classes if kind.switch == switch]


def _restored(stored: Any) -> Term:
    if isinstance(stored, Term):
        return stored
    fields = dict(stored)
    return TERM_CLASSES[fields.pop("kind")](**fields)


# A term as a field of a stored definition, with the name of its class as ``kind``.
StoredTerm = Annotated[
    Term,
    BeforeValidator(_restored),
    PlainSerializer(lambda term: {"kind": type(term).__name__, **term.model_dump()}),
]
