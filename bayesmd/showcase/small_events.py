"""How well each method does on the synthetic events that have no ML."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bayesmd.bayes.model.preset import load_preset
from bayesmd.core.defaults import DEFAULT_PRESET
from bayesmd.core.plotting import BLUE, GREY, VERMILION, new_figure, saved
from bayesmd.core.text import aligned
from bayesmd.evaluation.crossval import blinded, fit_method, predictions
from bayesmd.evaluation.fair_rival import FAIR_RIVAL
from bayesmd.evaluation.weak_spots import group_scores
from bayesmd.formats.read import load_readings
from bayesmd.scale.base import Scale
from bayesmd.scale.training import training_set

LEVEL = 0.9

_RIVALS = {
    "least squares, as in the papers": ("least-squares", "least-squares"),
    "least squares, same evidence": (FAIR_RIVAL, DEFAULT_PRESET),
}


@dataclass(frozen=True)
class SmallEvents:
    """Each method's M_D for the demo's synthetic events, beside their true ML."""

    n_durations: int
    n_stations: int
    by_method: dict[str, pd.DataFrame]  # by event: md, its interval, reference and has_ml

    @classmethod
    def scored(cls, rows: pd.DataFrame, scale: Scale, true_ml: pd.Series) -> "SmallEvents":
        """Apply `scale` and its rivals. None has seen `true_ml` where `rows` has no reference."""
        readings = load_readings(rows, {})
        training = training_set(readings, None)
        blind = blinded(readings, true_ml.index.to_numpy())
        methods = {"bayesmd": scale} | {
            label: fit_method(name, training, load_preset(preset), seed=0)
            for label, (name, preset) in _RIVALS.items()
        }
        has_ml = rows.groupby("event_id").reference_magnitude.count() > 0
        by_method = {
            label: predictions(method, blind, LEVEL, other_levels=())
            .assign(reference=true_ml, has_ml=has_ml)
            .dropna(subset="md")
            for label, method in methods.items()
        }
        return cls(rows.duration_s.count(), rows.station.nunique(), by_method)

    def sentences(self) -> str:
        """The introduction to the table."""
        events = self.by_method["bayesmd"]
        with_ml = events.reference[events.has_ml]
        return (
            f"{self.n_durations} coda durations were measured at {self.n_stations} stations. Of "
            f"the {len(events)} events, only the {len(with_ml)} largest have an ML "
            f"({with_ml.min():.1f} or more). This is how well M_D gives the true ML of the other "
            f"{len(events) - len(with_ml)}:"
        )

    def score_rows(self) -> list[tuple[str, ...]]:
        """The scores on the events without an ML, as text cells with a heading row."""
        rows: list[tuple[str, ...]] = [("", "bias", "RMSE", f"inside the {LEVEL:.0%} interval")]
        for label, events in self.by_method.items():
            x = group_scores(events[~events.has_ml])
            rows.append((label, f"{x['bias']:+.2f}", f"{x['rmse']:.2f}", f"{x['coverage']:.0%}"))
        return rows

    def table(self) -> str:
        return aligned(self.score_rows())

    def draw(self, output: Path) -> None:
        """Write the figure of M_D against the true ML, with a panel for each method."""
        figure, panels = new_figure(1, len(self.by_method), (10.5, 4), sharex=True, sharey=True)
        for axes, (label, events) in zip(panels, self.by_method.items(), strict=True):
            large = events[events.has_ml]
            small = events[~events.has_ml]
            colour = BLUE if axes is panels[0] else VERMILION
            axes.scatter(
                large.reference, large.md, s=14, c=GREY, marker="s", alpha=0.5, linewidths=0
            )
            axes.scatter(small.reference, small.md, s=18, c=colour, alpha=0.6, linewidths=0)
            axes.axline((2, 2), slope=1, color="black", linewidth=0.8)
            axes.set(title=label, xlabel="True ML (synthetic)")
        panels[0].set_ylabel("$M_D$")
        figure.supxlabel(
            "Grey squares: events with an ML, used to calibrate. Dots: events with no ML.", size=10
        )
        saved(figure, output, dpi=120)
