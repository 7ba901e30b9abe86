"""Numbers in any usual spelling: decimal commas, thousands marks, other scripts' digits."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError

_MISSING_WORDS = ["", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "#n/a", "<na>"]
MISSING = frozenset([*_MISSING_WORDS, "-", "--", "\u2013", "\u2014", "?", "."])

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u066b": ".", "\u066c": "", "\u2019": "'"})
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (",.", ".,")
}
_MARKS_DECIMALS = {
    mark: rf"[+-]?(?:0?\{mark}\d+|\d{{4,}}\{mark}\d+|[\d\{other} ]+\{mark}(?:\d{{1,2}}|\d{{4,}}))"
    for mark, other in (",.", ".,")
}


def plain_digits(text: str) -> str:
    """The text with ASCII digits and signs."""
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return re.sub(r"\d", lambda digit: str(int(digit[0])), text) if not text.isascii() else text


def decimal_mark(columns: Iterable[pd.Series]) -> str | None:
    """The decimal mark that the cells prove, if they prove exactly one."""
    proven = {
        mark
        for cells in columns
        for mark, pattern in _MARKS_DECIMALS.items()
        if cells.str.fullmatch(pattern).any()
    }
    return proven.pop() if len(proven) == 1 else None


def parse_numbers(cells: pd.Series, table_mark: str | None, place: str) -> pd.Series:
    """The cells as numbers, or NaN. `table_mark` settles a cell such as ``1,234``."""
    if table_mark != ",":
        try:
            return cells.mask(cells == "").astype("float64[pyarrow]").astype(float)
        except (ValueError, TypeError):
            pass
    mark = decimal_mark([cells]) or table_mark
    codes, spellings = pd.factorize(cells)
    values = np.empty(len(spellings))
    for at, spelling in enumerate(spellings):
        text = re.sub(r"^'|(?<=\d)[ '](?=\d{3}(\D|$))", "", plain_digits(spelling))
        # Not (2.1) as well: in a bulletin, brackets mark a doubtful value, not a negative one.
        text = re.sub(r"^([\d.,]+)-$", r"-\1", text)
        if mark is None and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
            raise InputError(
                f"{place}, line {cells.index[codes == at][0]}: the comma in {spelling!r} could "
                "mark decimals or thousands. Save numbers with a point and no thousands mark."
            )
        values[at] = _number(text, mark or ".")
    return pd.Series(values[codes], cells.index)


def _number(text: str, mark: str) -> float:
    """One number, or NaN. `mark` is the decimal mark, unless the text has both kinds."""
    if "," in text and "." in text:
        mark = max(",.", key=text.rfind)
    thousands = "," if mark == "." else "."
    if _GROUPED[thousands].fullmatch(text):
        text = text.replace(thousands, "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else np.nan
