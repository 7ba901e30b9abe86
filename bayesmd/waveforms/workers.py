"""Runs calls in this process, on this machine's cores, or on a Dask cluster."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import joblib

from bayesmd.core.errors import InputError

_CONNECT_TIMEOUT_S = 10
_CALLS_PER_THREAD = 3


def run_locally(
    function: Callable[[Any], Any], items: Iterable[Any], workers: int
) -> Iterator[Any]:
    if workers == 1:
        return map(function, items)
    parallel = joblib.Parallel(workers, return_as="generator_unordered", max_nbytes=None)
    return parallel(joblib.delayed(function)(item) for item in items)


def run_on_cluster(
    function: Callable[[Any], Any], items: Iterable[Any], scheduler: str
) -> Iterator[Any]:
    """Only a few calls are out at once. Dask repeats those of a worker that dies."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. Install the extra: "bayesmd[dask]".') from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        futures = (client.submit(function, item, pure=False) for item in items)
        running = distributed.as_completed(loop=client.loop)

        def top_up() -> None:
            wanted = _CALLS_PER_THREAD * max(sum(client.nthreads().values()), 1)
            running.update(list(itertools.islice(futures, max(wanted - running.count(), 0))))

        top_up()
        for future in running:
            yield future.result()
            top_up()
