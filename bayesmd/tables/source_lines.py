"""Where each row came from, so that a problem can be reported with its lines."""

import pandas as pd

from bayesmd.core.errors import listed, warn

SOURCE = "_source"
LINE = "_line"


def located(frame: pd.DataFrame, source: object, lines: object) -> pd.DataFrame:
    """The frame with two more columns: each row's file and line."""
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
    """Warn of a problem with these rows, if there are any, and name their lines."""
    if len(rows):
        warn(f"{place(rows)}: {problem}")
