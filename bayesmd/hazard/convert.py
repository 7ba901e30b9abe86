"""Brings magnitudes of several types to one."""

from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import special

from bayesmd.core.errors import InputError, check_level, check_seed, choose, listed, log, warn
from bayesmd.core.files import PathLike, as_list, check_output
from bayesmd.formats.bulletin import Bulletin
from bayesmd.formats.events import read_events
from bayesmd.hazard.relation import Relation, RelationDefinition, fit_line, load_relation
from bayesmd.tables.columns import ORIGIN
from bayesmd.tables.magnitudes import from_agency, magnitude_type
from bayesmd.tables.options import TableOptions, check_options
from bayesmd.tables.places import add_flag
from bayesmd.tables.write import TABLE_SUFFIXES, write_table

_TARGETS = ("Mw", "ML", "Md")


def fit_relation(
    catalogues: Any,
    source: str,
    target: str = "Mw",
    *,
    default_sd: float = 0.15,
    agency: str | None = None,
    seed: int = 0,
    output: PathLike | None = None,
    **options: Unpack[TableOptions],
) -> Relation:
    """Fit `target` on `source` with errors in both, beside ordinary and orthogonal regression.

    The other arguments are as for `convert`; `output` is a ``.toml`` file that it can apply.
    """
    check_output(output, [".toml"])
    check_seed(seed)
    source, target = magnitude_type(source), magnitude_type(target)
    _, by_type = _magnitudes(catalogues, default_sd, agency, options)
    for kind in (source, target):
        if kind not in by_type:
            raise InputError(f"No event has a magnitude of type {kind}. Found: {listed(by_type)}.")
    relation = fit_line(by_type[source], by_type[target], source, target, seed)
    if output is not None:
        relation.save(output)
    return relation


def convert(
    catalogues: Any,
    relations: Any = None,
    *,
    to: str = "Mw",
    default_sd: float = 0.15,
    agency: str | None = None,
    level: float = 0.9,
    seed: int = 0,
    output: PathLike | None = None,
    **options: Unpack[TableOptions],
) -> pd.DataFrame:
    """A catalogue in one magnitude type, with each event's best source named in ``source``.

    A measured value is always kept. Otherwise the conversion with the least error is taken.

    Args:
        catalogues: One or several catalogues, bulletins or references tables, joined by event id.
        relations: Names, TOML files or results of `fit_relation`. Without any, a relation is
            fitted from each other type on the events that have both.
        to: ``Mw``, ``ML`` or ``Md``; it names the columns, as in ``mw`` and ``mw_sd``.
        default_sd: The error of a magnitude that states none.
        agency: Use only this agency's magnitudes.
        level: The probability inside the interval.
        seed: For fitted relations.
        output: A table to write.
        **options: `columns`, `date_order` and `encoding`.
    """
    check_output(output, TABLE_SUFFIXES)
    check_level(level)
    check_seed(seed)
    target = choose("magnitude type", magnitude_type(to), _TARGETS)
    catalogue, by_type = _magnitudes(catalogues, default_sd, agency, options)
    definitions = list(map(load_relation, as_list(relations))) or _fitted(by_type, target, seed)
    candidates = [_converted(relation, by_type, target) for relation in definitions]
    ranked = [pd.concat(candidates).sort_values("sd", kind="stable")] if candidates else []
    if target in by_type:
        ranked.insert(0, by_type[target].assign(source=target, relation="", flags=""))
    best = pd.concat(ranked)
    best = best[~best.index.duplicated()]
    if best.shrunk.any():
        warn(
            "Some M_D lean toward their calibration's mean, which would bias a b-value of the "
            "result. For one, run `predict` with --population flat first."
        )
    name, half_width = target.lower(), special.ndtri((1 + level) / 2) * best.sd
    columns = {name: best.magnitude, f"{name}_sd": best.sd}
    columns |= {
        f"{name}_lower": best.magnitude - half_width,
        f"{name}_upper": best.magnitude + half_width,
    }
    values = (
        pd.DataFrame(columns)
        .round(3)
        .assign(level=level)
        .join(best[["source", "relation", "flags"]])
    )
    table = catalogue.events[["event_id", *ORIGIN]].join(values, on="event_id")
    table = table.fillna({"source": "", "relation": "", "flags": "no_convertible_magnitude"})
    counts = table.source.replace("", "none").value_counts()
    log.info("Sources: %s.", ", ".join(f"{count:,} {kind}" for kind, count in counts.items()))
    write_table(table, output)
    return table


def _magnitudes(
    catalogues: Any, default_sd: float, agency: str | None, options: TableOptions
) -> tuple[Bulletin, dict[str, pd.DataFrame]]:
    """For each type: ``magnitude``, ``sd`` and ``shrunk`` by event."""
    check_options(options, TableOptions)
    if not 0 <= default_sd < 3:
        raise InputError(f"--default-sd is {default_sd:g}; give an error such as 0.15.")
    catalogue = read_events(catalogues, options, needs="magnitude")
    rows = from_agency(catalogue.magnitudes, agency).drop_duplicates(["event_id", "type"])
    if rows.sd.isna().any():
        log.info("A magnitude that states no error is given %g (--default-sd).", default_sd)
    events = catalogue.events
    shrunk_ids = (
        events.event_id[events.population == "calibration"] if "population" in events else []
    )
    rows = rows.assign(
        sd=rows.sd.fillna(default_sd), shrunk=rows.event_id.isin(shrunk_ids) & (rows.type == "Md")
    )
    groups = rows.set_index("event_id").groupby("type")[["magnitude", "sd", "shrunk"]]
    return catalogue, {str(kind): group for kind, group in groups}


def _fitted(by_type: dict[str, pd.DataFrame], target: str, seed: int) -> list[RelationDefinition]:
    if target not in by_type:
        raise InputError(
            f"No event has a measured {target} to fit a relation on. Add a table that has some, "
            "or give a published --relation, such as syria-ml-to-mw."
        )
    definitions = []
    for source in (kind for kind in by_type if kind and kind != target):
        try:
            relation = fit_line(by_type[source], by_type[target], source, target, seed)
        except InputError as error:
            warn(str(error))
        else:
            log.info("%s\n", relation)
            definitions.append(relation.definition)
    return definitions


def _converted(
    relation: RelationDefinition, by_type: dict[str, pd.DataFrame], target: str
) -> pd.DataFrame:
    if target not in (relation.source, relation.target):
        raise InputError(
            f"{relation.name} gives {relation.target} from {relation.source}, so it cannot give "
            f"{target}. Choose another relation, or give --to {relation.target}."
        )
    backwards = target != relation.target
    source = relation.target if backwards else relation.source
    if source not in by_type and list(by_type) != [""]:
        raise InputError(
            f"{relation.name} needs {source}, but the input has only {listed(by_type)}."
        )
    given = by_type.get(source, by_type.get(""))
    assert given is not None
    if backwards:
        warn(
            f"{relation.name} was regressed as {relation.target} on {relation.source}, and is used "
            f"backwards, which overstates extreme values. Better fit one with --fit {source}."
        )
    magnitude, sd = (relation.backward if backwards else relation.forward)(
        given.magnitude, given.sd
    )
    low, high = relation.target_range or (-np.inf, np.inf)
    outside = ~(given.magnitude if backwards else magnitude).between(low, high)
    flags = add_flag(
        pd.Series("backwards" * backwards, given.index, "str"), outside, "out_of_range_magnitude"
    )
    return given.assign(
        magnitude=magnitude, sd=sd, source=source, relation=relation.name, flags=flags
    )
