"""The result of `compare`: its tables, and what they amount to in words."""

import json
import textwrap
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any

import pandas as pd

from bayesmd.bayes.scale import BayesianScale
from bayesmd.core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from bayesmd.core.errors import counted
from bayesmd.core.notebook import html_table
from bayesmd.core.text import Readable, aligned, shown
from bayesmd.evaluation.differences import all_corrections, describe_difference, scale_differences
from bayesmd.evaluation.drift import drift_sentences, find_drift
from bayesmd.evaluation.extrapolation import extrapolation_sentence, transfer_sentences
from bayesmd.evaluation.fair_rival import FAIR_RIVAL
from bayesmd.evaluation.scores import CONFIDENCE, first_method, score_table
from bayesmd.evaluation.unreferenced import unreferenced_sentences
from bayesmd.evaluation.weak_spots import ScoredRange, breakdown, weak_group_sentences
from bayesmd.scale.base import Scale

AGENCY = "agency's own"

_LONG_NAMES = {
    AGENCY: "the agency's duration magnitudes",
    "least-squares": "least squares as in the papers",
    FAIR_RIVAL: "least squares with the same evidence",
    "orthogonal": "orthogonal regression",
}
_COVERAGE_THAT_MATTERS = 0.03


@dataclass(repr=False, eq=False)
class Comparison(Readable):
    """The result of `compare`. Print it for the verdict. The functions in `figures` draw it.

    Attributes:
        first: The first scale, with which the others are compared.
        scales: By name. With readings, the refitted ones come first, calibrated on all events.
        predictions: One row per method and held-out event. Empty without readings.
        scores: One row per method: ``bias``, ``rmse``, ``crps``, ``coverage`` and ``width``, each
            with its ``_difference`` from the first method's and that difference's interval.
        breakdown: ``events``, ``bias``, ``rmse`` and ``coverage`` of each method, in groups ``by``
            predicted ``size`` and by number of ``stations``.
        extrapolation: The same scores for the smaller half of the events, with their references
            hidden from the calibration.
        transfer: The same for the ``hidden`` earlier, western and farther halves.
        unreferenced: The mean ``md`` of the events without a reference, by period and place,
            beside the ``lowest`` and ``highest`` that their durations suggest.
        differences: The given scales minus the first, over duration and distance.
        corrections: Station corrections by scale.
        drift: Stations whose magnitudes step or drift in time.
        notes: By method, what a reader must know to judge its scores.

    Examples:
        >>> import bayesmd
        >>> comparison = bayesmd.compare(bayesmd.simulate(20, 3), model="least-squares", folds=2)
        >>> comparison.scores.index.tolist()
        ['least-squares', 'orthogonal']
    """

    scales: dict[str, Scale]
    level: float = DEFAULT_LEVEL
    seed: int = DEFAULT_SEED
    source: str = ""
    protocol: str = ""  # how events were held out, in words
    refitted: list[str] = field(default_factory=list)
    predictions: pd.DataFrame = field(default_factory=pd.DataFrame)
    residuals: pd.DataFrame = field(default_factory=pd.DataFrame)  # by event and station
    readings: pd.DataFrame = field(default_factory=pd.DataFrame)
    stations: pd.DataFrame = field(default_factory=pd.DataFrame)  # with coordinates
    notes: dict[str, list[str]] = field(default_factory=dict)
    extrapolation: pd.DataFrame = field(default_factory=pd.DataFrame)
    reach: ScoredRange | None = None
    transfer: pd.DataFrame = field(default_factory=pd.DataFrame)
    unreferenced: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The given scales that were calibrated on some of the scored events.
    scored_in_sample: list[str] = field(default_factory=list)

    @property
    def first(self) -> Scale:
        return next(iter(self.scales.values()))

    @cached_property
    def scores(self) -> pd.DataFrame:
        return score_table(self.predictions, self.seed) if len(self.predictions) else pd.DataFrame()

    @cached_property
    def breakdown(self) -> pd.DataFrame:
        return breakdown(self.predictions) if len(self.predictions) else pd.DataFrame()

    @cached_property
    def differences(self) -> pd.DataFrame:
        rivals = self.refitted[1:]
        scales = {name: scale for name, scale in self.scales.items() if name not in rivals}
        return scale_differences(scales, self.level)

    @cached_property
    def corrections(self) -> pd.DataFrame:
        scales = {name: scale for name, scale in self.scales.items() if name != "orthogonal"}
        return all_corrections(scales, self.level)

    @cached_property
    def drift(self) -> pd.DataFrame:
        return find_drift(self.residuals) if len(self.residuals) else pd.DataFrame()

    def verdict(self) -> list[str]:
        """Give the findings in words.

        Returns:
            Plain sentences, with the most important first.

        Examples:
            >>> import bayesmd
            >>> (sentence,) = bayesmd.compare(scales=["lee-1972", "norway"]).verdict()
            >>> sentence[:36]
            'norway clearly differs from lee-1972'
        """
        sentences = self._scores_verdict() if len(self.scores) else self.difference_sentences()
        sentences += [
            f"The calibration of {name} did not converge; do not rely on its intervals."
            for name, scale in self.scales.items()
            if not scale.converged
        ]
        sentences += [
            f"{name}: {scale.checks.verdict()}"
            for name, scale in self.scales.items()
            if isinstance(scale, BayesianScale) and scale.checks and not scale.checks.all_passed
        ]
        return sentences + drift_sentences(self.drift)

    def difference_sentences(self) -> list[str]:
        """Say where each given scale differs from the first."""
        if self.differences.empty:
            return []
        by_scale = self.differences.groupby("scale", sort=False)
        return [describe_difference(rows) for _, rows in by_scale]

    def _scores_verdict(self) -> list[str]:
        """The findings on held-out events."""
        ours = self.scores.iloc[0]
        reference = self.first.reference_type or "the reference"
        judged = _coverage_in_words(ours.coverage, self.level, ours.events)
        sentences = [
            f"On {counted(int(ours.events), 'held-out event')}, the {ours.name} scale differs "
            f"from {reference} by {ours.rmse:.2f} (RMS). Its {self.level:.0%} intervals contain "
            f"{reference} for {ours.coverage:.0%} of them, {judged}."
        ]
        if reference == "Md":
            sentences.append(
                "Md is itself a duration magnitude, so these scores show how well it is "
                "reproduced, and not how accurate it is."
            )
        sentences += self._ranking_sentences()
        sentences += weak_group_sentences(first_method(self.breakdown), self.level)
        if self._references_are_for_larger_events():
            sentences.append(
                f"Only the larger events have {reference}, and that favours least squares here. An "
                f"event with a short coda is scored only if its {reference} is high, so a correct "
                "M_D looks too low for the smallest scored events."
            )
        if self.reach:
            sentences.append(self.reach.sentence())
        sentences += unreferenced_sentences(self.unreferenced)
        held_out = first_method(self.predictions)
        sentences.append(
            extrapolation_sentence(self.extrapolation, held_out, self.level, reference)
        )
        return sentences + transfer_sentences(self.transfer, reference)

    def _ranking_sentences(self) -> list[str]:
        """Say which methods the first beats, ties with, and loses to."""
        sentences = []
        if worse := self._methods_that_are("worse"):
            sentences.append(f"It is more accurate than {worse}.")
        if tied := self._methods_that_are("tie"):
            n_events = self.scores.events.iloc[0]
            sentences.append(
                f"It ties with {tied}: {n_events:,} events cannot show which is better."
            )
        if better := self._methods_that_are("better"):
            sentences.append(f"It is less accurate than {better}.")
        return sentences

    def _methods_that_are(self, verdict: str) -> str:
        """The methods with this verdict, as "A (0.31), B (0.32) and C (0.40)". Empty if none."""
        rmse = self.scores.rmse[self.scores.verdict == verdict]
        names = [self._name_with_rmse(str(method), value) for method, value in rmse.items()]
        if len(names) < 2:
            return "".join(names)
        return f"{', '.join(names[:-1])} and {names[-1]}"

    def _references_are_for_larger_events(self) -> bool:
        """Whether many events lack a reference, and those are the smaller ones."""
        coverage = self.first.metadata.coverage if isinstance(self.first, BayesianScale) else None
        return bool(coverage and coverage.others_are_smaller and coverage.are_many_without)

    def _name_with_rmse(self, method: str, rmse: float) -> str:
        # A given scale keeps its own name, even if that is also a method's.
        name = _LONG_NAMES.get(method, method) if method in [*self.refitted, AGENCY] else method
        caveat = ", on its own training data" if method in self.scored_in_sample else ""
        return f"{name} ({rmse:.2f}{caveat})"

    def score_rows(self) -> list[tuple[str, ...]]:
        """The table of scores as text cells, with a heading row."""
        difference_heading = f"RMSE minus first ({CONFIDENCE:.0%})"
        rows: list[tuple[str, ...]] = [
            ("method", "bias", "RMSE", "CRPS", "coverage", "width", difference_heading, "")
        ]
        for row in self.scores.itertuples():
            ends = f"{row.rmse_difference_lower:+.3f} to {row.rmse_difference_upper:+.3f}"
            rows.append(
                (
                    row.Index,
                    f"{row.bias:+.2f}",
                    f"{row.rmse:.3f}",
                    f"{row.crps:.3f}",
                    shown(row.coverage, ".0%"),
                    shown(row.width),
                    f"{row.rmse_difference:+.3f} ({ends})" if row.verdict else "",
                    row.verdict,
                )
            )
        return rows

    def summary(self) -> str:
        """The verdict, the table of scores and the notes, as text."""
        parts = ["\n".join(textwrap.fill(sentence, 96) for sentence in self.verdict())]
        if len(self.scores):
            parts.append(aligned(self.score_rows()))
        notes = [f"{method}: {note}" for method, notes in self.notes.items() for note in notes]
        parts.append("\n".join(textwrap.fill(note, 96, subsequent_indent="  ") for note in notes))
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        parts = [f"<p>{escape(sentence)}</p>" for sentence in self.verdict()]
        if len(self.scores):
            parts.append(html_table(self.score_rows()))
        parts += [
            f"<p><b>{escape(method)}.</b> {escape(' '.join(notes))}</p>"
            for method, notes in self.notes.items()
            if notes
        ]
        return "\n".join(parts)

    def to_json(self) -> str:
        """Give the verdict and every table, for another program.

        Returns:
            JSON text, in which each table is a list of rows.

        Examples:
            >>> import bayesmd, json
            >>> list(json.loads(bayesmd.compare(scales=["lee-1972", "norway"]).to_json()))[:2]
            ['verdict', 'level']
        """
        tables = {
            "scores": self.scores.reset_index(),
            "differences": self.differences,
            "corrections": self.corrections,
            "drift": self.drift,
            "breakdown": self.breakdown,
            "predictions": self.predictions,
            "extrapolation": self.extrapolation.reset_index(),
            "transfer": self.transfer,
            "unreferenced": self.unreferenced,
        }
        content: dict[str, Any] = {
            "verdict": self.verdict(),
            "level": self.level,
            "notes": self.notes,
            "reach": vars(self.reach) if self.reach else None,
        }
        for name, table in tables.items():
            content[name] = json.loads(
                table.to_json(orient="records", date_format="iso", double_precision=4)
            )
        return json.dumps(content, indent=1)


def _coverage_in_words(coverage: float, level: float, n_events: int) -> str:
    """Judge a coverage against its nominal `level`, to end a sentence."""
    excess = coverage - level
    if abs(excess) <= _COVERAGE_THAT_MATTERS:
        return "as they should"
    standard_error = (level * (1 - level) / n_events) ** 0.5
    if abs(excess) <= 2 * standard_error:
        return "which chance can explain with so few events"
    return f"so they are too {'wide' if excess > 0 else 'narrow'}"
