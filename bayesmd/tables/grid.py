"""Finds the header and the cells of a CSV, TSV, pasted or xlsx table."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, listed, log, warn
from bayesmd.core.files import MAX_INPUT_BYTES, decode, too_large
from bayesmd.tables.columns import MissingColumns
from bayesmd.tables.headerless import is_data

MAX_COLUMNS = 2000
MAX_LINE_CHARACTERS = 2**18
MAX_WORKBOOK_CELLS = 20_000_000
_HEADER_WITHIN_LINES = 60
_HEADER_WITHIN_CHARACTERS = 2**20
_MOST_HEADER_CHARACTERS = 100_000  # the csv module refuses a much longer field
_CONVINCING_HEADINGS = 2  # one known word may stand in any line by chance
_LEAST_SHARE_OF_EVEN_ROWS = 0.8
_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_TOTALS = ("total", "totals", "total:", "grand total", "average")
_BLANKS = r"\s+"
_SEPARATORS = (",", ";", "\t", "|", _BLANKS)

Recognise = Callable[[Sequence[str]], int]
NameColumns = Callable[[list[list[str]]], list[str]]  # from a headerless table's first rows


@dataclass(frozen=True)
class Grid:
    """A table's headings and cells, before any cell is parsed."""

    headings: list[str]
    cells: pd.DataFrame  # columns by position; the index is the line number
    decimal_comma_likely: bool = False


def read_grid(
    content: bytes, name: str, recognise: Recognise, encoding: str | None, name_columns: NameColumns
) -> Grid:
    """The grid in a file. Its header is the early line of which `recognise` knows the most."""
    if content.startswith(_XLSX_SIGNATURE):
        return _workbook(content, name, recognise, name_columns)
    if content.startswith(_XLS_SIGNATURE):
        raise InputError(f"{name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    text = decode(content, name, encoding)
    if not text.strip():
        raise InputError(f"{name} is empty. Check that it was saved.")
    if "\0" in text:
        if re.search("[\x01-\x08]", text[:_HEADER_WITHIN_CHARACTERS]) or "\0" * 8 in text:
            raise InputError(f"{name} is binary, not a table or a bulletin. Check the path.")
        line = text.count("\n", 0, text.index("\0")) + 1
        warn(f"{name}, line {line} contains a NUL character, which is ignored. Check that line.")
        text = text.replace("\0", "")
    return _delimited(_without_huge_lines(text, name), name, recognise, name_columns)


def _without_huge_lines(text: str, name: str) -> str:
    """The text without lines so long that the parsers would run out of memory or time."""
    parts = []
    numbers = []
    start = 0
    for probe in range(0, len(text) - MAX_LINE_CHARACTERS, MAX_LINE_CHARACTERS):
        if probe >= start and text.find("\n", probe, probe + MAX_LINE_CHARACTERS) < 0:
            parts.append(text[start : text.rfind("\n", 0, probe) + 1])
            numbers.append(text.count("\n", 0, probe) + 1)
            end = text.find("\n", probe)
            start = len(text) if end < 0 else end
    if not numbers:
        return text
    problem = f"{name}, line {listed(numbers)} is over {MAX_LINE_CHARACTERS:,} characters long"
    text = "".join([*parts, text[start:]])
    if text.strip().count("\n") < 1:
        raise InputError(f"{problem}. Check its cells and its line ends.")
    warn(f"{problem}, so it is left out. Check its cells.")
    return text


def _headerless_rows(top: list[str]) -> tuple[int, str, list[list[str]]] | None:
    """Where the data start, their separator and their first rows, if no header is above them."""
    filled = [at for at, line in enumerate(top) if line.strip() and line[0] not in "#%"]
    for separator in (";", "\t", "|", ",", _BLANKS):
        rows = [_split(top[at], separator) for at in filled[:-1] or filled]  # the last may be cut
        n_even = sum(len(row) == len(rows[0]) for row in rows)
        if rows and is_data(rows[0]) and n_even > _LEAST_SHARE_OF_EVEN_ROWS * len(rows):
            return filled[0], separator, rows
    return None


def _split(line: str, separator: str) -> list[str]:
    if separator == _BLANKS:
        return line.split()
    return next(
        csv.reader([line[:_MOST_HEADER_CHARACTERS]], delimiter=separator, skipinitialspace=True), []
    )


def _find_header(
    text: str, recognise: Recognise, name_columns: NameColumns
) -> tuple[int, str, list[str]]:
    """The position of the line before the data, the separator and the headings."""
    lines = text[:_HEADER_WITHIN_CHARACTERS].split("\n")[:_HEADER_WITHIN_LINES]
    top = [line[:_MOST_HEADER_CHARACTERS] for line in lines]
    n_known = {
        (separator, at): recognise(_split(line, separator)[:MAX_COLUMNS])
        for separator in _SEPARATORS
        for at, line in enumerate(top)
    }

    def merit(candidate: tuple[str, int]) -> tuple[bool, int]:
        # Blanks are a last resort: the words of a title often look like headings.
        is_convincing = n_known[candidate] >= _CONVINCING_HEADINGS and candidate[0] != _BLANKS
        return is_convincing, n_known[candidate]

    separator, header_at = max(n_known, key=merit)  # of equals, the first
    known = n_known[separator, header_at]
    if known < _CONVINCING_HEADINGS and (headerless := _headerless_rows(top)):
        first_at, separator, rows = headerless
        return first_at - 1, separator, name_columns(rows)
    if not known:
        separator = max(_SEPARATORS[:-1], key=top[header_at].count)
    return header_at, separator, _split(top[header_at], separator)


def _delimited(text: str, name: str, recognise: Recognise, name_columns: NameColumns) -> Grid:
    """The grid of a text table."""
    header_at, separator, headings = _find_header(text, recognise, name_columns)
    # Kept as one block of bytes: a list of lines would take three times the memory.
    body = b"".join(text.encode().split(b"\n", header_at + 1)[header_at + 1 :])
    by_blanks = separator == _BLANKS
    mark = separator.encode()
    lines = io.BytesIO(body)
    widths = np.fromiter((len(x.split()) if by_blanks else x.count(mark) + 1 for x in lines), int)
    width = max(len(headings), widths.max(initial=0))
    if by_blanks and (widths[widths > 0] != len(headings)).sum() > (widths > 0).sum() / 2:
        raise MissingColumns(
            f"{name} has no columns that line up, and is no bulletin that bayesmd knows. "
            "Save it as CSV, with a header line."
        )
    if width > MAX_COLUMNS:
        raise InputError(f"{name} has more than {MAX_COLUMNS} columns. Check its line ends.")
    content = (b" " if by_blanks else mark).join([b"_"] * width) + b"\n" + body
    del lines, body
    if not by_blanks and width > 1 and b'"' not in content and set(np.unique(widths)) == {width}:
        cells = _regular_cells(content, separator, width)
    else:
        cells = _any_cells(content, separator, width, name, header_at)
    rows_above = np.arange(len(cells))
    if len(cells) < len(widths):  # quoted cells that span lines
        breaks = sum(cells[column].str.count("\n").to_numpy(int) for column in cells)
        rows_above += np.cumsum(breaks) - breaks
    cells.index = pd.Index(header_at + 2 + rows_above)
    grid = _tidy(headings, cells, name, decimal_comma_likely=separator == ";")
    short = grid.cells.index[widths[grid.cells.index - header_at - 2] < len(grid.headings)]
    if len(short):
        fate = "left out" if by_blanks else "read as if the last cells were empty"
        warn(f"{name}, line {listed(short)}: fewer cells than headings; {fate}.")
    return Grid(grid.headings, grid.cells.drop(short)) if by_blanks else grid


def _regular_cells(content: bytes, separator: str, width: int) -> pd.DataFrame:
    """Parse a file with no quotes and even rows, several times faster than `_any_cells`."""
    from pyarrow import csv as arrow
    from pyarrow import string

    names = [str(at) for at in range(width)]
    table = arrow.read_csv(
        io.BytesIO(content),
        arrow.ReadOptions(column_names=names, skip_rows=1, block_size=2**24),
        arrow.ParseOptions(delimiter=separator),
        arrow.ConvertOptions(column_types=dict.fromkeys(names, string())),
    )
    return table.to_pandas().set_axis(range(width), axis=1)


def _any_cells(
    content: bytes, separator: str, width: int, name: str, header_at: int
) -> pd.DataFrame:
    """Parse a file that may have quotes and rows of any width."""
    try:
        chunks = pd.read_csv(
            io.BytesIO(content),
            sep=separator,
            header=0,
            names=range(width),
            dtype="str",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            chunksize=50_000,
        )
        return pd.concat(chunks).fillna("")
    except pd.errors.ParserError as error:
        row = re.search(r"row (\d+)", str(error))
        line = f", line {header_at + 1 + int(row[1])}" if row else ""
        raise InputError(f"{name}{line}: a quote is opened and never closed. Remove it.") from None


def _tidy(headings: list[str], cells: pd.DataFrame, name: str, decimal_comma_likely: bool) -> Grid:
    """Drop what is not data: empty rows, rules, notes, and headers that repeat."""
    headings = [heading.strip() for heading in headings]
    while headings and not headings[-1]:
        headings.pop()
    width = len(headings)
    if not width:
        raise MissingColumns(f"{name} has no header. Put the column names on its first line.")
    cells = pd.DataFrame({at: cells[at].str.strip(" \t\u00a0\u200b\ufeff") for at in cells})
    filled = (cells != "").to_numpy(bool)
    count = filled.sum(axis=1)
    lead = next(at for at, heading in enumerate(headings) if heading)
    skip = (count == 0) | cells[lead].str.fullmatch(r":?[-=]{3,}:?").to_numpy(bool)
    skip |= (cells[lead] == headings[lead]) & (cells[width - 1] == headings[-1])
    lone = (count == 1) & (width > 2)
    if not skip.all():  # a second header line may hold a single unit
        first = np.flatnonzero(~np.asarray(skip))[0]
        lone[first] &= not "".join(cells.iloc[first]).startswith(("(", "["))
    huge = np.any([cells[at].str.len() > MAX_LINE_CHARACTERS for at in cells], axis=0)
    for odd, problem in (
        (huge, f"a cell of over {MAX_LINE_CHARACTERS:,} characters (an unclosed quote?)"),
        (filled[:, width:].any(axis=1), "more cells than headings (a comma in a number?)"),
        (lone, "a note or an incomplete row"),
        (cells[lead].str.lower().isin(_TOTALS).to_numpy(bool), "a row of totals"),
    ):
        if (odd & ~skip).any():
            warn(f"{name}, line {listed(cells.index[odd & ~skip])}: {problem}; left out.")
        skip |= odd
    cells = cells.loc[~np.asarray(skip)].iloc[:, :width]
    if len(cells) > 1 and not re.search("[0-9]", "".join(cells.iloc[0])):
        # A second header line, which usually holds the units.
        below = [f"({x})" if x and x[0] not in "([" and len(x) < 4 else x for x in cells.iloc[0]]
        headings = [f"{a} {b}".strip() for a, b in zip(headings, below, strict=True)]
        log.info("%s, line %d was read as part of the header.", name, cells.index[0])
        cells = cells.iloc[1:]
    return Grid(headings, cells, decimal_comma_likely)


def _cell_text(cell: Any) -> str:
    """A spreadsheet's cell as the text that its user sees."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        # A code such as 007 is often the number 7 shown with the format 000.
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return str(value)


def _workbook(content: bytes, name: str, recognise: Recognise, name_columns: NameColumns) -> Grid:
    """The grid of the sheet that has the most known headings."""
    sheets = []
    for title, rows in _sheets(content, name).items():
        known = [recognise(row) for row in rows[:_HEADER_WITHIN_LINES]]
        if known:
            sheets.append((max(known), title, rows, known.index(max(known))))
    if not sheets:
        raise InputError(f"{name} has no cells. Check that it was saved.")
    best, title, rows, header_at = max(sheets, key=lambda sheet: sheet[0])
    if others := [sheet[1] for sheet in sheets if sheet[0] == best and sheet[1] != title]:
        warn(
            f"{name}: only the sheet {title!r} was read, not {listed(others)}. "
            "Save each as its own file."
        )
    cells = pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype="str").fillna("")
    headings = rows[header_at]
    if best < _CONVINCING_HEADINGS and is_data(rows[0]):
        header_at = -1
        headings = name_columns(rows[:_HEADER_WITHIN_LINES])
    return _tidy(headings, cells.iloc[header_at + 1 :], name, decimal_comma_likely=False)


def _sheets(content: bytes, name: str) -> dict[str, list[list[str]]]:
    """Each sheet's cells as text, by its title."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_INPUT_BYTES:
                raise too_large(name, MAX_INPUT_BYTES)
            parts = [archive.read(part) for part in archive.namelist() if part.endswith(".xml")]
        if any(b"<!ENTITY" in part for part in parts):
            raise InputError(f"{name} declares XML entities, which is unsafe. Save it again.")
        merged = any(b"mergeCell " in part for part in parts)  # only a full load knows of these
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=not merged, data_only=True)
        return {sheet.title: _sheet_rows(sheet, name) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl fails in many ways on a damaged file
        raise InputError(f"{name} is not a readable .xlsx file ({error}). Save it again.") from None


def _sheet_rows(sheet: Any, name: str) -> list[list[str]]:
    """A sheet's cells as text. A merged cell's value is repeated in each of its rows."""
    if hasattr(sheet, "reset_dimensions"):
        sheet.reset_dimensions()  # some programs store a wrong size
    rows = []
    size = 0
    for row in sheet.iter_rows():
        size += len(row)
        if size > MAX_WORKBOOK_CELLS:
            raise InputError(f"{name} has over {MAX_WORKBOOK_CELLS:,} cells. Save it as CSV.")
        rows.append([_cell_text(cell) for cell in row])
    for block in getattr(sheet, "merged_cells", ()):
        for row in rows[block.min_row : block.max_row]:
            row[block.min_col - 1] = rows[block.min_row - 1][block.min_col - 1]
    return rows
