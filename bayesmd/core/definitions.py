"""TOML definitions: the scales, presets and relations in ``models/``, and users' own."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from bayesmd.core.errors import InputError, unknown
from bayesmd.core.files import PathLike, decode, read_bytes

MAX_TOML_BYTES = 2**22

_PACKAGE = Path(__file__).parents[1]
# A wheel carries models/ inside the package; a checkout has it beside the package.
MODELS = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"
PAPERS = _PACKAGE / "papers"

# By the kind that was wanted and the kind that was named.
_MIXED_UP = {
    ("preset", "scale"): "{name} is a published scale, not a model. To start a calibration from "
    "it, run `bayesmd calibrate --prior {name}`. To apply or test it, give `predict` or `compare` "
    "--scale {name}.",
    ("scale", "preset"): "{name} is a model, not a scale. Make a scale with `bayesmd calibrate "
    "--model {name} -o scale.nc`, and then give scale.nc.",
    ("scale", "relation"): "{name} is a relation between magnitudes, not a scale. Give it to "
    "`bayesmd convert --relation`.",
}


class Definition(BaseModel):
    """Settings in which a misspelt key is an error, never a silent default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _choices_in_any_case(cls, value: Any, info: ValidationInfo) -> Any:
        is_choice = get_origin(cls.model_fields[str(info.field_name)].annotation) is Literal
        return value.strip().lower() if is_choice and isinstance(value, str) else value


Parsed = TypeVar("Parsed", bound=Definition)


def read_toml(path: PathLike) -> dict[str, Any]:
    """A TOML file's values. An error in it is an `InputError`."""
    text = decode(read_bytes(path, MAX_TOML_BYTES), path)
    try:
        return tomllib.loads(text.replace("\u00a0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs straight quotes, and numbers a "
            "decimal point."
        ) from None


@cache
def shipped(kind: str) -> dict[str, Path]:
    """The files in ``models/`` of one kind (scale, preset or relation), by name."""
    paths = sorted(MODELS.glob("*.toml"))
    return {path.stem: path for path in paths if read_toml(path)["kind"] == kind}


def locate(kind: str, name: PathLike, *others: str) -> Path:
    """Find a definition by its shipped name or its path. `others` are further valid names."""
    if isinstance(name, str) and name.lower() in shipped(kind):
        return shipped(kind)[name.lower()]
    if Path(name).suffix or Path(name).exists():
        return Path(name)
    for (wanted, other), cure in _MIXED_UP.items():
        if wanted == kind and str(name).lower() in shipped(other):
            raise InputError(cure.format(name=name))
    raise unknown(kind, str(name), [*shipped(kind), *others])


def validate(schema: type[Parsed], values: dict[str, Any], place: object) -> Parsed:
    """The values as a `schema`. An `InputError` names `place` and the first few problems."""
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        problems = "; ".join(_problem(detail) for detail in error.errors()[:4])
        raise InputError(f"{place}: {problems}.") from None


def load(schema: type[Parsed], kind: str, path: Path) -> Parsed:
    """The definition in a TOML file, which must be of this `kind`."""
    values = read_toml(path)
    if str(values.get("kind", kind)).lower() != kind:
        raise InputError(f"{path} defines a {values['kind']}, but a {kind} is needed here.")
    return validate(schema, {"name": path.stem, **values}, path)


def _problem(detail: Any) -> str:
    """One of Pydantic's errors in plain words."""
    key = ".".join(str(part) for part in detail["loc"])
    if detail["type"] == "extra_forbidden":
        return f"{key} is not a known setting (check its spelling)"
    if detail["type"] == "missing":
        return f"{key} is missing (add it)"
    if detail["type"] == "value_error":
        return f"{key} {detail['ctx']['error']}".strip()
    return f"{key} is {detail['input']!r}, but it {detail['msg'].removeprefix('Input ')}"
