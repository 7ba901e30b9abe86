"""Runs calls in this process, on this machine's cores, or on a Dask cluster."""

import gc
import itertools
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any

import joblib

from bayesmd.core.errors import InputError, warn

CALLS_AHEAD = 8  # for each local worker

_CONNECT_TIMEOUT_S = 10
_CALLS_PER_THREAD = 3

_inherited: list[Callable[[Any], Any]] = []  # in a fork: the function that it runs


def core_count() -> int:
    """Return the number of cores that this process may use."""
    return joblib.cpu_count()


def run_locally(
    function: Callable[[Any], Any], items: Iterable[Any], workers: int
) -> Iterator[Any]:
    """Return the results in order. The work starts at once, and keeps a little ahead."""
    if workers == 1:
        return map(function, items)
    # A fresh process spends a second or more on imports, and a fork none. But forking is only
    # safe on Linux, and where no other thread may hold a lock.
    if sys.platform == "linux" and threading.active_count() == 1 and _may_have_children():
        return _in_forks(function, iter(items), workers)
    parallel = joblib.Parallel(workers, return_as="generator", max_nbytes=None)
    return parallel(joblib.delayed(function)(item) for item in items)


def _may_have_children() -> bool:
    return not multiprocessing.current_process().daemon


def _in_forks(function: Callable[[Any], Any], items: Iterator[Any], workers: int) -> Iterator[Any]:
    """Run the calls in forked processes, which inherit `function` and all that is imported."""
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(workers, context, _start_fork, (function, os.getpid()))
    # Forked now, before a progress bar starts its thread. NumPy's own threads allow for forks.
    first = list(itertools.islice(items, CALLS_AHEAD * workers))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        running = deque(pool.submit(_call_inherited, item) for item in first)

    def results() -> Iterator[Any]:
        try:
            for item in items:
                running.append(pool.submit(_call_inherited, item))
                yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except BrokenExecutor:
            raise InputError(
                "A worker process was stopped, perhaps for lack of memory. Run the command again "
                "with fewer --workers; with --output, finished events are kept."
            ) from None
        finally:
            pool.shutdown(cancel_futures=True)

    return results()


def _start_fork(function: Callable[[Any], Any], parent: int) -> None:
    """Set up a worker, so that it ends when its parent does."""

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    _inherited.append(function)
    gc.freeze()  # or collecting would touch, and so copy, all the parent's memory
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl+C
    threading.Thread(target=end_with_parent, daemon=True).start()


def _call_inherited(item: Any) -> Any:
    return _inherited[0](item)


def run_on_cluster(
    function: Callable[[Any], Any], items: Iterable[Any], scheduler: str, most_at_once: int
) -> Iterator[Any]:
    """Yield the results from a Dask cluster, in the order in which they finish.

    Only a few calls are out at once. Dask repeats those of a worker that dies.
    """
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
        if not client.nthreads():
            warn(f"Waiting for workers: there are none. Run `dask worker {scheduler}`.")
        futures = (client.submit(function, item, pure=False) for item in items)
        running = distributed.as_completed(loop=client.loop)

        def top_up() -> None:
            wanted = _CALLS_PER_THREAD * max(sum(client.nthreads().values()), 1)
            wanted = min(wanted, most_at_once)
            running.update(list(itertools.islice(futures, max(wanted - running.count(), 0))))

        top_up()
        for future in running:
            yield future.result()
            top_up()
