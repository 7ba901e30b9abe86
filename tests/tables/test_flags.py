"""The registry of flags, and the functions that read and write a column of them."""

import ast
from collections.abc import Iterator
from pathlib import Path

import flag_tables
import numpy as np
import pandas as pd
import pytest

import bayesmd
from bayesmd.tables.flags import FLAGS, add_flag, first_flag, flag_cells, has_flag, join_flags

PACKAGE = Path(bayesmd.__file__).parent


@pytest.mark.parametrize("dtype", ["str", object, "category"])
def test_only_a_whole_name_is_a_flag(dtype):
    expected = {
        "rejected": True,
        "gap;rejected;weak": True,
        " gap ; Rejected ;": True,
        "my own words, rejected": True,
        "rejected_pick": False,
        "not rejected": False,
        "": False,
        None: False,
    }
    cells = pd.Series(list(expected), index=[7] * len(expected), dtype=dtype)
    found = has_flag(cells, "rejected")
    assert found.tolist() == list(expected.values())
    assert found.dtype == bool
    assert found.index.equals(cells.index)


def test_any_of_several_flags_is_found_in_any_column():
    assert has_flag(pd.Series(["gap", "weak", "dead"]), "gap", "dead").tolist() == [1, 0, 1]
    assert has_flag(pd.Series([np.nan, 3.0]), "gap").tolist() == [False, False]
    assert has_flag(pd.Series([], dtype="str"), "gap").empty


def test_a_flag_is_added_once_and_the_rest_of_the_cell_stays():
    cells = pd.Series(["", None, "See log", " gap", "weak;", "weak"], [3, 3, 2, 1, 0, 9], "str")
    where = [True] * 5 + [False]
    added = add_flag(cells, where, "gap")
    assert added.tolist() == ["gap", "gap", "See log;gap", " gap", "weak;gap", "weak"]
    assert cells.iloc[0] == ""
    assert add_flag(cells, True, "dead", first=True).iloc[-1] == "dead;weak"


def test_cells_are_built_and_taken_apart():
    cells = flag_cells({"weak": [True, False, False], "gap": [True, True, False]}, pd.RangeIndex(3))
    assert cells.tolist() == ["weak;gap", "gap", ""]
    assert first_flag(pd.Series([" dead ;gap", ";gap", None])).tolist() == ["dead", "gap", ""]
    assert join_flags(["", "weak", "gap", "weak"]) == "weak;gap"


def test_a_flag_that_is_not_registered_is_refused():
    with pytest.raises(ValueError, match="out_of_range"):
        has_flag(pd.Series([""]), "out_of_range")
    with pytest.raises(ValueError, match="cliped"):
        add_flag(pd.Series([""]), False, "cliped")


def test_the_manual_has_the_registrys_tables():
    page = flag_tables.PAGE.read_text(encoding="utf-8")
    assert page == flag_tables.current_page(), "Run docs/tools/flag_tables.py."


def source_trees() -> Iterator[tuple[str, ast.Module]]:
    for path in sorted(PACKAGE.rglob("*.py")):
        name = path.relative_to(PACKAGE).as_posix()
        if name != "tables/flags.py":
            yield name, ast.parse(path.read_text(encoding="utf-8"))


def test_every_registered_flag_is_used():
    texts = {
        word
        for _, tree in source_trees()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for word in node.value.replace("|", ";").split(";")
    }
    assert not FLAGS - texts
