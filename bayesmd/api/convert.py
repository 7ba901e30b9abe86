"""Brings magnitudes of several types to one."""

from typing import Unpack

import pandas as pd
from scipy import special

from bayesmd.core.errors import check_level, check_seed, choose, log
from bayesmd.core.files import PathLike, as_list, check_output
from bayesmd.core.paths import protect_inputs
from bayesmd.hazard.convert import UNSHRUNK, best_by_event, fitted_relations, read_magnitudes
from bayesmd.hazard.relation import (
    RelationsInput,
    load_relation,
)
from bayesmd.tables.columns import ORIGIN
from bayesmd.tables.inputs import EventsInput
from bayesmd.tables.magnitudes import magnitude_type
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import TableOptions
from bayesmd.tables.write import TABLE_SUFFIXES, write_table

_TARGETS = ("Mw", "ML", "Md")
_DEFAULTS = defaults_of("convert")


@documented
def convert(
    catalogues: EventsInput,
    relations: RelationsInput | None = None,
    *,
    to: str = _DEFAULTS["to"],
    default_sd: float = _DEFAULTS["default_sd"],
    agency: str | None = None,
    level: float = _DEFAULTS["level"],
    seed: int = _DEFAULTS["seed"],
    output: PathLike | None = None,
    **options: Unpack[TableOptions],
) -> pd.DataFrame:
    """Make a catalogue in one magnitude type, such as Mw.

    An event keeps a measured value of that type. Otherwise it gets the conversion with the
    smallest error. An M_D from `predict` counts as the type that it is ``calibrated_to``.

    Returns:
        One row for each event, with ``event_id``, the origin, ``mw``, ``mw_sd``, ``mw_lower``,
        ``mw_upper``, ``level``, ``source`` (the magnitude that was used), ``relation`` and
        ``flags``. The columns that `bvalue` needs are converted too.

    Raises:
        InputError: An input cannot be read, no relation leads to `to`, or `output` is an input.

    Examples:
        >>> import bayesmd, pandas as pd
        >>> events = pd.DataFrame({"event_id": ["a", "b"], "ml": [3.0, 4.0], "mw": [None, 4.1]})
        >>> bayesmd.convert(events, "syria-ml-to-mw")[["event_id", "mw", "source"]]
          event_id   mw source
        0        a  3.5     ML
        1        b  4.1     Mw
    """
    check_output(output, TABLE_SUFFIXES)
    protect_inputs(output, [catalogues, relations])
    check_level(level)
    check_seed(seed)
    target = choose("magnitude type", magnitude_type(to), _TARGETS)
    given = read_magnitudes(catalogues, default_sd, agency, options)
    definitions = list(map(load_relation, as_list(relations)))
    best = best_by_event(given, definitions or fitted_relations(given, target, seed), target)
    name = target.lower()
    half_width = special.ndtri((1 + level) / 2) * best.sd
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
        .join(best.filter(UNSHRUNK).round(4))
    )
    table = given.catalogue.events[["event_id", *ORIGIN]].join(values, on="event_id")
    table = table.fillna({"source": "", "relation": "", "flags": "no_convertible_magnitude"})
    counts = table.source.replace("", "none").value_counts()
    log.info("Sources: %s.", ", ".join(f"{count:,} {kind}" for kind, count in counts.items()))
    write_table(table, output)
    return table
