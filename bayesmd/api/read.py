"""Reads coda durations from bulletins and tables."""

from typing import Unpack

import pandas as pd

from bayesmd.core.errors import counted, log
from bayesmd.core.files import PathLike, check_output
from bayesmd.core.paths import protect_inputs
from bayesmd.formats.read import load_readings
from bayesmd.tables.inputs import ReadingsInput
from bayesmd.tables.option_docs import documented
from bayesmd.tables.options import ReadOptions
from bayesmd.tables.readings import tidy, usable
from bayesmd.tables.references import taken_text
from bayesmd.tables.write import TABLE_SUFFIXES, write_table


@documented
def read(
    sources: ReadingsInput, *, output: PathLike | None = None, **options: Unpack[ReadOptions]
) -> pd.DataFrame:
    """Read coda durations into a readings table, one row per event and channel.

    Input that makes no physical sense draws a `DataWarning` that names the likely cause.

    Returns:
        The readings, with our columns first and then the input's own. A reading that cannot be
        used keeps its row, with no duration and with the reason in ``flags``.

    Raises:
        InputError: An input cannot be read or contains no durations, or `output` is an input.

    Examples:
        >>> import pandas as pd
        >>> import bayesmd
        >>> table = pd.DataFrame({"Event": ["a"], "Sta": ["ABC"], "Coda": [412], "analyst": ["jh"]})
        >>> bayesmd.read(table, duration_unit="0.1s")[["station", "duration_s", "analyst"]]
          station  duration_s analyst
        0     ABC        41.2      jh
    """
    check_output(output, TABLE_SUFFIXES)
    protect_inputs(output, [sources, options])
    readings = load_readings(sources, options, extra="all")
    rows = readings.rows
    used = usable(rows)
    log.info(
        "Read %s of %s at %s; %s.",
        counted(len(used), "duration"),
        counted(used.event_id.nunique(), "event"),
        counted(used.station.nunique(), "station"),
        taken_text(readings.candidates, used.event_id),
    )
    if unused := len(rows) - len(used):
        log.info("The table also has %s that cannot be used.", counted(unused, "row"))
    if without := len(readings.events) - rows.event_id.nunique():
        log.info("No duration, and so no row: %s.", counted(without, "event"))
    table = tidy(rows, readings.own_columns)
    write_table(table, output)
    return table
