"""Which files a path stands for, and the guard that keeps an output from replacing one."""

import glob
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bayesmd.core.errors import InputError
from bayesmd.core.files import PathLike, is_path

_OPTIONS_WITH_PATHS = ("events", "stations", "references")


def is_pattern(source: PathLike) -> bool:
    """Whether this is a glob, and not the name of an existing file."""
    return glob.has_magic(os.fspath(source)) and not os.path.lexists(source)


def files_of(source: PathLike) -> Iterator[Path]:
    """A file itself, or every visible file under a folder or a glob, in order of name."""
    name = os.fspath(source)
    matches = glob.glob(name, recursive=True) if is_pattern(name) else [name]  # noqa: PTH207
    visited = set()
    for match in sorted(matches):
        if os.path.isfile(match):  # noqa: PTH113 (Path would raise on a name that is too long)
            yield Path(match)
        for folder, subfolders, names in os.walk(match, followlinks=True):
            if (real := os.path.realpath(folder)) in visited:
                subfolders.clear()
                continue
            visited.add(real)
            subfolders[:] = sorted(name for name in subfolders if name[0] != ".")
            yield from (Path(folder, name) for name in sorted(names) if name[0] != ".")


def identity(path: PathLike) -> object:
    """A value that is equal for all the names of one file, whether or not it exists yet."""
    try:
        status = Path(path).stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


def protect_inputs(outputs: Any, inputs: Any) -> None:
    """Refuse an output that is an input or another output, under any name.

    Both may be nested lists. Whatever is not a path, such as None or a DataFrame, is passed over,
    and a dictionary of reading options stands for the files in it.
    """
    targets: dict[object, PathLike] = {}
    for output in _paths(outputs):
        if (key := identity(output)) in targets:
            raise InputError(
                f"The outputs {targets[key]} and {output} are one file. Give each its own name."
            )
        targets[key] = output
    if not any(map(os.path.exists, targets.values())):
        return
    for source in _paths(inputs):
        for file in files_of(source):
            if replaced := targets.get(identity(file)):
                within = "" if file == Path(source) else f" (in {source})"
                raise InputError(
                    f"Writing {replaced} would replace the input {file}{within}. "
                    "Choose another name or folder for the output."
                )


def _paths(given: Any) -> Iterator[PathLike]:
    """The paths in nested lists and in dictionaries of reading options."""
    if isinstance(given, Mapping):
        given = [given.get(name) for name in _OPTIONS_WITH_PATHS]
    if isinstance(given, list | tuple):
        for part in given:
            yield from _paths(part)
    elif is_path(given):
        yield given
