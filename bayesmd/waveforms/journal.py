"""Keeps each finished event's rows beside the output, so that an interrupted run resumes."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.core.files import PathLike

Rows = list[dict[str, Any]]

_EVENTS_PER_BLOCK = 100


def significant(value: float, digits: int = 4) -> float:
    """Round a row's value to some significant figures, as suits amplitudes and moments."""
    return float(f"{value:.{digits}g}")


class Journal:
    """An SQLite table of finished events' rows, by a key that covers input and settings."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        self._db.execute("PRAGMA synchronous = OFF")  # a killed process still loses nothing
        self._db.execute("CREATE TABLE IF NOT EXISTS done (key TEXT PRIMARY KEY, rows TEXT)")

    def keys(self) -> set[str]:
        """Return the keys of the finished events."""
        return {key for (key,) in self._db.execute("SELECT key FROM done")}

    def add(self, key: str, rows: Rows) -> None:
        """Store one event's rows."""
        with self._db:
            self._db.execute("INSERT OR REPLACE INTO done VALUES (?, ?)", (key, json.dumps(rows)))

    def table(self, keys: list[str]) -> pd.DataFrame:
        """Return the rows of `keys` in that order, whatever order they were finished in."""

        def rows(key: str) -> Rows:
            query = self._db.execute("SELECT rows FROM done WHERE key = ?", (key,))
            return json.loads(query.fetchone()[0])

        blocks = (
            keys[at : at + _EVENTS_PER_BLOCK] for at in range(0, len(keys), _EVENTS_PER_BLOCK)
        )
        frames = (pd.DataFrame([row for key in block for row in rows(key)]) for block in blocks)
        return pd.concat(frames, ignore_index=True)


@contextmanager
def open_journal(output: PathLike | None) -> Iterator[Journal]:
    """Open the journal beside `output`, or a temporary one.

    The file outlives a run only if the run fails after finishing some events.
    """
    path = None if output is None else Path(f"{output}.partial")
    connection = sqlite3.connect(path or "")
    keep = True
    try:
        journal = Journal(connection)
        try:
            yield journal
            keep = False
        finally:
            keep = keep and bool(journal.keys())
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} cannot be used to resume ({error}). Delete it.") from None
    finally:
        connection.close()
        if path and not keep:
            path.unlink(missing_ok=True)
