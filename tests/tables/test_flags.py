"""The registry of flags, and the functions that read and write a column of them."""

import ast
import re
from functools import cache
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


@cache
def source_trees() -> list[tuple[str, ast.Module]]:
    paths = {path.relative_to(PACKAGE).as_posix(): path for path in sorted(PACKAGE.rglob("*.py"))}
    del paths["tables/flags.py"]
    return [(name, ast.parse(path.read_text(encoding="utf-8"))) for name, path in paths.items()]


def test_every_registered_flag_is_used():
    texts = {
        word
        for _, tree in source_trees()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for word in node.value.split(";")
    }
    assert not FLAGS - texts


# Where a flag's name stands in the source: in a call of one of these, or given to such a name.
_TAKES_FLAGS = re.compile(r"has_flag|add_flag|join_flags|Unmeasurable|.*flags\.(append|extend)")
_HOLDS_FLAGS = re.compile(r"(.*[._])?(flags|failure|obstacle|cut_by|own_level)", re.IGNORECASE)
_SEARCHES_TEXT = re.compile(r".*flags.*\.str\.(contains|match|fullmatch|extract|startswith|split)")


def literals(node: ast.AST | None) -> list[str]:
    """The texts that an expression can stand for, or hold as items or keys."""
    match node:
        case ast.Constant(value=str(text)):
            return [word for word in text.split(";") if word]
        case ast.List(elts=parts) | ast.Tuple(elts=parts) | ast.Set(elts=parts):
            pass
        case ast.Dict(keys=parts) | ast.BoolOp(values=parts):
            pass
        case ast.IfExp(body=first, orelse=second) | ast.BinOp(left=first, right=second):
            parts = [first, second]
        case _:
            parts = []
    return [text for part in parts for text in literals(part)]


def flags_named_in(tree: ast.AST) -> set[str]:
    places = []
    for node in ast.walk(tree):
        match node:
            case ast.Call() if _TAKES_FLAGS.fullmatch(ast.unparse(node.func).lstrip("_")):
                places += node.args
            case ast.Assign(targets=[ast.Subscript(value=ast.Name(id="flags" | "marks")) as item]):
                places.append(item.slice)
            case ast.Assign(targets=[target]) | ast.AugAssign(target=target):
                if _HOLDS_FLAGS.fullmatch(ast.unparse(target)):
                    places.append(node.value)
            case ast.FunctionDef() if re.fullmatch(r"(.*_)?flags?|obstacle", node.name):
                places += [part.value for part in ast.walk(node) if isinstance(part, ast.Return)]
            case ast.Dict():
                pairs = zip(node.keys, node.values, strict=True)
                places += [value for key, value in pairs if literals(key) == ["flags"]]
    return {text for place in places for text in literals(place)}


def searches_of_flags(tree: ast.AST) -> list[int]:
    """The lines that treat a column of flags as plain text."""
    methods = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    return [
        node.lineno
        for node in methods
        if getattr(node.value, "attr", "") == "str" and _SEARCHES_TEXT.fullmatch(ast.unparse(node))
    ]


def test_the_search_of_the_source_finds_what_it_should():
    tree = ast.parse(
        """
has_flag(rows["flags"], "a", "b")
recording.flags.append("c")
recording.failure = "d" if is_flat else ""
pick.cut_by = "e"
flags["f"] = where
row = {"flags": "g;h", "rule": "other"}
def flags(self): return {"i": where}
rows["flags"].str.contains("gap")
"""
    )
    assert flags_named_in(tree) == set("abcdefghi")
    assert searches_of_flags(tree) == [9]


def test_the_source_names_only_registered_flags_and_matches_them_whole():
    for name, tree in source_trees():
        assert not flags_named_in(tree) - FLAGS, name
        assert not searches_of_flags(tree), name
