"""Files that are often given in place of a bulletin, so that they can be refused by name."""

import re

_MEASURE = "It contains waveforms: run `bayesmd measure` on it"
_STATIONS = "Give it to `read` or `measure` with --stations"

_SIGNS: list[tuple[bytes, str, str]] = [
    (rb"\A[\d \0]{6}[DRQM][ \0][\w ]{5}.{12}.*\0|\AMS\x03", "miniSEED", _MEASURE),
    (rb"\A\d{6}V[ *]", "a SEED volume", f"{_STATIONS}, or to `bayesmd measure` as waveforms"),
    (rb"^WID2 \d{4}/", "GSE2", _MEASURE),
    (rb"\A(P\0\0\0(\0{4})?|\0\0\0P|KP) [ -~]{79}", "a SEISAN waveform file", _MEASURE),
    (rb"\AOrigin Time {7}\d{4}/", "a K-NET or KiK-net record", _MEASURE),
    (rb"\A%PDF", "a PDF", "Copy its table into a spreadsheet, and save that as CSV"),
    (rb"\A(BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!)|\A.{257}ustar", "a packed archive", "Unpack it"),
    (rb'\A\s*[\[{]\s*[\[{"]', "JSON", "Ask the service for QuakeML or CSV"),
    (
        rb"HYPOINVERSE|DURATION MAG CONSTANTS|STA NET COM",
        "a Hypoinverse printout",
        "Give the archive that its ARC command writes",
    ),
    (rb"(?i)hypoellipse", "a HYPOELLIPSE printout", "Give the archive (.arc) of the same run"),
    (
        rb"PROGRAM: +HYPO71|STN +DIST +AZM +AIN +PRMK",
        "a HYPO71 printout",
        "Give `read` the phase cards, with the summary file as --events",
    ),
    (rb"stn +dist +azm +ain +w +phas", "a printout of SEISAN's hyp", "Give hyp.out"),
    (rb"\ARESET TEST", "a SEISAN or HYPO71 station file", _STATIONS),
    (
        rb"^([\w ]{4,6}[PS]\d[ \d-]{3}\.\d\d){2}",
        "a VELEST CNV file",
        "It contains no durations: give the bulletin that it was made from",
    ),
    (rb"\A#p .*\n#p \d\d \d\d \d\d", "a WIN pick file", "Write its F-P times as a table"),
]


def look_alike(content: bytes, name: str) -> str | None:
    """What to tell someone who gave this file as a bulletin, if it is of a known other kind."""
    top = content[: 2**14]
    for sign, kind, cure in _SIGNS:
        if re.search(sign, top, re.MULTILINE | re.DOTALL):
            return f"{name} looks like {kind}, which is not read as a bulletin. {cure}."
    return None
