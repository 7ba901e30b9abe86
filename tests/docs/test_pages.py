"""The manual's examples run as written and print what it shows, and its links lead somewhere."""

import re

import nbformat
import pytest
from examples import DOCS, PAGES, has_examples, run_demo, run_page
from notebooks import NOTEBOOKS, executed
from support.outputs import differences

import bayesmd
from bayesmd.cli.app import app


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return run_demo(tmp_path_factory.mktemp("demo"))


@pytest.mark.slow
def test_the_demo_shows_its_steps_and_one_screen_of_results(demo):
    lines = demo.printed.splitlines()
    assert [line[:11] for line in lines[:6]] == [f"Step {at} of 6" for at in range(1, 7)]
    assert lines[6].startswith("A SYNTHETIC network")
    assert len(lines[6:]) <= 24
    assert max(map(len, lines)) < 80
    assert lines[-1].endswith("report.html")
    assert "These seismograms are synthetic" in (demo.folder / "report.html").read_text()
    assert (demo.folder / "synthetic" / "review.html").exists()
    named = re.findall(r"`(\S+\.csv)`", (demo.folder / "SOURCES.md").read_text())
    assert [(demo.folder / name).exists() for name in named] == [True, True]


@pytest.mark.slow
def test_the_demos_small_events_have_no_ml_and_get_the_better_magnitudes(demo):
    readings = bayesmd.read(demo.folder / "synthetic" / "readings.csv")
    assert readings.reference_magnitude.isna().mean() > 0.5
    assert not readings["flags"].str.contains("predicted_p").any()
    ours, *rivals = map(float, re.findall(r" [+-]\d\.\d\d +(\d\.\d\d) ", demo.printed))
    assert ours < min(rivals)


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, demo, tmp_path):
    outputs = run_page(page, demo, tmp_path)
    assert len(outputs) == page.read_text().count("```text output")
    for block, printed in outputs:
        assert printed
        assert differences(block[3], printed) == [], "run `make refresh-docs`"


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_run_and_show_what_they_store(path, tmp_path):
    stored, fresh = nbformat.read(path, 4), executed(path, tmp_path)
    for then, now in zip(stored.cells, fresh.cells, strict=True):
        outputs = now.get("outputs", [])
        assert [x.text for x in outputs if x.get("name") == "stderr"] == []
        assert shown_kinds(now) == shown_kinds(then)
        if "varies" not in now.metadata.get("tags", []):
            assert differences(printed_by(then), printed_by(now)) == []
    assert any("image/png" in shown_kinds(cell) for cell in fresh.cells)


def printed_by(cell):
    return "".join(x.text for x in cell.get("outputs", []) if x.output_type == "stream")


def shown_kinds(cell):
    return {kind for output in cell.get("outputs", []) for kind in output.get("data", {})}


@pytest.mark.parametrize("page", [*PAGES, DOCS.parent / "CONTRIBUTING.md"], ids=lambda x: x.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_every_command_and_public_name_is_in_the_manual():
    api, commands = ((DOCS / name).read_text() for name in ("api.md", "commands.md"))
    reference = (DOCS / "reference" / "python.rst").read_text()
    assert [x for x in bayesmd.__all__ + bayesmd.figures.__all__ if f"{x}`" not in api] == []
    assert [x for x in bayesmd.__all__ if f"bayesmd.{x}" not in reference] == ["__version__"]
    assert [x for x in app.registered_commands if f"`{x.callback.__name__} " not in commands] == []


def test_no_figure_is_left_over():
    shown = {x for page in PAGES for x in re.findall(r"figures/([\w.-]+png)", page.read_text())}
    assert shown == {path.name for path in (DOCS / "figures").iterdir()}
