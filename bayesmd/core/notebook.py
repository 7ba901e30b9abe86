"""What makes the package at home in Jupyter: notes under the cell, and results as HTML."""

import logging
import re
import sys
from html import escape

from bayesmd.core.errors import log

_STYLE = "text-align: {}; padding: 0.2em 0.8em; white-space: nowrap"


class _UnderTheCell(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if log.propagate and not logging.getLogger().handlers:  # else another handler shows it
            print(self.format(record))


def show_notes_in_notebook() -> None:
    """In IPython, print our notes as the command line does, unless the user set up this logger."""
    shell = sys.modules.get("IPython")
    if shell and shell.get_ipython() and not (log.level or log.handlers):
        log.setLevel(logging.INFO)
        log.addHandler(_UnderTheCell())


def html_table(rows: list[list[str]] | list[tuple[str, ...]]) -> str:
    """A table whose first row is its header."""

    def line(tag: str, cells: list[str] | tuple[str, ...]) -> str:
        sides = ["left", *["right"] * (len(cells) - 1)]
        return "<tr>{}</tr>".format(
            "".join(
                f'<{tag} style="{_STYLE.format(side)}">{escape(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )
        )

    body = "".join(line("td", row) for row in rows[1:])
    return f"<table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>"


def summary_html(summary: str) -> str:
    """A summary as HTML: paragraphs flow, and what `aligned` laid out becomes a table again."""
    return "\n".join(map(_block_html, summary.split("\n\n")))


def _block_html(block: str) -> str:
    """One block of a summary as a paragraph, a table or preformatted text."""
    lines = block.split("\n")
    if not any(line.startswith(" ") for line in lines):
        return f"<p>{escape(block)}</p>"
    width = max(map(len, lines))
    # An x for each column of characters that any line uses. Two blanks part the table's columns.
    is_used = [any(line[at : at + 1].strip() for line in lines) for at in range(width)]
    filled = "".join("x" if used else " " for used in is_used)
    spans = [found.span() for found in re.finditer(r"x+( x+)*", filled)]
    if len(lines) < 2 or len(spans) < 2 or not filled.startswith(" "):
        return f"<pre>{escape(block)}</pre>"
    return html_table([[line[first:last].strip() for first, last in spans] for line in lines])
