"""Works through many events in blocks, so that memory stays small."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from bayesmd.bayes.model.design import Design
from bayesmd.core.progress import track

Arrays = TypeVar("Arrays", bound=tuple)

# Small enough to stay in the processor's cache
_BLOCK_READINGS = 2000
_BLOCK_EVENTS = 500
_THREADS = 2  # more would queue for the interpreter


def in_blocks(
    work: Callable[[Design], Arrays], design: Design, label: str = "Predicting"
) -> Arrays:
    """Do the work on each block of events, and join the results.

    `work` returns a named tuple of arrays, which are joined along their first axis.
    """
    blocks = list(_blocks(design))
    with ThreadPoolExecutor(_THREADS) as pool:
        done = pool.map(lambda block: work(design.events_between(*block)), blocks)
        parts: list[Any] = list(track(done, len(blocks), label))
    return parts[0]._make(map(np.concatenate, zip(*parts, strict=True)))


def _blocks(design: Design) -> Iterator[tuple[int, int]]:
    """The first event of each block, and the one after its last."""
    first = 0
    while first < design.n_events:
        last_reading = int(np.searchsorted(design.event, first)) + _BLOCK_READINGS
        last = min(
            int(design.event[min(last_reading, len(design.event) - 1)]) + 1, first + _BLOCK_EVENTS
        )
        yield first, last
        first = last
