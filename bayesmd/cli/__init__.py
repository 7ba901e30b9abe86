"""The command line. Each command is a thin call of the library function of the same name."""

import io
import logging
import os
import sys
import warnings
from typing import Any

from bayesmd.cli.app import app
from bayesmd.core.errors import DataWarning, InputError, log


def _show_warning(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
    if issubclass(category, DataWarning):
        print(f"Warning: {message}", file=sys.stderr)
    else:  # a library's notice is for us, not for the user
        log.debug("%s: %s", category.__name__, message)


def _accept_any_text() -> None:
    """A table that is piped or redirected is UTF-8. A console escapes what it cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            piped = stream is sys.stdout and not stream.isatty()
            stream.reconfigure(encoding="utf-8" if piped else None, errors="backslashreplace")


def main(arguments: list[str] | None = None) -> None:
    _accept_any_text()
    handler = logging.StreamHandler(sys.stderr)
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        with warnings.catch_warnings(action="default", category=DataWarning):
            warnings.showwarning = _show_warning
            app(arguments, prog_name="bayesmd")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = True
