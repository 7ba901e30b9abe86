"""What holds for the signature of every public function."""

import inspect
from typing import Any, get_args

import pytest

import bayesmd
from bayesmd.tables.option_table import OPTIONS

FUNCTIONS = {
    name: function
    for module in (bayesmd, bayesmd.figures, bayesmd.Scale)
    for name in getattr(module, "__all__", vars(module))
    if inspect.isfunction(function := getattr(module, name)) and not name.startswith("_")
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_argument_is_typed_any(name):
    annotations = FUNCTIONS[name].__annotations__
    assert {*inspect.signature(FUNCTIONS[name]).parameters, "return"} - {"self"} == set(annotations)
    for annotation in annotations.values():
        assert Any not in (annotation, *get_args(annotation))


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name in bayesmd.__all__])
def test_an_unknown_keyword_raises(name):
    arguments = inspect.signature(FUNCTIONS[name]).parameters.values()
    needed = [x for x in arguments if x.default is x.empty and x.kind is x.POSITIONAL_OR_KEYWORD]
    with pytest.raises(TypeError, match="levle"):
        FUNCTIONS[name](*["imos"] * len(needed), levle=3)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name in bayesmd.__all__])
def test_the_table_of_options_has_each_argument_once_with_its_default(name):
    defaults = {}
    for argument in inspect.signature(FUNCTIONS[name]).parameters.values():
        if argument.kind is argument.VAR_KEYWORD:
            defaults |= dict.fromkeys(get_args(argument.annotation)[0].__annotations__)
        else:
            defaults[argument.name] = argument.default
    assert {option.name: option.default for option in OPTIONS[name]} == defaults
    assert len(OPTIONS[name]) == len(defaults)
