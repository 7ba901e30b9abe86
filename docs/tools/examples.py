"""Runs the examples of the manual, and puts their real output and figures into the pages.

    python docs/tools/examples.py [PAGE...]

A `bash` or `python` block is run. A `toml NAME` block is saved as that file. A `text output` block
shows what the block before it printed; `text output 12` shows only the first 12 lines. A figure
that an example writes replaces the file of that name in docs/figures, if the page shows it.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bayesmd import DataWarning
from bayesmd.cli import main

DOCS = Path(__file__).parents[1]
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]

_BLOCK = re.compile(r"^```(bash|python|toml|text output) ?(\S*)\n(.*?)^```", re.M | re.S)
_PROGRESS = re.compile(r"^[\w ]+: \d+ of \d+, about .* left\n", re.M)


class Demo(NamedTuple):
    """Run once, and then copied for each page."""

    folder: Path
    printed: str


def has_examples(page: Path) -> bool:
    return bool(_BLOCK.search(page.read_text()))


@contextlib.contextmanager
def _captured() -> Iterator[io.StringIO]:
    text = io.StringIO()
    with contextlib.redirect_stdout(text), contextlib.redirect_stderr(text):
        yield text


def run_command(line: str) -> str:
    program, *words = shlex.split(line, comments=True)
    if program == "cd":
        os.chdir(*words)
        return ""
    status = None
    with _captured() as text:
        try:
            main(words)
        except SystemExit as stop:
            status = stop.code
    assert (program, status) == ("bayesmd", 0), f"{line}\n{text.getvalue()}"
    return _PROGRESS.sub("", text.getvalue())


def _run_python(code: str, names: dict[str, object]) -> str:
    def show(message: object, category: type, *where: object) -> None:
        if category is DataWarning:
            print(f"DataWarning: {message}")

    with _captured() as text, warnings.catch_warnings(action="always", category=DataWarning):
        warnings.showwarning = show
        exec(code, names)
    return text.getvalue()


def run_demo(folder: Path) -> Demo:
    with contextlib.chdir(folder):
        return Demo(folder / "bayesmd-demo", run_command("bayesmd demo"))


def run_page(page: Path, demo: Demo, folder: Path) -> list[tuple[re.Match[str], str]]:
    """Run a page in an empty folder. Returns each output block, with what was really printed."""
    shutil.copytree(demo.folder, folder / "bayesmd-demo")
    names, printed, outputs = {}, "", []
    with contextlib.chdir(folder):
        for block in _BLOCK.finditer(page.read_text()):
            kind, argument, code = block.groups()
            if kind == "toml":
                Path(argument).write_text(code)
            elif kind == "python":
                printed = _run_python(code, names)
            elif kind == "bash":
                lines = code.replace("\\\n", " ").splitlines()
                printed = "".join(
                    demo.printed if line == "bayesmd demo" else run_command(line) for line in lines
                )
            else:
                outputs.append((block, _shortened(printed, int(argument or sys.maxsize))))
    return outputs


def _shortened(printed: str, most_lines: int) -> str:
    lines = [line.rstrip() for line in printed.splitlines()]
    return "".join(f"{line}\n" for line in lines[:most_lines] + ["..."] * (len(lines) > most_lines))


def refresh(page: Path, demo: Demo, folder: Path) -> None:
    text = page.read_text()
    for block, printed in reversed(run_page(page, demo, folder)):
        text = text[: block.start(3)] + printed + text[block.end(3) :]
    page.write_text(text)
    for name in re.findall(r"figures/([\w-]+\.png)", text):
        for made in folder.rglob(name):
            shutil.copy(made, DOCS / "figures" / name)


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:]] or filter(has_examples, PAGES)
    with tempfile.TemporaryDirectory() as scratch:
        demo = run_demo(Path(scratch))
        for page in pages:
            print(page.name, flush=True)
            refresh(page, demo, Path(tempfile.mkdtemp(dir=scratch)))
