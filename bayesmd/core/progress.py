"""Progress on standard error: a bar on a terminal, a line now and then in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from bayesmd.core.errors import log

Item = TypeVar("Item")

_LOG_EVERY_S = 10.0


def on_terminal() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def track(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    if on_terminal():
        from rich import console, progress

        stderr = console.Console(stderr=True)
        yield from progress.track(items, label, total=total, console=stderr, transient=True)
        return
    logged_at = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if time.monotonic() - logged_at > _LOG_EVERY_S:
            log.info("%s: %d of %d", label, done, total)
            logged_at = time.monotonic()
