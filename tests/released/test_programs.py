"""A program written for a release still gets right answers. The programs are never edited."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import bayesmd

FOLDER = Path(__file__).parent
PROGRAMS = sorted(FOLDER.glob("programs/*.py"))


def test_every_release_has_its_list_of_names_and_its_program():
    versions = {path.stem for path in PROGRAMS}
    assert versions == {path.stem for path in FOLDER.glob("*.json")}
    assert bayesmd.__version__ in versions


@pytest.mark.slow
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.stem)
def test_a_users_program_still_works(program, tmp_path):
    done = subprocess.run(
        [sys.executable, program, FOLDER.parent],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(bayesmd.__file__).parents[1])},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
