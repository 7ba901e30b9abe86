"""The two ways in which bad input is reported: it stops the work, or the work goes on."""

import difflib
import inspect
import logging
import traceback
import warnings
from collections.abc import Collection, Iterable

log = logging.getLogger("bayesmd")


class InputError(ValueError):
    """A mistake in a file or an argument. The message names the place and the cure.

    Examples:
        >>> import bayesmd
        >>> try:
        ...     bayesmd.read("missing.csv")
        ... except bayesmd.InputError as error:
        ...     print(error)
        missing.csv does not exist. Check the path.
    """


class DataWarning(UserWarning):
    """Something in the data was left out or is doubtful. The rest was used.

    Examples:
        >>> import bayesmd, pandas as pd, warnings
        >>> table = pd.DataFrame({"event_id": ["a", "b"], "station": "X", "duration_s": [40, 999]})
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     readings = bayesmd.read(table)
        >>> caught[0].category is bayesmd.DataWarning, int(readings.duration_s.count())
        (True, 1)
    """


def warn(message: str) -> None:
    """Issue a `DataWarning` that points to the user's line that called into this package."""
    depths = [
        depth
        for depth, (frame, _) in enumerate(traceback.walk_stack(inspect.currentframe()), start=1)
        if frame.f_globals.get("__name__", "").startswith("bayesmd.")
    ]
    warnings.warn(message, DataWarning, stacklevel=max(depths) + 1)


def listed(items: Iterable[object], most: int = 8) -> str:
    """Join the first few items for a message, and count the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(count: int, noun: str) -> str:
    """Such as ``1 event`` or ``1,200 events``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def have(count: int) -> str:
    """Such as ``1 has`` or ``12 have``."""
    return "1 has" if count == 1 else f"{count:,} have"


def unknown(what: str, given: str, choices: Collection[str]) -> InputError:
    """The error for a name that is not among the choices. It suggests the closest."""
    close = difflib.get_close_matches(given.lower(), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {what} {given!r}.{hint} Choose from: {', '.join(choices)}.")


def choose(what: str, given: str, choices: Collection[str]) -> str:
    """Return the choice that `given` names, in any letter case."""
    for choice in choices:
        if choice.lower() == given.strip().lower():
            return choice
    raise unknown(what, given, choices)


def check_level(level: float) -> None:
    """Refuse a probability for an interval that is not between 0 and 1."""
    if not 0 < level < 1:
        raise InputError(
            f"The level is {level:g}; give a probability between 0 and 1, such as 0.9."
        )


def check_seed(seed: int) -> None:
    """Refuse a seed that the samplers cannot take."""
    if not 0 <= seed < 2**32:
        raise InputError(f"The seed is {seed}; give a whole number from 0 to {2**32 - 1}.")
