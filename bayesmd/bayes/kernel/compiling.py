"""How the kernel's functions are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bayesmd.core.compiling import njit, numba_njit

# Sums may be reordered and divisions shared, which lets loops use vector instructions.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp"}}

compiled = numba_njit(**_OPTIONS)
inlined = numba_njit(**_OPTIONS, forceinline=True)


def cached(function: Callable[..., Any]) -> Any:
    """Compile an entry point, and keep its code on disk with that of everything it calls.

    Numba notices only edits of the entry point's own file, and fails on a cache that names a
    class which is gone. So each version of the source gets cache files of its own name.
    """
    function.__qualname__ += f"_{source_digest()[:16]}"
    return njit(function, **_OPTIONS)


def source_digest(package: Path = Path(__file__).parents[1]) -> str:
    """Changes with every edit of the kernel, or of the model whose constants it uses."""
    files = sorted(path for part in ("kernel", "model") for path in (package / part).glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
