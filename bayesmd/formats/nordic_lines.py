"""Makes the lines of Nordic: headers, comments, phases and durations."""

import textwrap
from typing import Any

import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.formats.bulletin import Row
from bayesmd.formats.nordic import OUR_COMMENT

PHASE_HEADINGS = {  # by whether the style is Nordic2
    True: " STAT COM NTLO IPHASE   W HHMM SS.SSS   PAR1  PAR2 AGA OPE  AIN  RES W  DIS CAZ7",
    False: " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7",
}

_LETTERS = {"ML": "L", "Mw": "W", "Md": "C", "mb": "b", "mB": "B", "Ms": "s", "MS": "S"}
_CODE_WIDTHS = {"station": 5, "channel": 3, "network": 2, "location": 2}


def card(text: str, line_type: str) -> str:
    return text[:79].ljust(79) + line_type


def _number(value: float, width: int, decimals: int) -> str:
    if pd.isna(value):
        return " " * width
    spellings = (f"{value:{width}.{places}f}" for places in range(decimals, -1, -1))
    return next((text for text in spellings if len(text) == width), "*" * width)


def _agency(code: Any) -> str:
    return f"{code.encode('ascii', 'replace').decode() if isinstance(code, str) else '':3.3}"


def magnitude_field(value: float, kind: str, agency: str) -> str:
    return f"{_number(value, 4, 1)}{_LETTERS.get(kind, ' ')}{_agency(agency)}"


def header_line(origin: Row, agency: Any, fields: str) -> str:
    time = origin["origin_time"].round("100ms")
    line = f" {time:%Y %m%d %H%M} {time.second + time.microsecond / 1e6:4.1f} L "
    line += _number(origin["latitude"], 7, 3) + _number(origin["longitude"], 8, 3)
    line += f"{_number(origin['depth_km'], 5, 1)}  {_agency(agency)}"
    return card(line.ljust(55) + fields, "1")


def continuation_line(header: str, fields: str) -> str:
    """SEISAN reads a type 1 line with the same time and agency as more magnitudes."""
    header = header.ljust(80)
    return card(header[:23].ljust(45) + header[45:48].ljust(10) + fields, "1")


def comment_lines(*words: str) -> list[str]:
    lines = textwrap.wrap(" ".join(words), 79 - len(OUR_COMMENT), break_on_hyphens=False)
    return [card(OUR_COMMENT + line, "3") for line in lines]


def phase_line(row: Row, phase: str, clock_s: float, is_nordic2: bool, weight: float = 1.0) -> str:
    """`clock_s` counts from the start of the header's day. The phase END has `row`'s duration."""
    for part, width in _CODE_WIDTHS.items():
        if len(code := row[part]) > width or not (code.isascii() and code.isprintable()):
            raise InputError(
                f"Nordic cannot store the {part} code {code!r}: it allows {width} ASCII "
                "characters. Shorten it, or write CSV."
            )
    decimals = 3 if is_nordic2 else 2
    minutes, second = divmod(round(max(clock_s, 0), decimals), 60)
    clock = f"{minutes // 60:02.0f}{minutes % 60:02.0f} {second:0{decimals + 3}.{decimals}f}"
    code = str(round(4 * (1 - weight))) if weight < 1 else " "
    duration_s = row["duration_s"] if phase == "END" else float("nan")
    if is_nordic2:
        line = " {station:5}{channel:3} {network:2}{location:2}  ".format(**row)
        line += f"{phase:8}{code} {clock}{_number(duration_s, 7, 1)}"
    else:
        component = row["channel"][:1] + row["channel"][1:][-1:]
        line = f" {row['station']:5}{component:2}  {phase:4}{code}   {clock} "
        line += _number(duration_s, 4, 0)
    return card(line.ljust(70) + _number(row.get("epicentral_km", float("nan")), 5, 1), " ")
