"""Describes the reading options once, for every function that takes them."""

import inspect
import textwrap
from collections.abc import Callable
from typing import TypeVar, get_args

Function = TypeVar("Function", bound=Callable[..., object])

_MEANINGS = {
    "columns": 'Which heading in your table is which column, as in ``{"duration_s": "Coda"}``.',
    "date_order": '``"dmy"`` or ``"mdy"``, for dates such as 01/02/2024.',
    "encoding": 'The encoding of text that is not Unicode, such as ``"cp1256"``.',
    "header": "Column names with commas between them, for a table that has no header row.",
    "reference": "The type of the reference magnitude. By default ML, or Mw if there is no ML.",
    "agency": "Take magnitudes only from this agency.",
    "duration_unit": '``"s"``, ``"0.1s"``, ``"ms"`` or ``"min"``, if the input states no unit.',
    "weights": '``"codes"`` if 0 is the best weight, ``"fractions"`` if 1 is, or ``"ignore"`` to '
    "use every reading.",
    "events": "A catalogue or a table of origins, for readings that have none.",
    "stations": "Station coordinates, for readings that have no distances.",
    "references": "A table of ``event_id`` and ``reference_magnitude``, as `ml` and `mw` return. "
    "It replaces the reference magnitudes of the input.",
}


def with_option_docs(function: Function) -> Function:
    """Add a section to the docstring for each option that the function's ``**options`` takes."""
    (options,) = get_args(function.__annotations__["options"])
    lines = [
        textwrap.fill(
            f"{name}: {_MEANINGS[name]}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8
        )
        for name in options.__annotations__
    ]
    section = "\n".join(["Keyword Args:", *lines, "", "Returns:"])
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("Returns:", section, 1)
    return function
