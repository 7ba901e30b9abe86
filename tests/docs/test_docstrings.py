"""Everything public says what it takes and gives, and its example runs."""

import doctest
import inspect
import re
from typing import get_args

import pytest

import bayesmd

METHODS = {
    "Scale": "magnitude magnitude_draws station_corrections station_magnitudes draws posterior "
    "to_datatree save summary",
    "Comparison": "verdict to_json",
    "BValue": "plot save",
    "Relation": "save",
}
PUBLIC = {x: getattr(bayesmd, x) for x in bayesmd.__all__ if x not in ("figures", "__version__")}
PUBLIC |= {f"figures.{x}": getattr(bayesmd.figures, x) for x in bayesmd.figures.__all__}
PUBLIC |= {
    f"{owner}.{name}": getattr(PUBLIC[owner], name)
    for owner, names in METHODS.items()
    for name in names.split()
}


@pytest.mark.parametrize("name", [name for name, x in PUBLIC.items() if inspect.isfunction(x)])
def test_each_argument_and_the_result_are_described(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    arguments = [x for x in signature.parameters if x != "self"]
    if "options" in arguments:
        arguments += get_args(signature.parameters["options"].annotation)[0].__annotations__
    assert sorted(re.findall(r"^    \**([a-z_0-9]+): ", text, re.M)) == sorted(arguments)
    assert ("Returns:" in text) == (signature.return_annotation is not None)
    assert "Raises:" in text or "." in name


SLOW = ("demo", "calibrate", "from_posterior")


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x.lower() in SLOW)) for x in PUBLIC]
)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried
    assert not failed
