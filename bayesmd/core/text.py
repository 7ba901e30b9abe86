"""Results as text, for a terminal or a notebook."""

from collections.abc import Iterable, Mapping, Sequence

from bayesmd.core.notebook import summary_html

_RANGE_WORDS = {
    "magnitude": "magnitude {}",
    "duration_s": "T {} s",
    "hypocentral_km": "R {} km",
    "epicentral_km": "D {} km",
    "depth_km": "Z {} km",
}


class Readable:
    """A result whose summary shows when it is printed, or left at the end of a notebook cell."""

    def summary(self) -> str:
        """Describe the result.

        Returns:
            The text that ``print`` shows.

        Examples:
            >>> import bayesmd
            >>> "M_D = 1.085 + 1.263 log10 T" in bayesmd.load_scale("anb1").summary()
            True
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return summary_html(self.summary())


def aligned(rows: Iterable[Sequence[str]], indent: str = "  ") -> str:
    """Lay rows out in columns: the first to the left, the others to the right."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = (
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    )
    return "\n".join(indent + line.rstrip() for line in lines)


def signed(coefficient: float, term: str, digits: int = 4) -> str:
    """One term of a formula, such as `` - 0.0032 R``; nothing for a zero."""
    if coefficient == 0:
        return ""
    return f" {'-' if coefficient < 0 else '+'} {abs(coefficient):.{digits}g} {term}".rstrip()


def ranges_text(ranges: Mapping[str, tuple[float, float]]) -> str:
    """Such as ``T 7 to 331 s, Z 8 km``, in the letters of a formula."""
    return ", ".join(
        words.format(" to ".join(dict.fromkeys(f"{round(end, 1):g}" for end in ranges[name])))
        for name, words in _RANGE_WORDS.items()
        if name in ranges
    )


def shown(value: object, spec: str = ".2f") -> str:
    """A number or a time as text, or a dash if it is missing."""
    is_missing = value != value  # true of both NaN and NaT
    return "-" if is_missing else format(value, spec)
