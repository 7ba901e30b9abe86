"""What an option is: one argument of a public function, and the flag that sets it."""

import inspect
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Option:
    """One row of the table in `bayesmd.tables.option_table`.

    Attributes:
        name: The name of the Python argument.
        metavar: What the help calls the value, such as ``FILE``. A switch has none.
        meaning: The description, for the docstring and for the help. Write a value between double
            backticks. Write another argument between single ones: the help shows its flag.
        default: The default, or `REQUIRED`.
        kind: The type of one value on the command line.
        repeatable: Whether the command line takes several values.
        positional: Whether the command line takes it without a flag.
        flags: Its spellings on the command line, if they are not ``--name``.
        panel: The heading under which the help lists it.
        in_python: A sentence that only the docstring adds.
        in_shell: A sentence that only the help adds.
    """

    name: str
    metavar: str
    meaning: str
    default: Any = None
    kind: Any = str
    repeatable: bool = False
    positional: bool = False
    flags: tuple[str, ...] = ()
    panel: str | None = None
    in_python: str = ""
    in_shell: str = ""

    @property
    def spellings(self) -> tuple[str, ...]:
        """The flags that set it. The long one is last."""
        return self.flags or ("--" + self.name.replace("_", "-"),)

    def adding(self, sentence: str) -> "Option":
        """Return the same option, with a sentence that holds for one function only."""
        return replace(self, meaning=f"{self.meaning} {sentence}")

    def python_text(self) -> str:
        """Return the description for a docstring."""
        return f"{self.meaning} {self.in_python}".strip()

    def help_text(self, siblings: Collection["Option"]) -> str:
        """Return the description for the help of a command whose options are `siblings`."""
        flags = {other.name: other.spellings[-1] for other in siblings if not other.positional}
        sentences = [self.meaning, self.in_shell]
        if self.repeatable and not self.positional:
            sentences.append("You can repeat this.")
        text = " ".join(sentence for sentence in sentences if sentence)
        text = re.sub(r"``(.+?)``", r"\1", text)
        return re.sub(r"`(.+?)`", lambda name: flags.get(name[1], name[1]), text)


def switch(name: str, meaning: str, **more: Any) -> Option:
    """Return an option that is off unless its flag is given."""
    return Option(name, "", meaning, default=False, kind=bool, **more)


def number(name: str, metavar: str, meaning: str, default: float | None, **more: Any) -> Option:
    """Return an option whose value is any number."""
    return Option(name, metavar, meaning, default=default, kind=float, **more)


def integer(name: str, meaning: str, default: int | None, **more: Any) -> Option:
    """Return an option whose value is a whole number."""
    return Option(name, "N", meaning, default=default, kind=int, **more)
