"""The steps of a conversion: magnitudes by source, the relations, and their results."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, listed, log, warn
from bayesmd.formats.bulletin import Bulletin
from bayesmd.formats.events import read_events
from bayesmd.hazard.magnitudes import SHARED_ERROR
from bayesmd.hazard.relation import RelationDefinition, fit_line
from bayesmd.tables.flags import flag_cells
from bayesmd.tables.inputs import EventsInput
from bayesmd.tables.magnitudes import from_agency, magnitude_type
from bayesmd.tables.options import TableOptions, check_options

# What a b-value needs of a converted M_D: its value without shrinkage, and the scale's error.
UNSHRUNK = ["magnitude_unshrunk", "magnitude_unshrunk_sd", *SHARED_ERROR]

_LARGEST_DEFAULT_SD = 3


class Magnitudes(NamedTuple):
    """Each table is by event, with ``magnitude``, ``sd``, ``shrunk`` and ``source``."""

    catalogue: Bulletin
    by_type: dict[str, pd.DataFrame]  # as the input gives them
    by_calibration: dict[str, pd.DataFrame]  # M_D and best magnitudes, by the type they estimate


def read_magnitudes(
    catalogues: EventsInput, default_sd: float, agency: str | None, options: TableOptions
) -> Magnitudes:
    """Read the catalogues' magnitudes. One that states no error is given `default_sd`."""
    check_options(options, TableOptions)
    if not 0 <= default_sd < _LARGEST_DEFAULT_SD:
        raise InputError(f"--default-sd is {default_sd:g}; give an error such as 0.15.")
    catalogue = read_events(catalogues, options, needs="magnitude")
    rows = from_agency(catalogue.magnitudes, agency).drop_duplicates(["event_id", "type"])
    if rows.sd.isna().any():
        log.info("A magnitude that states no error is given %g (--default-sd).", default_sd)
    names = {"md_unshrunk": "magnitude_unshrunk", "md_unshrunk_sd": "magnitude_unshrunk_sd"}
    known = ["population", "calibrated_to", "best_magnitude", "best_sd", *names, *SHARED_ERROR]
    events = catalogue.events.set_index("event_id").reindex(columns=known).rename(columns=names)
    rows = rows.set_index("event_id")[["magnitude", "sd", "type"]].rename(
        columns={"type": "source"}
    )
    rows = rows.assign(sd=rows.sd.fillna(default_sd), shrunk=False)
    by_type = {str(kind): group for kind, group in rows.groupby("source")}
    if "Md" not in by_type:
        return Magnitudes(catalogue, by_type, {})
    by_type["Md"] = by_type["Md"].join(events[UNSHRUNK])
    by_type["Md"]["shrunk"] = events.population == "calibration"
    best = events.assign(
        magnitude=events.best_magnitude, sd=events.best_sd, source="best", shrunk=True
    )
    estimates = pd.concat([best[by_type["Md"].columns].dropna(subset="magnitude"), by_type["Md"]])
    calibrated_to = events.calibrated_to.reindex(estimates.index).astype("str").fillna("")
    kinds = calibrated_to.map(magnitude_type).to_numpy()
    by_calibration = {str(kind): group for kind, group in estimates.groupby(kinds) if kind}
    return Magnitudes(catalogue, by_type, by_calibration)


def fitted_relations(given: Magnitudes, target: str, seed: int) -> list[RelationDefinition]:
    """Fit a relation to `target` from each other type. One that cannot be fitted is warned of."""
    by_type = given.by_type
    if target not in by_type and target in given.by_calibration:
        return []
    if target not in by_type:
        raise InputError(
            f"No event has a measured {target} to fit a relation on. Add a table that has some, "
            "or give a published --relation, such as syria-ml-to-mw."
        )
    definitions: list[RelationDefinition] = []
    # M_D comes last: if it estimates a type that has a relation, it needs none of its own.
    for source in sorted(by_type, key=lambda kind: kind == "Md"):
        reached = {target, *(relation.source for relation in definitions)}
        if source in ("", target) or (source == "Md" and reached & set(given.by_calibration)):
            continue
        try:
            relation = fit_line(by_type[source], by_type[target], source, target, seed)
        except InputError as error:
            warn(str(error))
        else:
            log.info("%s\n", relation)
            definitions.append(relation.definition)
    return definitions


def converted(relation: RelationDefinition, given: Magnitudes, target: str) -> pd.DataFrame:
    """The `target` magnitudes that one relation gives, by event, with their SDs and flags."""
    if target not in (relation.source, relation.target):
        raise InputError(
            f"{relation.name} gives {relation.target} from {relation.source}, so it cannot give "
            f"{target}. Choose another relation, or give --to {relation.target}."
        )
    backwards = target != relation.target
    source = relation.target if backwards else relation.source
    rows = _rows_for(relation, source, given, target)
    if backwards:
        warn(
            f"{relation.name} was regressed as {relation.target} on {relation.source}, and is used "
            f"backwards, which overstates extreme values. Better fit one with --fit {source}."
        )
    carry = relation.backward if backwards else relation.forward
    magnitude, sd = carry(rows.magnitude, rows.sd)
    low, high = relation.target_range or (-np.inf, np.inf)
    outside = ~(rows.magnitude if backwards else magnitude).between(low, high)
    flags = flag_cells({"backwards": backwards, "out_of_range_magnitude": outside}, rows.index)
    rows = rows.assign(magnitude=magnitude, sd=sd, relation=relation.name, flags=flags)
    rows["source"] = rows.source.replace("", source)
    if "magnitude_unshrunk" not in rows:
        return rows
    return _with_unshrunk_converted(rows, relation, backwards=backwards)


def _with_unshrunk_converted(
    rows: pd.DataFrame, relation: RelationDefinition, *, backwards: bool
) -> pd.DataFrame:
    """Convert the `UNSHRUNK` columns. The error of the relation's line is shared by all events."""
    carry = relation.backward if backwards else relation.forward
    slope = 1 / relation.slope if backwards else relation.slope
    scatter = slope * relation.scatter if backwards else relation.scatter
    source_pivot = rows.scale_pivot.fillna(rows.magnitude_unshrunk.mean())
    pivot, sd_at_pivot = carry(source_pivot, 0 * rows.sd)
    return rows.assign(
        magnitude_unshrunk=carry(rows.magnitude_unshrunk, rows.sd)[0],
        magnitude_unshrunk_sd=slope * rows.magnitude_unshrunk_sd,
        scale_stretch_sd=np.hypot(rows.scale_stretch_sd, relation.slope_sd / relation.slope),
        scale_shift_sd=np.sqrt((slope * rows.scale_shift_sd) ** 2 + sd_at_pivot**2 - scatter**2),
        scale_pivot=pivot,
    )


def _rows_for(
    relation: RelationDefinition, source: str, given: Magnitudes, target: str
) -> pd.DataFrame:
    """The magnitudes of the relation's source type, and the M_D that estimate that type."""
    by_type = given.by_type
    by_calibration = given.by_calibration
    parts = []
    if source in by_type:
        parts.append(by_type[source])
    elif list(by_type) == [""]:  # magnitudes that name no type are taken to be the source
        parts.append(by_type[""])
    if source in by_calibration:
        parts.append(by_calibration[source])
    if not parts:
        raise InputError(
            f"{relation.name} needs {source}, but the input has only {listed(by_type)}."
        )
    rows = pd.concat(parts)
    if source == "Md" and target in by_calibration:
        warn(
            f"The M_D is already calibrated to {target}, so {relation.name} is not applied to it. "
            "Leave out that relation."
        )
        return rows[~rows.index.isin(by_calibration[target].index)]
    if source == "Md" and relation.citation and by_calibration and rows.shrunk.any():
        kind = next(iter(by_calibration))
        warn(
            f"{relation.name} is for another network's duration magnitude, and this M_D is "
            f"calibrated to {kind}. A relation from {kind} would suit it better."
        )
    return rows


def best_by_event(
    given: Magnitudes, relations: list[RelationDefinition], target: str
) -> pd.DataFrame:
    """A measured value if there is one, else the estimate with the least error."""
    unconverted = {"relation": "", "flags": ""}
    estimates = [converted(relation, given, target) for relation in relations]
    if target in given.by_calibration:
        estimates.append(given.by_calibration[target].assign(**unconverted))
    ranked = [pd.concat(estimates).sort_values("sd", kind="stable")] if estimates else []
    if target in given.by_type:
        ranked.insert(0, given.by_type[target].assign(**unconverted))
    rows = pd.concat(ranked)
    best = rows[~rows.index.duplicated()].drop(columns=UNSHRUNK, errors="ignore")
    if "magnitude_unshrunk" not in rows or rows["magnitude_unshrunk"].isna().all():
        return best
    # A b-value needs one kind of magnitude throughout, so it gets the durations' wherever it can.
    unshrunk = rows[UNSHRUNK].dropna(subset="magnitude_unshrunk")
    best = best.join(unshrunk[~unshrunk.index.duplicated()])
    return best.fillna({"magnitude_unshrunk": best.magnitude, "magnitude_unshrunk_sd": best.sd})
