"""Shows what the tool is for, on data that it makes itself or that ship with it."""

from pathlib import Path

from bayesmd.api.calibrate import calibrate
from bayesmd.api.measure import measure
from bayesmd.api.predict import predict
from bayesmd.core.definitions import PAPERS
from bayesmd.core.errors import check_seed
from bayesmd.core.files import PathLike, make_folder, write_file
from bayesmd.core.progress import steps
from bayesmd.evaluation.crossval import expected_warnings
from bayesmd.evaluation.seismograms import write_working_network
from bayesmd.showcase.papers import Paper
from bayesmd.showcase.result import Demo, write_report
from bayesmd.showcase.small_events import SmallEvents
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.write import write_table

_SYNTHETIC_README = """\
Everything in this folder is SYNTHETIC. It shows the form that your own inputs can take.

events.csv has one row for each P pick, and an ML only for the larger events.
true-ml.csv has the ML that every event would have had. No calibration used it.
example-edits.csv is like the file that the review page saves.

    bayesmd measure waveforms --events events.csv --stations stations.xml -o readings.csv
    bayesmd calibrate readings.csv -o scale.nc
    bayesmd predict readings.csv --scale scale.nc -o catalogue.csv
"""
_EXAMPLE_EDITS = """\
event_id,station,duration_s,censored,weight
synthetic-001,SYN1,,,0
synthetic-002,SYN2,15,true,
"""

_DEFAULTS = defaults_of("demo")


@documented
def demo(folder: PathLike = _DEFAULTS["folder"], *, seed: int = _DEFAULTS["seed"]) -> Demo:
    """Take a synthetic network from seismograms to a catalogue, and calibrate on two real tables.

    Returns:
        A `Demo`. Print it for the results; its ``report`` is a page to open in a browser.

    Raises:
        InputError: `folder` cannot be made.

    Examples:
        >>> import bayesmd
        >>> bayesmd.demo().report.as_posix()
        'bayesmd-demo/report.html'
    """
    check_seed(seed)
    top = make_folder(folder)
    network = make_folder(top / "synthetic")
    records = network / "waveforms", network / "events.csv", network / "stations.xml"
    with expected_warnings(), steps(6) as begin:
        begin("Making synthetic seismograms")
        write_file(network / "README.txt", _SYNTHETIC_README)
        write_file(network / "example-edits.csv", _EXAMPLE_EDITS)
        true_ml = write_working_network(network, seed)
        write_table(true_ml.reset_index(), network / "true-ml.csv")

        begin("Measuring coda durations")
        readings = measure(*records, output=network / "readings.csv")

        begin("Calibrating the scale")
        scale = calibrate(readings, seed=seed, output=network / "scale.nc")
        catalogue = predict(readings, scale, output=network / "catalogue.csv")

        begin("Drawing the review page")
        measure(*records, scale=scale, review=network / "review.html")

        begin("Calibrating on the papers' tables")
        write_file(top / "SOURCES.md", _sources())
        papers = [_paper("anb1", top, seed), _paper("imos", make_folder(top / "imos"), seed)]

        begin("Writing the report")
        small_events = SmallEvents.scored(readings, scale, true_ml)
        result = Demo(top, small_events, papers)
        write_report(result.report, small_events, scale, catalogue, papers)
    return result


def _sources() -> str:
    """The papers' own notice, with the names that their tables have in the demo's folder."""
    lines = (PAPERS / "README.md").read_text().splitlines(keepends=True)
    text = "".join(line for line in lines if "imos_events.csv" not in line)
    return text.replace("anb1_readings", "readings").replace("imos_readings", "imos/readings")


def _paper(name: str, folder: Path, seed: int) -> Paper:
    """Copy a paper's readings into the folder, calibrate on them, and apply the scale."""
    readings = folder / "readings.csv"
    write_file(readings, (PAPERS / f"{name}_readings.csv").read_bytes())
    scale = calibrate(readings, seed=seed, output=folder / "scale.nc")
    predict(readings, scale, output=folder / "catalogue.csv")
    return Paper(name, folder, scale)
