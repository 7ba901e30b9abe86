"""Tables with no header row: recognising one, and guessing its columns for the user to check."""

import re
from collections.abc import Sequence

import numpy as np

from bayesmd.tables.columns import TIME_PARTS, MissingColumns

SKIPPED = "-"

_VALUE = re.compile(r"[+-]?\.?\d[\d.,:/TZ+-]*")
_LEAST_SHARE_OF_VALUES = 0.25  # a header has fewer numbers and dates among its cells
_TIME_RANGES = [(1900, 2100), (1, 12), (1, 31), (0, 24), (0, 59), (0, 61)]


class NoHeader(MissingColumns):
    """A table's first line holds data, and `--header` does not name its columns."""


def is_data(cells: Sequence[str]) -> bool:
    """Whether a line's cells look like values, and not like headings."""
    n_values = sum(bool(_VALUE.fullmatch(cell.strip())) for cell in cells)
    return len(cells) > 1 and n_values >= _LEAST_SHARE_OF_VALUES * len(cells)


def given_headings(
    rows: list[list[str]], headers: Sequence[str], wanted: Sequence[str], name: str
) -> list[str]:
    """Of the user's `headers`, the one that has as many names as the table has columns."""
    width = len(rows[0])
    options = [[word.strip() for word in header.split(",")] for header in headers]
    if fitting := [names for names in options if len(names) == width]:
        names = max(fitting, key=lambda names: len(set(names) & set(wanted)))
        # A name that starts with _ is neither one of our columns nor one of the user's own.
        return [f"_{at}" if word in (SKIPPED, "") else word for at, word in enumerate(names)]
    guess = _guess([row for row in rows if len(row) == width], wanted)
    counts = f", and --header names {len(options[0])}" if options else ""
    raise NoHeader(
        f"{name} has no header row. It has {width} columns{counts}. Name them in order, with "
        f"{SKIPPED} for one to skip. Check this guess first: --header {','.join(guess)}"
    )


def _numbers(cells: Sequence[str]) -> np.ndarray:
    """The cells as numbers, or all NaN if any is not one."""
    try:
        return np.array([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return np.full(len(cells), np.nan)


def _guess(rows: list[list[str]], wanted: Sequence[str]) -> list[str]:
    """A name for each column, from the range and the spelling of its values. It is only a hint."""
    columns = [[cell.strip() for cell in column] for column in zip(*rows, strict=True)]
    values = list(map(_numbers, columns))
    decimals = [max(len(cell.partition(".")[2]) for cell in column) for column in columns]
    names = [SKIPPED] * len(columns)

    def could_be(at: int, low: float, high: float) -> bool:
        """Whether this column has no name yet, and all its values are in this range."""
        unnamed = 0 <= at < len(names) and names[at] == SKIPPED
        return unnamed and bool(((values[at] >= low) & (values[at] <= high)).all())

    def name_first(name: str, candidates: Sequence[int]) -> None:
        """Give `name`, if it is wanted, to the first candidate that has none yet."""
        if name in wanted and (unnamed := [at for at in candidates if names[at] == SKIPPED]):
            names[unnamed[0]] = name

    everywhere = range(len(names))
    for at in everywhere:
        if all(could_be(at + step, *limits) for step, limits in enumerate(_TIME_RANGES)):
            names[at : at + len(TIME_PARTS)] = TIME_PARTS
    for name, pattern in (
        ("origin_time", r"\d+[-/]\d+[-/]\d+[T ]\d.*|\d+:\d+.*"),
        ("date", r"\d+[-/]\d+[-/]\d+|(19|20)\d\d[01]\d[0-3]\d"),
    ):
        if "year" not in names:
            name_first(name, [at for at in everywhere if re.fullmatch(pattern, columns[at][0])])
    pairs = [at for at in everywhere if could_be(at, -90, 90) and could_be(at + 1, -180, 360)]
    pairs = [at for at in pairs if min(decimals[at : at + 2]) >= 2]
    if pairs:
        at = max(pairs, key=lambda at: min(decimals[at : at + 2]))
        names[at : at + 2] = "latitude", "longitude"
        if could_be(at + 2, -10, 800):
            name_first("depth_km", [at + 2])
    texts = [at for at in everywhere if np.isnan(values[at]).all() and names[at] == SKIPPED]
    codes = [at for at in texts if re.fullmatch(r"[A-Z][A-Z\d]{2,4}", columns[at][0])]
    if "duration_s" in wanted or "event_id" not in wanted:
        name_first("station", codes)
        name_first("network", [at for at in texts if len(columns[at][0]) == 2])
    magnitudes = [
        at for at in everywhere if could_be(at, -3, 9.5) and decimals[at] and values[at].any()
    ]
    name_first("reference_magnitude", magnitudes)
    counters = [at for at in everywhere if could_be(at, 1, np.inf) and not decimals[at]]
    name_first("event_id", [at for at in texts if at not in codes] + counters)
    name_first("duration_s", [at for at in everywhere if could_be(at, 1, 5000)])
    return names
