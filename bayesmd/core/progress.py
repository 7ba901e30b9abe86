"""Progress on standard error: a bar on a terminal, a line now and then in a log."""

import itertools
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

from bayesmd.core.errors import log

Item = TypeVar("Item")

_LOG_EVERY_S = 10.0

_inside_steps = ContextVar("inside_steps", default=False)


def on_terminal() -> bool:
    """Whether a bar may be drawn. In a notebook one would need ipywidgets, so it gets lines."""
    return not _inside_steps.get() and sys.stderr.isatty() and "ipykernel" not in sys.modules


def track(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    """Yield the items, while showing how many are done."""
    if on_terminal():
        from rich import console, progress

        stderr = console.Console(stderr=True)
        yield from progress.track(items, label, total=total, console=stderr, transient=True)
        return
    started_at = logged_at = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if time.monotonic() - logged_at > _LOG_EVERY_S:
            logged_at = time.monotonic()
            left_s = (logged_at - started_at) * (total - done) / done
            left = f"{left_s:.0f} s" if left_s < 100 else f"{left_s / 60:.0f} min"
            log.info("%s: %d of %d, about %s left", label, done, total, left)


@contextmanager
def steps(total: int) -> Iterator[Callable[[str], None]]:
    """One display for a job of several steps, whose own bars and notes are hidden.

    It gives a function to call with the name of each step, as that step begins.
    """
    numbers = itertools.count(1)
    bar = None

    def begin(name: str) -> None:
        number = next(numbers)
        if bar:
            bar.update(bar.task_ids[0], description=name, completed=number - 1)
        else:
            log.info("Step %d of %d: %s", number, total, name, extra={"is_step": True})

    def is_step(record: logging.LogRecord) -> bool:
        return hasattr(record, "is_step")

    with ExitStack() as stack:
        if on_terminal():
            from rich import console, progress

            bar = progress.Progress(console=console.Console(stderr=True), transient=True)
            stack.enter_context(bar).add_task("", total=total)
        stack.callback(_inside_steps.reset, _inside_steps.set(True))
        log.addFilter(is_step)
        stack.callback(log.removeFilter, is_step)
        yield begin
