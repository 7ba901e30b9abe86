"""Renders a comparison as one HTML page that needs nothing else."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from bayesmd import figures
from bayesmd.bayes.scale import BayesianScale
from bayesmd.core.text import shown
from bayesmd.core.version import __version__
from bayesmd.evaluation.comparison import Comparison
from bayesmd.evaluation.scores import CONFIDENCE
from bayesmd.evaluation.weak_spots import FEWEST_TO_JUDGE, largest_misses
from bayesmd.figures.shared import NothingToDraw
from bayesmd.tables.flags import has_flag

_DPI = 150
_SCREEN_DPI = 88  # pictures are shown smaller than they are drawn, so that they stay sharp


def templates(*folders: Path) -> jinja2.Environment:
    """This package's templates, and any in `folders`. Values are always escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([Path(__file__).parent, *folders]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["shown"] = shown
    return environment


def embedded(png: bytes) -> Markup:
    """A PNG picture as a data URL, so that the page needs no other file."""
    return Markup("data:image/png;base64," + base64.b64encode(png).decode())


def render(comparison: Comparison) -> str:
    """The report's HTML."""
    first = comparison.first
    readings = comparison.readings
    convergence = first.metadata.diagnostics.verdict() if isinstance(first, BayesianScale) else ""
    template = templates().get_template("report.html.jinja")
    return template.render(
        c=comparison,
        title=_without_folders(comparison.source) or ", ".join(comparison.scales),
        reference=first.reference_type or "the reference magnitude",
        is_synthetic=not readings.empty and has_flag(readings["flags"], "synthetic").any(),
        convergence=convergence,
        pictures={name: _picture(name, comparison) for name in figures.__all__},
        misses=largest_misses(comparison.predictions),
        confidence=CONFIDENCE,
        fewest_to_judge=FEWEST_TO_JUDGE,
        version=__version__,
    )


def _without_folders(source: str) -> str:
    """The readings' name, which may list several files, with no folder before any of them."""
    return ", ".join(Path(part).name for part in source.split(", "))


def _picture(name: str, comparison: Comparison) -> dict[str, Any] | None:
    """The ``source`` and ``width_px`` of the figure of this name, or None if it has no data."""
    try:
        figure = getattr(figures, name)(comparison)
    except NothingToDraw:
        return None
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI, metadata={"Software": None})
    return {
        "source": embedded(buffer.getvalue()),
        "width_px": round(figure.get_figwidth() * _SCREEN_DPI),
    }
