"""A message advises only flags that the command has.

The test reads the source. It follows the names that a command's code uses, from one top-level
definition to the next, and collects the flags in the strings that it meets.
"""

import ast
import functools
import re
from pathlib import Path

import pytest
import typer

import bayesmd
from bayesmd.cli.app import app

PACKAGE = Path(bayesmd.__file__).parent
FLAGS = {
    name: {flag for parameter in command.params for flag in parameter.opts}
    for name, command in typer.main.get_command(app).commands.items()
}
FLAG = r"(?<![\w-])--[a-z][a-z0-9-]*"
# Every command that opens a scale meets these through methods of `Scale` that only Python calls.
NOT_FOLLOWED_FROM_SCALE = ("load_readings", "apply_scale")
# Messages on a branch that the command never takes.
NEVER_PRINTED = {
    # It wants verticals, and it checks the scale's rule first. Its review page gives the reader
    # only weighted readings, without magnitudes by which to doubt their unit.
    "measure": {"--component", "--force", "--weights", "--duration-unit"},
    "compare": {"--force"},  # it always forces
    "export": {"--ratio", "--level-counts", "--level-m-s"},  # a stored rule is valid
    # They need only magnitudes, so they accept a table of picks.
    "convert": {"--events"},
    "bvalue": {"--events"},
}


@functools.cache
def definitions():
    """Each top-level definition, as ``module.name``: the definitions it uses, and its strings."""
    found = {}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        module = ".".join(parts).removesuffix(".__init__")
        tree = ast.parse(path.read_text(encoding="utf-8"))
        imported = {
            alias.asname or alias.name: f"{node.module}.{alias.name}"
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bayesmd")
            for alias in node.names
        }
        found |= {f"{module}.{name}": ({source}, []) for name, source in imported.items()}
        for statement in tree.body:
            nodes = list(executed(statement))
            used = {
                imported.get(node.id, f"{module}.{node.id}")
                for node in nodes
                if isinstance(node, ast.Name)
            }
            used |= {
                f"{imported.get(node.value.id, node.value.id)}.{node.attr}"
                for node in nodes
                if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name)
            }
            if module == "bayesmd.scale.base":
                used = {name for name in used if not name.endswith(NOT_FOLLOWED_FROM_SCALE)}
            strings = [text for node in nodes if (text := string_of(node))]
            for name in defined_names(statement):
                found[f"{module}.{name}"] = used, strings
    return found


def executed(node):
    """The node and all below it, without docstrings, annotations and the parts of f-strings."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    yield node
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns"):
            for child in value if isinstance(value, list) else [value]:
                is_part = isinstance(node, ast.JoinedStr) and isinstance(child, ast.Constant)
                if isinstance(child, ast.AST) and not is_part:
                    yield from executed(child)


def string_of(node):
    if isinstance(node, ast.JoinedStr):
        return "".join(string_of(part) or "{}" for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def defined_names(statement):
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
        return [name.id for name in names if isinstance(name.ctx, ast.Store)]
    return []


def reachable(start):
    seen = set()
    waiting = [start]
    while waiting:
        name = waiting.pop()
        if name not in seen and name in definitions():
            seen.add(name)
            waiting += definitions()[name][0]
    return seen


def advised_flags(text):
    """The flags that a text tells the user to give to the command that is running."""
    advised = set()
    for sentence in re.split(r"(?<=\.) ", text):
        if sentence.startswith("--"):  # about a flag that the user has given
            continue
        flags = set(re.findall(FLAG, re.sub(f"(so|cannot give) {FLAG}", "", sentence)))
        for other in re.findall(r"`(?:bayesmd )?(\w+)", sentence):
            flags -= FLAGS.get(other, set())
        advised |= flags
    return advised


def advice_of(command):
    """Each flag that the command's code can advise, with one of the messages."""
    return {
        flag: text
        for name in reachable(f"bayesmd.api.{command}.{command}")
        if not name.startswith("bayesmd.tables.option_table.")
        for text in definitions()[name][1]
        for flag in advised_flags(text)
    }


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("To use them, give --weights ignore.", {"--weights"}),
        ("--above is 20. Give --level or --seed.", {"--level", "--seed"}),
        ("It states its unit, so --duration-unit is not used.", set()),
        ("Try `bayesmd calibrate --prior x`. Or give --prior.", {"--prior"}),
        ("Try `bayesmd calibrate --prior x --tune`.", {"--tune"}),
    ],
)
def test_advice_is_told_from_other_mentions_of_a_flag(text, flags):
    assert advised_flags(text) == flags


def test_the_search_follows_a_command_into_the_readers():
    assert {"--weights", "--duration-unit", "--date-order"} <= advice_of("compare").keys()


# The demo reads only its own files.
@pytest.mark.parametrize("command", [name for name in FLAGS if name != "demo"])
def test_a_command_has_every_flag_that_it_advises(command):
    known = FLAGS[command] | NEVER_PRINTED.get(command, set())
    assert {flag: text for flag, text in advice_of(command).items() if flag not in known} == {}
