"""Turns a file or a DataFrame into a frame with our column names and types."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, listed, warn
from bayesmd.core.files import as_list
from bayesmd.tables import clocks, headings, times
from bayesmd.tables.columns import (
    COLUMNS,
    MAGNITUDE_COLUMNS,
    TIME_PARTS,
    MissingColumns,
    normalise,
    states_unit,
)
from bayesmd.tables.grid import Grid, read_grid
from bayesmd.tables.headerless import given_headings
from bayesmd.tables.numbers import MISSING, decimal_mark, parse_numbers
from bayesmd.tables.options import TableOptions, duration_factor, reversed_column
from bayesmd.tables.own_columns import Extra, read_own_columns
from bayesmd.tables.source_lines import located
from bayesmd.tables.weights import as_fractions
from bayesmd.tables.write import unguarded

WHEN = ["origin_time", "date", *TIME_PARTS]

_TRUTH = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "1,0", "x", "wahr", "vrai"], True)
_TRUTH |= dict.fromkeys(["false", "f", "no", "n", "0", "0.0", "0,0", "falsch", "faux"], False)
_TRUTH |= dict.fromkeys(MISSING, False) | {"verdadero": True, "falso": False}
_CLOCK_S = {"hour": 3600, "minute": 60, "second": 1}
_FEWEST_TO_SHOW_CLOCKS = 8  # fewer five-digit numbers could all fit a clock by chance
_EMPTY = {"text": ("", "str"), "number": (np.nan, float), "boolean": (False, bool)}


@dataclass(frozen=True)
class Table:
    """A table under our column names, beside its own headings."""

    name: str
    headings: list[str]
    rows: pd.DataFrame
    rejected: dict[str, np.ndarray]  # by column: the rows whose value could not be used

    def require(self, *columns: str, prefix: str = "", advice: str = "") -> None:
        """Refuse the table if it lacks a column. `prefix` goes before the name in ``--column``."""
        for column in columns:
            if column not in self.rows:
                raise MissingColumns(
                    f"{self.name} has no {column} column; its headings are "
                    f"{listed(map(repr, self.headings), 14)}. Rename one, or give "
                    f"--column {prefix}{column}=HEADING.{advice}"
                )


def complete(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Add any of `names` that is absent, empty, and fill the holes in text and booleans."""
    columns = {}
    for name in names:
        empty, dtype = _EMPTY.get(COLUMNS[name].kind, (pd.NaT, times.TIME))
        if name not in frame:
            columns[name] = pd.Series(empty, frame.index, dtype)
        elif frame[name].dtype != dtype or (COLUMNS[name].kind == "text" and frame[name].hasnans):
            columns[name] = frame[name].where(frame[name].notna(), empty).astype(dtype)
    return frame.assign(**columns)


def read_table(
    source: bytes | pd.DataFrame,
    name: str,
    wanted: Sequence[str],
    options: TableOptions,
    extra: Extra = (),
    *,
    of_stations: bool = False,
) -> Table:
    """Read the `wanted` columns that the table has. Unusable cells are reported and left empty."""
    grid = open_grid(source, name, wanted, options)
    return parse_grid(grid, name, wanted, options, extra, of_stations=of_stations)


def open_grid(
    source: bytes | pd.DataFrame, name: str, wanted: Sequence[str], options: TableOptions
) -> Grid:
    """The headings and the unparsed cells of a file or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return _frame_grid(source)
    return read_grid(
        source,
        name,
        lambda line: headings.recognised(line, wanted, options.get("columns") or {}),
        options.get("encoding"),
        lambda rows: given_headings(rows, as_list(options.get("header")), wanted, name),
    )


def parse_grid(
    grid: Grid,
    name: str,
    wanted: Sequence[str],
    options: TableOptions,
    extra: Extra = (),
    *,
    of_stations: bool = False,
) -> Table:
    """Find the `wanted` columns and any `extra` ones, and give each its type and our unit."""
    mapping = options.get("columns") or {}
    mapping = headings.own_coordinates(mapping, grid.headings, of_stations=of_stations)
    found = headings.assign(grid, wanted, mapping, name)
    _check_mapping(mapping, grid, wanted, name)
    factor = duration_factor(options) if "duration_s" in found else 1
    if factor != 1:
        at, _ = found["duration_s"]
        if states_unit(grid.headings[at], "duration_s"):
            warn(
                f"{name}: the heading {grid.headings[at]!r} states its unit, so --duration-unit "
                "is not used. If the heading is wrong, change it to 'duration'."
            )
        else:
            found["duration_s"] = at, factor
    cells = {ours: grid.cells[at] for ours, (at, _) in found.items()}
    parser = _Parser(name, cells, grid.decimal_comma_likely, options)
    columns = {
        ours: parser.column(ours, factor) for ours, (_, factor) in found.items() if ours not in WHEN
    }
    origin_time = parser.origin_time()
    if origin_time is not None:
        columns["origin_time"] = origin_time
    taken = {at for at, _ in found.values()}
    # A magnitude that was not wanted must not slip in as a user's own column.
    never = [] if extra == "all" else MAGNITUDE_COLUMNS
    columns |= read_own_columns(grid, taken, extra, parser.mark, never)
    rows = located(pd.DataFrame(columns, grid.cells.index), name, grid.cells.index)
    return Table(name, grid.headings, rows.reset_index(drop=True), parser.rejected)


def _check_mapping(
    mapping: Mapping[str, str], grid: Grid, wanted: Sequence[str], name: str
) -> None:
    """Refuse a ``--column`` that is written backwards, and warn of one that names no heading."""
    known = set(map(normalise, grid.headings))
    for ours, theirs in mapping.items():
        if normalise(theirs) in known:
            continue
        if normalise(ours) in known and theirs in wanted:
            raise reversed_column(ours, theirs)
        if ours in wanted:
            warn(
                f"{name} has no heading {theirs!r}, so --column {ours}={theirs} is not used there."
            )


def _frame_grid(frame: pd.DataFrame) -> Grid:
    """A DataFrame as a grid. Its rows count from 1, and a named index becomes a column."""
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    for at in cells:
        if cells[at].dtype.kind not in "fiuM":
            cells[at] = cells[at].astype("str").fillna("").str.strip()
    return Grid([str(heading) for heading in frame.columns], cells)


def _is_text(cells: pd.Series) -> bool:
    return isinstance(cells.dtype, pd.StringDtype)


def _as_text(cells: pd.Series) -> pd.Series:
    if _is_text(cells):
        return cells
    return cells.astype("str").fillna("").str.removesuffix(".0")


class _Parser:
    """Turns cells into values, and reports and records those that cannot be used."""

    def __init__(
        self, name: str, cells: dict[str, pd.Series], comma_likely: bool, options: Mapping[str, Any]
    ) -> None:
        self.name = name
        self.cells = cells
        self.date_order = options.get("date_order")
        self.weights = options.get("weights")
        self.rejected: dict[str, np.ndarray] = {}
        numeric = [
            column
            for ours, column in cells.items()
            if COLUMNS[ours].kind != "text" and _is_text(column)
        ]
        self.mark: str | None = "."
        if any(column.str.contains(",", regex=False).any() for column in numeric):
            self.mark = decimal_mark(numeric) or ("," if comma_likely else None)

    def column(self, ours: str, factor: float = 1.0) -> pd.Series:
        """The values of one column. `factor` converts its numbers to our unit."""
        kind = COLUMNS[ours].kind
        if kind == "number":
            return self._numbers(ours, factor)
        if kind == "time":
            return self._instants_s(ours, factor)
        text = _as_text(self.cells[ours])
        if kind == "boolean":
            truth = text.str.lower().map(_TRUTH)
            self._reject(ours, truth.isna(), "is neither true nor false")
            return truth.eq(True)
        text = unguarded(text)
        return text.mask(text == "--", "") if ours == "location" else text

    def _reject(self, ours: str, bad: pd.Series, problem: str) -> None:
        """Report and record the `bad` cells, apart from those that only mean "missing"."""
        text = _as_text(self.cells[ours][bad])
        text = text[~text.str.lower().isin(MISSING)]
        self.rejected[ours] = self.rejected.get(ours, False) | bad.index.isin(text.index)
        if len(text):
            where = listed(f"{line} ({value[:30]})" for line, value in text.items())
            warn(f"{self.name}, line {where}: {ours} {problem}, so it is not used.")

    def _numbers(self, ours: str, factor: float) -> pd.Series:
        """Numbers, which may bear a unit or a hemisphere. Those out of range become NaN."""
        cells = self.cells[ours]
        column = COLUMNS[ours]
        if not _is_text(cells):
            values = cells.astype(float)
        elif ours in ("latitude", "longitude") and cells.str.contains("[NSEW\u00b0]$").any():
            degrees = parse_numbers(cells.str.rstrip("NSEW\u00b0 "), self.mark, self.name)
            values = degrees.mask(cells.str.contains("[SW]$"), -degrees)
        elif column.units and cells.str.contains(r"\d ?[a-z]+\.?$").any():  # such as "45 s"
            parts = cells.str.extract(r"^(.*?) ?([a-z]*)\.?$").fillna("")
            by_cell = parts[1].map({**column.units, "": factor}).astype(float)
            values = parse_numbers(parts[0], self.mark, self.name) * by_cell / factor
        else:
            values = parse_numbers(cells, self.mark, self.name)
        if ours == "duration_s" and _is_text(cells):
            unread = values.isna() & (cells != "")
            if unread.any():  # such as 1:41
                values = values.fillna(clocks.lengths_s(cells[unread]) / factor)
        if ours == "weight":
            values = as_fractions(values, self.weights, self.name)
        self._reject(ours, ~np.isfinite(values), "is not a number")
        values = values.where(np.isfinite(values))
        values = values if factor == 1 else (values * factor).round(9)
        if ours == "depth_km" and values.median() > column.high:
            raise InputError(f"{self.name}: the depths look like metres. Head them 'depth (m)'.")
        outside = (values < column.low) | (values > column.high)
        low = "above 0" if 0 < column.low < 0.01 else f"from {column.low:g}"
        high = f" up to {column.high:g}" if np.isfinite(column.high) else ""
        self._reject(ours, outside, f"is a placeholder or out of range ({low}{high})")
        return values.mask(outside)

    def _times(self, ours: str) -> pd.Series:
        cells = self.cells[ours]
        if cells.dtype.kind == "M":
            return times.as_times(cells)
        values = times.parse_times(_as_text(cells), self.date_order, self.name)
        self._reject(ours, values.isna(), "is not a date such as 2021-05-07T19:48:44")
        return values

    def _has_clock(self, ours: str) -> bool:
        """Whether any cell of this column is a time of day."""
        if ours not in self.cells:
            return False
        return _as_text(self.cells[ours].drop_duplicates()).str.fullmatch(times.CLOCK).any()

    def _clock_s(self, ours: str) -> pd.Series:
        values = times.clock_s(_as_text(self.cells[ours]))
        self._reject(ours, values.isna(), "is not a time of day such as 19:48:44.5")
        return values

    def _instants_s(self, ours: str, factor: float) -> pd.Series:
        """P and coda-end times: seconds, times of day or full dates, of which only gaps matter."""
        if _is_text(self.cells[ours]):
            self.cells[ours] = clocks.with_colons(self.cells[ours])
        self._unpack_instants()
        if self._has_clock(ours):
            return self._clock_s(ours)
        if _as_text(self.cells[ours]).str.contains(r"\d[:/]\d|\d-\d\d-").any():
            return pd.Series(times.epoch_s(self._times(ours)), self.cells[ours].index)
        return self._numbers(ours, factor)

    def _unpack_instants(self) -> None:
        """Rewrite numbers such as 150612 as clocks if all fit one, unless that could be chance."""
        texts = {x: _as_text(self.cells[x]) for x in ("p_time", "coda_end") if x in self.cells}
        both = pd.concat(texts, axis=0)
        if not clocks.is_packed(both) or not both.str.match(r"\d{5}").any():
            return
        found = clocks.unpacked(both)
        is_clear = both.str.match(r"\d{6}").any() or len(both) >= _FEWEST_TO_SHOW_CLOCKS
        if found is not None and is_clear:
            self.cells |= {name: found[name] for name in texts}

    def _take_as_clock(self, date: pd.Series) -> None:
        """Rewrite a time column beside a date as ``hh:mm:ss``, unless it repeats that date."""
        text = _as_text(self.cells["origin_time"])
        if not clocks.is_packed(text):
            self.cells["origin_time"] = clocks.with_colons(text)
        elif not (times.spreadsheet_times(text).dt.normalize() == date).any():
            if (found := clocks.unpacked(text)) is None:
                raise self._not_clocks()
            self.cells["origin_time"] = found.mask(found == "", text)

    def _not_clocks(self) -> InputError:
        text = _as_text(self.cells["origin_time"])
        line = (text != "").idxmax()
        return InputError(
            f"{self.name}, line {line}: the origin_time column has {text[line]!r} beside the date, "
            "which is no clear time of day. Write its times as 15:06:12."
        )

    def origin_time(self) -> pd.Series | None:
        """The origin times, from whichever columns of dates and times there are; or None."""
        if {"year", "month", "day"} <= set(self.cells):
            days = pd.DataFrame({part: self.column(part) for part in TIME_PARTS[:3]})
            days["year"] = times.full_years(days.year)
            date = pd.to_datetime(days, utc=True, errors="coerce").astype(times.TIME)
        elif "date" in self.cells:
            date = self._times("date")
        elif self._has_clock("origin_time"):
            warn(f"{self.name} has times of day but no dates. Give --column date=HEADING.")
            return None
        else:
            return self._times("origin_time") if "origin_time" in self.cells else None
        if "origin_time" in self.cells and self.cells["origin_time"].dtype.kind != "M":
            self._take_as_clock(date)
        if "hour" in self.cells and self._has_clock("hour"):
            date = date.dt.normalize() + pd.to_timedelta(self._clock_s("hour"), unit="s")
        elif "hour" in self.cells:
            seconds = sum(
                self.column(x) * unit_s for x, unit_s in _CLOCK_S.items() if x in self.cells
            )
            date = date.dt.normalize() + pd.to_timedelta(seconds, unit="s")
        elif "origin_time" not in self.cells and self._has_clock("p_time"):
            return None  # the date is that of the picks, and its midnight is no origin time
        if self._has_clock("origin_time"):
            date = date.dt.normalize() + pd.to_timedelta(self._clock_s("origin_time"), unit="s")
        elif "origin_time" in self.cells:
            full = self._times("origin_time")
            if ((full - date).abs() > pd.Timedelta(days=2)).mean() > 0.5:
                raise self._not_clocks()
            date = full.fillna(date)
        return date.dt.round("us").astype(times.TIME)
