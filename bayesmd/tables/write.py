"""Writes a table as CSV, TSV, xlsx or netCDF."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.core.files import PathLike, atomic, check_output, write_file

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".nc")

# A spreadsheet runs a cell that starts so, unless it is a plain number.
_FORMULA = r"'*[=+\-@\t\r]"
_NUMBER = r"[+-]?\d+(\.\d+)?(e[+-]\d+)?"
_MAX_SHEET_ROWS = 1_048_575


def iso_times(times: pd.Series) -> pd.Series:
    """ISO 8601 text, to the millisecond unless a time needs more. NaT becomes empty."""
    instants = times.dt.tz_convert(None).to_numpy()
    unit = "ms" if (times.dropna().dt.microsecond % 1000 == 0).all() else "us"
    text = np.datetime_as_string(instants, unit=unit, timezone="UTC")  # type: ignore[call-overload]
    return pd.Series(text, times.index, "str").where(times.notna(), "")


def _with_iso_times(table: pd.DataFrame) -> pd.DataFrame:
    dated = [name for name in table if isinstance(table[name].dtype, pd.DatetimeTZDtype)]
    return table.assign(**{name: iso_times(table[name]) for name in dated})


def text_cells(table: pd.DataFrame) -> pd.DataFrame:
    """The cells as a CSV file holds them, apart from its quotes."""
    columns = {}
    for name, cells in _with_iso_times(table).items():
        if cells.dtype == bool:
            text = pd.Series(np.where(cells, "true", "false"), cells.index, "str")
        else:
            text = cells.astype("str").fillna("")
        if cells.dtype.kind not in "fiub":
            text = text.mask(text.str.match(_FORMULA) & ~text.str.fullmatch(_NUMBER), "'" + text)
        columns[f"'{name}" if re.match(_FORMULA, str(name)) else str(name)] = text
    return pd.DataFrame(columns)


def unguarded(text: pd.Series) -> pd.Series:
    """The text without the apostrophe that keeps a spreadsheet from running it as a formula."""
    if not text.str.startswith("'").any():
        return text
    return text.str.replace(r"^'('*[=+\-@])", r"\1", regex=True)


def joined_text(cells: pd.DataFrame, separator: str) -> str:
    """The content of a CSV or TSV file, from cells of text."""
    import pyarrow
    from pyarrow import compute

    def quoted(text: pd.Series) -> pd.Series:
        needs = text.str.contains(f'[{separator}"\r\n]')
        if not needs.any():
            return text
        return text.mask(needs, '"' + text.str.replace('"', '""') + '"')

    kind = pyarrow.large_string()
    columns = [pyarrow.array(quoted(cells[name]), kind) for name in cells]
    lines = compute.binary_join_element_wise(*columns, pyarrow.scalar(separator, kind))
    header = separator.join(quoted(pd.Series(list(cells), dtype="str")))
    return "\n".join([header, *lines.to_pylist(), ""])


def table_text(table: pd.DataFrame, separator: str = ",") -> str:
    return joined_text(text_cells(table), separator)


def separator_of(path: PathLike) -> str:
    """The separator that a file's suffix implies. Empty for a file that is not text."""
    return {".csv": ",", ".tsv": "\t"}.get(Path(path).suffix.lower(), "")


def write_table(table: pd.DataFrame, path: PathLike | None) -> None:
    """Write the table in the format that the suffix names. With no path, do nothing."""
    if path is None:
        return
    check_output(path, TABLE_SUFFIXES)
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        _write_workbook(table, path)
    elif suffix == ".nc":
        _write_netcdf(table, path)
    else:
        write_file(path, table_text(table, separator_of(path)))


def _write_workbook(table: pd.DataFrame, path: PathLike) -> None:
    if len(table) > _MAX_SHEET_ROWS:
        raise InputError(f"{path}: a sheet cannot store {len(table):,} rows. Write CSV instead.")
    table = _with_iso_times(table).replace("[\0-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", regex=True)
    with atomic(path) as temporary, pd.ExcelWriter(temporary, engine="openpyxl") as book:
        table.to_excel(book, sheet_name="bayesmd", index=False)
        for row in book.sheets["bayesmd"].iter_rows():
            for cell in row:
                if cell.data_type in "fe":  # users' text, never a formula or an error code
                    cell.data_type = "s"


def _write_netcdf(table: pd.DataFrame, path: PathLike) -> None:
    import xarray as xr

    dataset = xr.Dataset()
    for name, cells in table.items():
        dated = isinstance(cells.dtype, pd.DatetimeTZDtype)
        variable = "row_" if name == "row" else str(name).replace("/", "_")  # as netCDF allows
        dataset[variable] = "row", (cells.dt.tz_convert(None) if dated else cells).to_numpy()
    with atomic(path) as temporary:
        dataset.to_netcdf(temporary, engine="h5netcdf")
