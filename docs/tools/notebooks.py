"""Runs the manual's notebooks, and stores their output in them.

python docs/tools/notebooks.py
"""

import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))

_MOST_CELL_S = 600


def executed(path: Path, folder: Path) -> nbformat.NotebookNode:
    client = NotebookClient(
        nbformat.read(path, 4),
        timeout=_MOST_CELL_S,
        resources={"metadata": {"path": str(folder)}},
        record_timing=False,
        coalesce_streams=True,
    )
    return client.execute()


if __name__ == "__main__":
    for path in NOTEBOOKS:
        print(path.name, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            nbformat.write(executed(path, Path(scratch)), path)
