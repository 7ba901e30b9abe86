"""The commands of a Hypoinverse file, and of those that it calls with ``@``."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from bayesmd.core.errors import InputError
from bayesmd.core.files import decode, read_bytes

_MOST_CALLS_DEEP = 5
_FALSE = ("F", "f", ".FALSE.", ".false.")
# Fortran's list input: a quoted text, a comma, the slash that ends the values, or a bare word.
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[,/]|[^\s,/]+""")
_REPEATED = re.compile(r"(\d{1,2})\*(.*)")


@dataclass(frozen=True)
class Command:
    """One command with its values, and where it stands."""

    name: str
    values: list[str | None]  # None keeps the earlier setting
    source: Path
    line: int

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}"

    def numbers(self, earlier: list[float]) -> list[float]:
        """The settings after this command. A value that it leaves out stays as `earlier`."""
        given = self.values + [None] * len(earlier)
        return [old if x is None else self.number(x) for old, x in zip(earlier, given)]  # noqa: B905

    def number(self, text: str | None) -> float:
        """One value as a number, in Fortran's spelling."""
        if not text or not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d{1,2})?", text):
            raise InputError(
                f"{self.place}: {self.name} needs a number, and has {text or 'none'!r}. "
                "Put a / before a comment."
            )
        return float(text.lower().replace("d", "e"))

    def is_false(self, position: int) -> bool:
        """Whether the value at this position is Fortran's false."""
        return position < len(self.values) and self.values[position] in _FALSE

    def file(self) -> Path | None:
        """The file that the first value names, or else one of that name beside the command file."""
        name = (self.values[0] if self.values else None) or ""
        places = self.source.parent / name, self.source.parent / PureWindowsPath(name).name
        return next((path for path in (*places, Path(name)) if path.is_file()), None)


def text_of(path: Path) -> str:
    return decode(read_bytes(path), path, "latin-1")


def read_commands(path: Path, depth: int = 0) -> Iterator[Command]:
    """The commands in order. A call of a file that is not found comes as the command ``@``."""
    for number, line in enumerate(text_of(path).split("\n"), start=1):
        line = line.strip()
        if line.startswith("@"):
            call = Command("@", [*line[1:].replace("'", " ").split()[:1]], path, number)
            if depth == _MOST_CALLS_DEEP:
                raise InputError(f"{call.place}: the files call each other without end.")
            if called := call.file():
                yield from read_commands(called, depth + 1)
            else:
                yield call
        elif line[:3].isalnum():
            yield Command(line[:3].upper(), _values(re.sub(r"^\w*", "", line)), path, number)


def _values(text: str) -> list[str | None]:
    """The values of Fortran's list input. ``3*0`` is three zeros, and ``,,`` skips a value."""
    values: list[str | None] = []
    after_comma = True
    for token in _TOKEN.findall(text):
        if token == "/":
            break
        if token == ",":
            if after_comma:
                values.append(None)
        elif repeated := _REPEATED.fullmatch(token):
            values += [repeated[2] or None] * int(repeated[1])
        else:
            values.append(token.strip("'\"").strip())
        after_comma = token == ","
    return values
