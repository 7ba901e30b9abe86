"""Flags and warnings for readings that are unlike a Bayesian scale's own."""

import numpy as np

from bayesmd.bayes.model.basis import Basis
from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.periods import Steps
from bayesmd.bayes.model.sites import UNSEEN
from bayesmd.bayes.predictive.event_inputs import is_untied
from bayesmd.core.errors import listed, warn
from bayesmd.scale.estimate import any_by_event

_CLEARLY_BEYOND_SDS = 0.25


def quality_flags(readings: EventReadings, design: Design, basis: Basis) -> dict[str, np.ndarray]:
    """For each flag, which events get it. It warns of new stations and of unknown levels."""
    rows = readings.rows
    event = design.event
    unseen = design.site == UNSEEN
    if unseen.any():
        warn(
            f"The calibration never saw station {listed(rows.station[unseen].unique())}, "
            "so its readings get a lower weight and a flag."
        )
    no_level = np.isnan(design.level) & ~unseen
    if no_level.any():
        warn(
            f"The end levels at {listed(rows.station[no_level].unique())} are missing, or of "
            "another sensor or unit than in the calibration, so those readings get a lower weight."
        )
    flags = {
        "unseen_station": any_by_event(unseen, event),
        "no_level": any_by_event(no_level, event),
        "lower_bound": ~any_by_event(~design.bound, event),
        "beyond_references": (np.abs(design.beyond) > _CLEARLY_BEYOND_SDS).any(axis=1),
        "untied_stations": is_untied(design, basis.untied_sites),
        "duration_step": Steps.at(design.origins, basis.periods).step != 0,
    }
    for term in basis.terms:
        for flag, where in term.flags(readings).items():
            flags[flag] = flags.get(flag, False) | where
    return flags
