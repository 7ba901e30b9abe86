"""Scales from the real tables of two papers, beside the formulas that those papers published."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from bayesmd import figures
from bayesmd.bayes.loading import open_scale
from bayesmd.evaluation.comparison import Comparison
from bayesmd.formats.read import load_readings
from bayesmd.scale.apply import apply_scale
from bayesmd.scale.base import Scale
from bayesmd.scale.estimate import Request

TITLES = {"anb1": "Anbar station, Iraq", "imos": "Iraqi national network"}

_DURATION_S = 400
_DISTANCE_KM = 250
EXAMPLE = f"M_D of a {_DURATION_S} s coda at {_DISTANCE_KM} km"


@dataclass(frozen=True)
class Paper:
    """A paper's table of readings, and the scale that was calibrated on it."""

    name: str
    folder: Path  # with the paper's table as readings.csv
    scale: Scale

    @property
    def title(self) -> str:
        return TITLES[self.name]

    @property
    def figure(self) -> Path:
        return self.folder / "magnitude_duration.png"

    def draw(self) -> None:
        """Write the figure of our scale beside the published one."""
        rows = load_readings(self.folder / "readings.csv", {}).rows
        scales = {"bayesmd": self.scale, "published": open_scale(self.name)}
        figures.magnitude_duration(Comparison(scales, readings=rows), self.figure)

    @cached_property
    def example_row(self) -> tuple[str, ...]:
        """Both scales' M_D for one reading at the station that has most, as text cells."""
        table = pd.read_csv(self.folder / "readings.csv")
        reading = table[table.station == table.station.mode()[0]].head(1)[["station"]]
        reading = reading.assign(event_id="a", duration_s=_DURATION_S, epicentral_km=_DISTANCE_KM)
        ours, published = (
            apply_scale(scale, load_readings(reading, {}), Request()).catalogue.iloc[0]
            for scale in (self.scale, open_scale(self.name))
        )
        interval = f"{ours.md:.1f} ({ours.md_lower:.1f} to {ours.md_upper:.1f})"
        return self.title, str(len(table)), interval, f"{published.md:.1f}"


def example_rows(papers: list[Paper]) -> list[tuple[str, ...]]:
    """The table of `EXAMPLE` as text cells, with a heading row."""
    heading = "", "readings", "bayesmd (90% interval)", "published formula"
    return [heading, *(paper.example_row for paper in papers)]
