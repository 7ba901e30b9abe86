"""The formula that a network runs today, read from its own program's settings."""

from pathlib import Path

from bayesmd.core.errors import InputError
from bayesmd.core.files import decode, read_bytes
from bayesmd.scale.agency import hypoinverse, seisan
from bayesmd.scale.definition import ScaleDefinition

_MOST_BYTES = 2**26


def read_settings(path: Path) -> ScaleDefinition:
    """The scale in a settings file of SEISAN, HYPO71 or Hypoinverse."""
    text = decode(read_bytes(path, _MOST_BYTES), path, "latin-1")
    if seisan.is_station_file(text, path):
        return seisan.definition(text, path)
    if hypoinverse.is_command_file(text):
        return hypoinverse.definition(path)
    raise InputError(
        f"{path} is not a bayesmd scale, SEISAN's STATION0.HYP, or a Hypoinverse command file with "
        "a DUR command. Make a scale with `bayesmd calibrate`."
    )
