"""Writes the descriptions in the table of options into docstrings."""

import inspect
import textwrap
from collections.abc import Callable
from typing import TypeVar

from bayesmd.tables.option import Option
from bayesmd.tables.option_table import OPTIONS, READ_OPTIONS

Function = TypeVar("Function", bound=Callable[..., object])

_WIDTH = 96


def documented(function: Function) -> Function:
    """Describe all the arguments of a public function in its docstring."""
    options = {option.name: option for option in OPTIONS[function.__name__]}
    parameters = inspect.signature(function).parameters
    lines = _section("Args", [options[name] for name in parameters if name != "options"])
    if keywords := [option for name, option in options.items() if name not in parameters]:
        lines.append("    **options: How to read the input: the keyword arguments below.")
        lines += ["", *_section("Keyword Args", keywords)]
    return _with_lines(function, lines)


def with_option_docs(method: Function) -> Function:
    """Describe the reading options in the docstring of a method that takes ``**options``."""
    return _with_lines(method, _section("Keyword Args", READ_OPTIONS))


def _section(title: str, options: list[Option]) -> list[str]:
    entries = [
        textwrap.fill(
            f"{option.name}: {option.python_text()}",
            _WIDTH,
            initial_indent=" " * 4,
            subsequent_indent=" " * 8,
            break_on_hyphens=False,
        )
        for option in options
    ]
    return [f"{title}:", *entries]


def _with_lines(function: Function, lines: list[str]) -> Function:
    """Put the lines before "Returns:" in the function's docstring."""
    text = "\n".join([*lines, "", "Returns:"])
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("Returns:", text, 1)
    return function
