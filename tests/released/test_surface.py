"""A program written against a release keeps working. The lists in this folder are never edited."""

import json
from pathlib import Path

import pytest
from support.surface import whole_surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(scope="module")
def today():
    return whole_surface()


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_that_was_released_has_disappeared(release, today):
    missing = [
        f"{where}: {name}"
        for where, names in json.loads(release.read_text()).items()
        for name in names
        if name not in today.get(where, [])
    ]
    assert missing == []
