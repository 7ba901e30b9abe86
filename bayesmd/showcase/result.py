"""The demo's one screen of results, and its page."""

import textwrap
from pathlib import Path

import pandas as pd

from bayesmd.core.files import write_file
from bayesmd.core.text import Readable, aligned
from bayesmd.report.page import embedded, templates
from bayesmd.scale.base import Scale
from bayesmd.showcase.papers import EXAMPLE, Paper, example_rows
from bayesmd.showcase.small_events import SmallEvents


class Demo(Readable):
    """What `demo` found. Print it for a summary.

    Attributes:
        folder: The folder that has all the files.
        report: The page to open in a browser.
        review: The page on which to check the synthetic network's picks.

    Examples:
        >>> import bayesmd
        >>> bayesmd.demo("my-demo").review.as_posix()
        'my-demo/synthetic/review.html'
    """

    def __init__(self, folder: Path, small_events: SmallEvents, papers: list[Paper]) -> None:
        self.folder = folder
        self.report = folder / "report.html"
        self.review = folder / "synthetic" / "review.html"
        self._small_events = small_events
        self._example_rows = example_rows(papers)

    def summary(self) -> str:
        """One screen of results, and where the files are."""
        return "\n\n".join(
            [
                "A SYNTHETIC network, from seismograms to a catalogue\n"
                + textwrap.fill(self._small_events.sentences(), 79),
                self._small_events.table(),
                f"REAL tables from two papers: {EXAMPLE}\n" + aligned(self._example_rows),
                f"The catalogue:   {self.review.with_name('catalogue.csv')}\n"
                f"Check the picks: {self.review}\nOpen the report: {self.report}",
            ]
        )


def write_report(
    path: Path,
    small_events: SmallEvents,
    scale: Scale,
    catalogue: pd.DataFrame,
    papers: list[Paper],
) -> None:
    """Draw the demo's figures, and write its page to `path`."""
    figure = path.parent / "synthetic" / "small_events.png"
    small_events.draw(figure)
    for paper in papers:
        paper.draw()
    template = templates(Path(__file__).parent).get_template("demo.html.jinja")
    page = template.render(
        small_events=small_events,
        small_events_picture=embedded(figure.read_bytes()),
        scale=scale,
        catalogue=catalogue.head(5),
        papers=[(paper, embedded(paper.figure.read_bytes())) for paper in papers],
        example=EXAMPLE,
        example_rows=example_rows(papers),
    )
    write_file(path, page)
