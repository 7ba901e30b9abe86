"""Where each row came from, so that a problem can be reported with its lines."""

import numpy as np
import pandas as pd

from bayesmd.core.errors import listed, warn

SOURCE = "_source"
LINE = "_line"


def located(frame: pd.DataFrame, source: object, lines: object) -> pd.DataFrame:
    return frame.assign(**{SOURCE: pd.Series(str(source), frame.index, "str"), LINE: lines})


def place(rows: pd.DataFrame) -> str:
    """Such as ``a.csv, lines 3, 7``."""
    return listed(
        (
            f"{source}, line{'s' if len(lines) > 1 else ''} {listed(lines)}"
            for source, lines in rows.groupby(SOURCE, sort=False)[LINE]
        ),
        most=3,
    )


def report(rows: pd.DataFrame, problem: str) -> None:
    if len(rows):
        warn(f"{place(rows)}: {problem}")


def add_flag(flags: pd.Series, where: object, flag: str) -> pd.Series:
    """Append `flag` to the ``;``-separated flags of the rows that `where` marks."""
    chosen = pd.Series(np.broadcast_to(np.asarray(where, bool), len(flags)), flags.index, copy=True)
    if not chosen.any():
        return flags
    chosen &= ~(";" + flags + ";").str.contains(f";{flag};", regex=False)
    return flags.mask(chosen, (flags + ";" + flag).str.lstrip(";"))
