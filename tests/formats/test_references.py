"""Which magnitude is the reference, and which readings count. All inputs are invented."""

import obspy
import pandas as pd
import pytest
from support import bulletins
from support.cases import CASES

import bayesmd

BULLETINS, SYSTEMS = CASES / "bulletins", CASES / "systems"


def references(source, **options):
    rows = bayesmd.read(source, **options).drop_duplicates("event_id")
    rows = rows.reindex(columns=["reference_type", "reference_magnitude"])
    return [f"{x} {value:g}" if value == value else None for x, value in rows.to_numpy()]


@pytest.mark.parametrize(
    ("path", "asked", "expected"),
    [
        (BULLETINS / "quakeml_superseded_ml.xml", None, ["ML 2.1"]),
        (BULLETINS / "quakeml_ml_and_mlv.xml", "MLv", ["MLv 2.4", "MLv 1.5"]),
        (BULLETINS / "quakeml_ml_and_mlv.xml", "ML", ["ML 2.1", "ML 1.2"]),
        (BULLETINS / "quakeml_ml_and_mlv.xml", None, ["ML 2.1", "ML 1.2"]),
        (BULLETINS / "quakeml_not_existing.xml", None, ["ML 2.1", None]),
        (BULLETINS / "hypoinverse_alternate_ml.arc", None, ["ML 2.3", None]),
        (BULLETINS / "hypoinverse_alternate_ml.arc", "Md", ["Md 2.1", "Md 0"]),
        (SYSTEMS / "no_magnitude_minus_one.arc", None, [None, "ML 2.85"]),
        (SYSTEMS / "ml_in_second_field.arc", None, ["ML 2.85"]),
    ],
    ids=lambda value: getattr(value, "stem", None),
)
def test_the_reference(path, asked, expected):
    assert references(path, reference=asked) == expected


def test_hypoinverses_mark_for_no_magnitude_is_no_fault(run):
    done = run("read", SYSTEMS / "no_magnitude_minus_nine.arc")
    assert "placeholder" not in done.err
    assert "0 have a reference" in done.err


def test_hypoinverses_remark_is_the_event_type():
    rows = bayesmd.read(BULLETINS / "hypoinverse_alternate_ml.arc")
    assert (rows.event_type.tolist(), rows.agency_event_md.tolist()) == (["", "L"], [2.1, 0])


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            "<value>2.1</value></mag><type>ML",
            "<value>2.1</value></mag><type>mb",
            "not the preferred",
        ),
        (
            "manual</evaluationMode>",
            "manual</evaluationMode><evaluationStatus>rejected</evaluationStatus>",
            "1 rejected",
        ),
        (
            "<value>2.1</value></mag>",
            "<value>2.1</value></mag><stationCount>0</stationCount>",
            "no readings",
        ),
    ],
)
def test_an_earlier_origins_ml_never_steps_in(old, new, said, write, run):
    path = write((BULLETINS / "quakeml_superseded_ml.xml").read_text().replace(old, new))
    done = run("read", path)
    assert "0 have a reference" in done.err
    assert said in done.err
    assert "That leaves 1 event without a reference" in done.err


def test_another_agencys_solution_counts_only_if_it_is_asked_for(write):
    header, rest = bulletins.nordic().replace("2.4LTES 2.6LOTH", " " * 15).split("\n", 1)
    other = header[:23] + " 61.500  -5.000 10.0  FAR".ljust(32) + " 3.3LFAR".ljust(24) + "1"
    path = write(f"{header}\n{other}\n{rest}")
    assert (references(path), references(path, agency="FAR")) == ([None], ["ML 3.3"])


def test_mlv_alone_is_taken_under_its_own_name(write):
    path = write(bulletins.seiscomp())
    assert references(path) == references(bayesmd.read(path)) == ["MLv 2.4"]
    with pytest.warns(bayesmd.DataWarning, match="so MLv is the reference"):
        assert references(path, reference="ML") == ["MLv 2.4"]
    with pytest.raises(bayesmd.InputError, match="Types found: Md, MLv"):
        references(path, reference="MLh")


@pytest.mark.parametrize(
    ("values", "kept"),
    [([-1, 2.1], 1), ([0, 1.2, 1.5, 2, 2.2, 3], 5), ([-1, -0.8, -0.3, 0, 0, 0.2, 0.4, 0.7, 1], 9)],
)
def test_a_placeholder_in_a_table_is_told_from_a_small_event(values, kept):
    rows = pd.DataFrame({"event_id": range(len(values)), "ml": values})
    assert bayesmd.read(rows.assign(station="A", duration_s=20)).reference_magnitude.count() == kept


def test_read_says_what_it_took(run, write):
    assert "1 has a reference magnitude: ML from TES." in run("read", write(bulletins.nordic())).err
    assert "2 of another kind of ML" in run("read", BULLETINS / "quakeml_ml_and_mlv.xml").err


def test_the_error_names_the_type_to_ask_for():
    with pytest.raises(bayesmd.InputError, match="--reference Md"):
        bayesmd.calibrate(BULLETINS / "table_md_reference.csv", "least-squares")


def test_an_event_that_does_not_exist_gets_no_magnitude():
    catalogue = bayesmd.predict(BULLETINS / "quakeml_not_existing.xml", SYSTEMS / "scale.toml")
    assert catalogue["flags"].tolist() == ["", "no_usable_reading;event_not_existing"]


def test_a_rejected_location_is_reported(write):
    text = (CASES / "nonlinloc_coda.hyp").read_text().replace("LOCATED", "REJECTED")
    with pytest.warns(bayesmd.DataWarning, match="rejected this location"):
        bayesmd.read(write(text))


@pytest.mark.parametrize("modes", [True, False])
def test_an_analysts_duration_replaces_the_automatic_one(modes, write):
    text = (BULLETINS / "seiscomp_repicked.xml").read_text()
    text = text if modes else text.replace("evaluationMode", "note")
    assert bayesmd.predict(write(text), "lee-1972").md.item() == pytest.approx(2.39, abs=0.005)


def test_the_same_in_nordic(write):
    lines = bulletins.nordic(new_style=True).split("\n")
    automatic = lines[3][:25] + "A" + lines[3][26:].replace("45.0", " 6.0")
    rows = bayesmd.read(write("\n".join([*lines[:3], automatic, *lines[3:]])))
    assert rows.duration_s.tolist() == [45, 130]


def test_readings_with_no_weight_are_counted_and_can_be_used(run):
    path = BULLETINS / "hypoinverse_unused_channels.arc"
    said = run("read", path).err
    assert "Read 1 duration of 1 event" in said
    assert "4 of 5 durations have weight 0 (4 marked X" in said
    assert "Read 5 durations" in run("read", path, "--weights", "ignore").err
    assert bayesmd.predict(path, "lee-1972", weights="ignore").md.notna().all()


def test_weight_codes_are_recognised_or_asked_about(write):
    path = BULLETINS / "table_weight_codes.csv"
    with pytest.warns(bayesmd.DataWarning, match="4 of 5 .* --weights codes"):
        bayesmd.read(path)
    md = bayesmd.predict(path, "lee-1972", weights="codes").md
    assert md.tolist() == pytest.approx([2.2, 1.6], abs=0.05)
    clear = write(path.read_text().replace("CCC,0", "CCC,2"))
    assert bayesmd.read(clear).weight.tolist() == [1, 0.75, 0.5, 1, 1]


def predicted(source, path):
    bayesmd.predict(source, SYSTEMS / "scale.toml", output=path)
    return path


def magnitude_lines(path):
    return [x[55:79].strip() for x in path.read_text().splitlines() if x[79:] == "1"]


def test_seisan_gets_one_further_line_of_magnitudes(tmp_path):
    path = predicted(SYSTEMS / "four_magnitudes.nordic", tmp_path / "out.nordic")
    for _ in range(2):
        assert magnitude_lines(path) == ["2.1LAAA 2.3CAAA 2.2LBBB", "2.4WAAA 2.7CBMD"]
        predicted(path, path)


def test_the_second_further_line_of_an_earlier_release_is_mended(tmp_path):
    lines = (SYSTEMS / "four_magnitudes.nordic").read_text().splitlines(True)
    lines.insert(2, lines[1].replace("2.4WAAA", "2.9CBMD"))
    (path := tmp_path / "old.nordic").write_text("".join(lines))
    assert magnitude_lines(predicted(path, path))[1:] == ["2.4WAAA 2.7CBMD"]


def test_six_magnitudes_leave_room_only_in_a_comment(write, tmp_path):
    text = (SYSTEMS / "four_magnitudes.nordic").read_text()
    full = write(text.replace("2.4WAAA" + " " * 16, "2.4WAAA 2.5bAAA 2.6sAAA"), "in.nordic")
    with pytest.warns(bayesmd.DataWarning, match="six magnitudes"):
        path = predicted(full, tmp_path / "out.nordic")
    assert magnitude_lines(path) == magnitude_lines(full)
    assert references(path, reference="Md", agency="BMD")[0].startswith("Md 2.72")


def test_we_name_ourselves_only_beside_our_magnitude(write, tmp_path):
    source = write(bulletins.hypoinverse())
    text = predicted(source, tmp_path / "out.nordic").read_text()
    assert (text.count("BMD"), text.count("CBMD"), text.count("2.9C")) == (1, 1, 1)
    (event,) = obspy.read_events(predicted(source, tmp_path / "out.xml"))
    assert event.preferred_magnitude().mag == 2.9


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "", 2.6),
        ("<originID>smi:example/origin/revised", "<originID>smi:example/origin/first", 3.1),
        (
            "</preferredOriginID>",
            "</preferredOriginID><preferredMagnitudeID>smi:example/magnitude/1"
            "</preferredMagnitudeID>",
            3.1,
        ),
    ],
)
def test_a_magnitude_that_names_no_origin_comes_after_the_preferred_origins(
    old, new, expected, write
):
    events = (BULLETINS / "quakeml_ml_without_origin.xml").read_text().replace(old, new)
    readings = write("event_id,station,duration_s\ne1,ABC,30")
    found = bayesmd.read(readings, events=write(events, "events.xml"))
    assert found.reference_magnitude.tolist() == [expected]
