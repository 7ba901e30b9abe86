"""The rules that define where a coda ends."""

from typing import Any, Literal, Self

from pydantic import PositiveFloat, field_validator, model_validator

from bayesmd.core.definitions import Definition, validate
from bayesmd.core.errors import InputError, choose

DEFAULT_RULE = "auto"

_USUAL_BAND_HZ = (1.0, 10.0)
_USUAL_RATE_HZ = 100.0
_FASTEST_USUAL_RATE_HZ = 200.0  # above it, the band and the window scale with the rate
_HIGHEST_SHARE_OF_RATE = 0.4  # 80% of the Nyquist frequency
_ENDINGS = ("ratio", "level_counts", "level_m_s")

# Stored readings name these, so a rule's values never change: a new definition gets a new name.
RULES: dict[str, dict[str, Any]] = {
    "auto": {"ratio": 3.0},
    "snr": {"ratio": 2.0},
    # No smoothed envelope falls exactly to the noise; 1.1 is within the noise's own scatter.
    "anb1": {"ratio": 1.1, "window_s": 5.0, "longest_s": 2400.0},
    "imos": {
        "ratio": 1.1,
        "band_hz": (0.1, 1.0),
        "amplitude": "peak",
        "window_s": 20.0,
        "noise_s": 120.0,
        "longest_s": 2400.0,
    },
    "zagros": {"ratio": 1.05, "amplitude": "mean", "window_s": 5.0},
    "level": {},
    "lapse": {"ratio": 2.0},
}


class Rule(Definition):
    """A definition of a coda's end: its threshold, its filter, and its smoothing."""

    name: str
    ratio: PositiveFloat | None = None
    level_counts: PositiveFloat | None = None
    level_m_s: PositiveFloat | None = None
    band_hz: tuple[PositiveFloat, PositiveFloat] | None = None  # None adapts to the rate
    amplitude: Literal["rms", "mean", "peak"] = "rms"
    window_s: PositiveFloat = 2.0
    noise_s: PositiveFloat = 30.0
    longest_s: PositiveFloat = 900.0

    @field_validator("band_hz", mode="before")
    @classmethod
    def _split_band(cls, band: Any) -> Any:
        """Accept a band that is written as ``1-10``."""
        return band.split("-") if isinstance(band, str) else band

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(getattr(self, ending) is not None for ending in _ENDINGS) != 1:
            raise ValueError("give exactly one of --ratio, --level-counts and --level-m-s")
        if self.ratio is not None and self.ratio <= 1:
            raise ValueError("the ratio to the noise must be above 1")
        if self.band_hz and self.band_hz[0] >= self.band_hz[1]:
            raise ValueError("the band must be given low corner first")
        return self

    @property
    def label(self) -> str:
        """The name and any changed settings, as recorded in readings and scales."""
        usual = {key: field.default for key, field in Rule.model_fields.items()} | RULES[self.name]
        words = [self.name]
        for key, value in self:
            if key != "name" and value is not None and value != usual[key]:
                parts = value if isinstance(value, tuple) else [value]
                words.append(
                    f"{key}=" + "-".join(x if isinstance(x, str) else f"{x:g}" for x in parts)
                )
        return " ".join(words)

    @property
    def allows_own_level(self) -> bool:
        """Whether a coda that cannot be read at the ratio may end elsewhere.

        The other rules reproduce a definition, for formulas that know nothing of levels.
        """
        return self.name == "auto"

    def band_at(self, rate_hz: float) -> tuple[float, float] | None:
        """Return the band for a sampling rate, or None if the rate is too low for the rule's."""
        highest_hz = _HIGHEST_SHARE_OF_RATE * rate_hz
        if self.band_hz:
            low_hz = self.band_hz[0]
            high_hz = min(self.band_hz[1], highest_hz)
            is_wide_enough = high_hz >= min(2 * low_hz, self.band_hz[1])  # an octave, or all of it
            return (low_hz, high_hz) if is_wide_enough else None
        if rate_hz > _FASTEST_USUAL_RATE_HZ:  # networks sample this fast to see smaller events
            return rate_hz / 100, rate_hz / 10
        high_hz = min(_USUAL_BAND_HZ[1], highest_hz)
        if high_hz < _USUAL_BAND_HZ[0]:
            return None
        return min(_USUAL_BAND_HZ[0], high_hz / 4), high_hz  # at least two octaves

    def window_at(self, rate_hz: float) -> float:
        """Return the smoothing window in seconds. It shortens in step with a raised band."""
        if not self.band_hz and rate_hz > _FASTEST_USUAL_RATE_HZ:
            return self.window_s * (_USUAL_RATE_HZ / rate_hz)
        return self.window_s


def parse_rule(label: str, **changes: Any) -> Rule:
    """Return the rule with this name or recorded label, with any further changes."""
    name, *words = label.split() or [DEFAULT_RULE]
    name = choose("rule", name, RULES)
    if not all("=" in word for word in words):
        raise InputError(f"The rule {label!r} is malformed. Write it as: snr ratio=3 band_hz=1-10")
    settings = dict(RULES[name])
    given = {key: value for key, value in changes.items() if value is not None}
    in_label = dict(word.split("=", 1) for word in words)
    for layer in (in_label, given):
        if any(ending in layer for ending in _ENDINGS):
            settings = {key: value for key, value in settings.items() if key not in _ENDINGS}
        settings |= layer
    return validate(Rule, settings | {"name": name}, f"The rule {name}")
