"""Adds events to a table that an earlier run wrote. Its cells stay text, so that none changes."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, listed, warn
from bayesmd.core.files import decode, read_bytes, write_file
from bayesmd.tables.columns import COLUMNS, SEED_ID
from bayesmd.tables.times import as_times, epoch_s
from bayesmd.tables.write import joined_text, separator_of, text_cells, unguarded, write_table

SAME_EVENT_WITHIN_S = 60.0

_MOST_BYTES = 2**33
_OUR_OTHER_COLUMNS = "auto_duration_s", "md_lower", "md_upper", "level", "station_md", "residual"
_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14})(\.\d+)?(e[+-]\d+)?|"


def read_cells(path: Path, needed: str) -> pd.DataFrame | None:
    """The table's cells as text, or None if there is no file yet. It must have `needed`."""
    if not (path.exists() and path.stat().st_size):
        return None
    try:
        cells = _delimited(path) if separator_of(path) else text_cells(_typed_table(path))
    except (ValueError, OSError, KeyError) as error:
        raise InputError(
            f"Nothing was added to {path}, which is not as bayesmd wrote it ({error}). Mend it, "
            "or choose another output."
        ) from None
    if not {"event_id", needed} <= set(cells):
        raise InputError(
            f"Nothing was added to {path}: it lacks the column event_id or {needed}, so this "
            "command did not write it. Choose another output."
        )
    return cells


def _delimited(path: Path) -> pd.DataFrame:
    import pyarrow
    from pyarrow import csv as arrow

    text = decode(read_bytes(path, _MOST_BYTES), path)
    separator = separator_of(path)
    names = next(csv.reader([text.partition("\n")[0]], delimiter=separator))
    return arrow.read_csv(
        io.BytesIO(text.encode() + b"\n"),
        arrow.ReadOptions(block_size=2**24),
        arrow.ParseOptions(delimiter=separator, newlines_in_values=True),
        arrow.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string())),
    ).to_pandas()


def _typed_table(path: Path) -> pd.DataFrame:
    """The table in an xlsx or netCDF file."""
    if path.suffix.lower() == ".nc":
        import xarray as xr

        table = xr.load_dataset(path, engine="h5netcdf").to_dataframe().reset_index(drop=True)
        dated = [name for name in table if table[name].dtype.kind == "M"]
        return table.assign(**{name: as_times(table[name]) for name in dated})
    sheets = pd.read_excel(path, sheet_name=None, dtype=object, keep_default_na=False)
    if len(sheets) > 1:
        raise ValueError("its other sheets would be lost")
    (table,) = sheets.values()
    return table.map(lambda x: str(x).lower() if isinstance(x, bool) else str(x)).astype("str")


def typed(cells: pd.DataFrame) -> pd.DataFrame:
    """The cells as values. A column with a cell that does not fit its kind stays text."""
    columns = {}
    for name, text in cells.items():
        kind = COLUMNS[str(name)].kind if name in COLUMNS else None
        if name == "origin_time":
            columns[name] = as_times(text)
        elif kind == "boolean" or name == "outlier":
            columns[name] = text.str.lower() == "true"
        elif kind != "text" and text.str.fullmatch(_PLAIN_NUMBER).all():
            numbers = text.mask(text == "").astype("float64[pyarrow]").astype(float)
            columns[name] = numbers.astype(int) if name == "n_stations" else numbers
        else:
            columns[name] = unguarded(text)
    return pd.DataFrame(columns)


def with_events(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Both tables of text as one, in which `new`'s events replace those with their ids."""
    names = _merged_columns(list(old), list(new))
    is_replaced = old.event_id.isin(new.event_id)
    both = pd.concat([old[~is_replaced], _with_users_cells(new, old[is_replaced])])
    both = both.reindex(columns=names).fillna("").astype("str")
    events = pd.concat([old, new]).drop_duplicates("event_id").event_id
    order = pd.Index(events).get_indexer(both.event_id)
    if "origin_time" in old and as_times(old.origin_time).is_monotonic_increasing:
        order = np.lexsort([order, as_times(both.origin_time).dt.tz_convert(None)]).argsort()
    return both.iloc[np.argsort(order, kind="stable")].reset_index(drop=True)


def _merged_columns(old: list[str], new: list[str]) -> list[str]:
    """The `old` names in order, with each further one before those that follow it in `new`."""
    names = list(old)
    for at, name in reversed(list(enumerate(new))):
        if name not in names:
            following = (names.index(later) for later in new[at + 1 :] if later in names)
            names.insert(next(following, len(names)), name)
    return names


def _with_users_cells(new: pd.DataFrame, replaced: pd.DataFrame) -> pd.DataFrame:
    """`new`, with what users wrote into columns of their own on the rows that it replaces."""
    theirs = [x for x in replaced if x not in COLUMNS and x not in _OUR_OTHER_COLUMNS]
    key = [x for x in ("event_id", *SEED_ID) if x in new and x in replaced]
    earlier = new[key].merge(replaced[key + theirs].drop_duplicates(key), how="left", on=key)
    new = new.reset_index(drop=True)
    return new.assign(
        **{x: new[x].mask(new[x] == "", earlier[x]) if x in new else earlier[x] for x in theirs}
    )


def write_cells(cells: pd.DataFrame, path: Path) -> None:
    """Write cells of text, in the format that the suffix names."""
    if separator := separator_of(path):
        write_file(path, joined_text(cells, separator))
    else:
        write_table(typed(cells), path)


def other_events(earlier: pd.DataFrame, events: pd.DataFrame) -> pd.Series:
    """The ids of `events` that `earlier` uses for another time. Both have one row an event."""
    then_s = pd.Series(epoch_s(earlier.origin_time), earlier.event_id).reindex(events.event_id)
    apart_s = epoch_s(events.origin_time) - then_s.to_numpy()
    return events.event_id[np.abs(apart_s) > SAME_EVENT_WITHIN_S]


def check_same_events(earlier: pd.DataFrame, events: pd.DataFrame, path: Path) -> None:
    """Refuse to append events whose ids the file uses for other events."""
    made_up = events.event_id[events.event_id.str.startswith("line-")]
    ids = pd.concat([other_events(earlier, events), made_up[made_up.isin(earlier.event_id)]])
    if len(ids):
        raise InputError(
            f"Nothing was added to {path}: it uses the id {listed(ids)} for other events, which "
            "would be lost. Give each event an event_id of its own, such as its origin time."
        )


def report_mixing(path: Path, what: str, counts: pd.Series, cure: str) -> None:
    """Warn if a file holds several kinds of `what`. `counts` are of events, by kind."""
    if len(counts) > 1:
        kinds = listed(f"{x or 'not recorded'} ({count:,} events)" for x, count in counts.items())
        warn(f"{path} now mixes {what}: {kinds}. Its events cannot be compared. {cure}")
