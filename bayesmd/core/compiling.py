"""Numba's compiler, with a cache wherever one can be written."""

import functools
from collections.abc import Callable
from typing import Any

import numba

from bayesmd.core.errors import log

# Some versions of Numba declare types, which do not allow for options that are passed on.
numba_njit: Any = numba.njit


def njit(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` with ``cache=True``, which also works where the install and home are read-only.

    Use it as ``@njit``, or with Numba's options as ``@njit(fastmath=True)``.
    """
    if function is None:
        return functools.partial(njit, **options)
    try:
        return numba_njit(**{"cache": True} | options)(function)
    except RuntimeError:  # Numba found no folder that it can write to
        _say_uncached()
        # Not the shared temporary folder: Numba unpickles whatever it finds in its cache.
        return numba_njit(**options | {"cache": False})(function)


@functools.cache
def _say_uncached() -> None:
    log.info(
        "No folder can keep the compiled code, so each run compiles it again. "
        "To save that time, set NUMBA_CACHE_DIR to a folder that you can write to."
    )
