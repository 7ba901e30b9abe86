import gzip
import warnings

import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from obspy.io.quakeml.core import _validate
from support import bulletins
from support.bulletins import WITH_ORIGINS, WRITERS, Reading

import bayesmd

readings = st.lists(
    st.builds(
        Reading,
        st.text("ABCXYZ0123456789", min_size=1, max_size=4),
        st.integers(1, 998),
        st.integers(1, 150),
    ),
    min_size=1,
    max_size=6,
)


@pytest.mark.parametrize("format", WITH_ORIGINS)
def test_each_format_gives_the_same_event(format, write):
    row = bayesmd.read(write(gzip.compress(WRITERS[format]().encode()), "unnamed")).iloc[1]
    assert row.origin_time == pd.Timestamp("2020-03-01T12:05:10.5Z")
    assert (row.latitude, row.longitude, row.depth_km) == (60.5, -5.25, 12)
    assert (row.station, row.duration_s, row.epicentral_km) == ("NA", 130, 250)
    assert (row.reference_magnitude, row.agency_event_md) == (2.4, 2.9)
    assert row.reference_type in ("ML", "MLv")


@pytest.mark.parametrize("format", WRITERS)
@given(written=readings)
def test_round_trip(format, write, written):
    rows = bayesmd.read(write(WRITERS[format](written)))
    assert list(zip(rows.station, rows.duration_s, strict=True)) == [x[:2] for x in written]


def undamaged(format):
    table = "event_id,time,station,duration,ml\n" + "a,2020-03-01 12:05,X,45.5,2.4\n" * 3
    return table if format == "table" else WRITERS[format]()


@pytest.mark.parametrize("format", [*WRITERS, "table"])
def test_the_undamaged_input_gives_its_exact_durations(format, write):
    durations_s = bayesmd.read(write(undamaged(format))).duration_s.tolist()
    assert durations_s == ([45.5] * 3 if format == "table" else [45, 130])


@pytest.mark.parametrize("format", [*WRITERS, "table"])
@given(
    where=st.floats(0, 1),
    length=st.integers(0, 90),
    damage=st.text('09 .-+eE*x\t\n\xe5<",', max_size=6),
)
def test_damage_gives_our_own_error_or_sound_rows(format, write, where, length, damage):
    text = undamaged(format)
    start = int(where * len(text))
    path = write(text[:start] + damage + text[start + length % 8 ** (length % 4) :])
    try:
        with warnings.catch_warnings(record=True, action="always") as reported:
            rows = bayesmd.read(path)
    except bayesmd.InputError as error:
        assert "input.csv" in str(error)
    else:
        assert rows.duration_s.dropna().between(0, 20000, inclusive="right").all()
        assert reported or rows.duration_s.notna().any()  # they cannot all go in silence


@pytest.mark.parametrize("format", ["nordic", "nordic2", "hypoinverse", "hypo71"])
@given(column=st.integers(5, 90), damage=st.text("09 .-+eE*x", min_size=1, max_size=6))
def test_damage_to_one_line_spares_the_other_durations(format, write, column, damage):
    lines = WRITERS[format](
        [Reading("A", 45, 12), Reading("B", 77, 20), Reading("C", 130, 40)]
    ).split("\n")
    at = next(at for at, line in enumerate(lines) if line.lstrip().startswith("B "))
    lines[at] = lines[at][:column] + damage + lines[at][column + len(damage) :]
    found = bayesmd.read(write("\n".join(lines))).set_index("station").duration_s
    assert found[["A", "C"]].tolist() == [45, 130]


@pytest.mark.parametrize("format", WRITERS)
def test_a_damaged_duration_is_reported_with_its_line(format, write):
    text = WRITERS[format]([Reading("A", 777, 12), Reading("B", 45, 12)])
    line = text[: text.index("777")].count("\n") + 1
    with pytest.warns(bayesmd.DataWarning, match=f"line ({line}|{line - 1}).*not a number"):
        assert bayesmd.read(write(text.replace("777", "7x7"))).duration_s.count() == 1


def test_the_reference_is_chosen_by_type_and_agency(write):
    path = write(bulletins.nordic())
    assert bayesmd.read(path, agency="oth").reference_magnitude[0] == 2.6
    assert bayesmd.read(path, reference="Mc").reference_magnitude[0] == 2.9
    with pytest.raises(bayesmd.InputError, match="Types found: Md, ML"):
        bayesmd.read(path, reference="Mw")


def test_a_duration_magnitude_is_not_the_reference_unasked(write):
    with pytest.warns(bayesmd.DataWarning, match="--reference"):
        assert "reference_magnitude" not in bayesmd.read(
            write(bulletins.quakeml().replace(">Ml<", ">Md<"))
        )


def test_phase_cards_find_their_origins(write):
    events = write(
        "id,time,lat,lon,ml\nfirst,2020-03-01 12:05:10,0,0,2\nsecond,2020-03-01 12:06:11,0,1,3\n",
        "e.csv",
    )
    stations = write(bulletins.card({3: " 620 1 0.00N  0 0.00E  10"}), "STATION0.HYP")
    rows = bayesmd.read(
        write(bulletins.hypo71() + bulletins.hypo71(minute=6)), events=events, stations=stations
    )
    assert rows.event_id.tolist() == ["first", "first", "second", "second"]
    np.testing.assert_allclose(rows.epicentral_km, [111.2, np.nan, 157.2, np.nan], atol=0.1)


def test_a_rea_tree_several_files_and_a_catalog_are_read_together(write, tmp_path):
    for base, minute in (("TEST_", 1), ("TEST_", 2), ("DELET", 3)):
        (folder := tmp_path / "REA" / base / "2020/03").mkdir(parents=True, exist_ok=True)
        (folder / f"01-120{minute}-10L.S202003").write_text(bulletins.nordic(minute=minute))
    catalog = obspy.read_events(write(bulletins.quakeml(minute=7), "a.xml"))
    rows = bayesmd.read([tmp_path / "REA", write(bulletins.hypoinverse()), catalog])
    assert rows.event_id.unique().tolist() == ["20200301120110", "20200301120210", "5", "ev7"]


def test_one_id_for_two_events_is_kept_apart(write):
    first, second = bulletins.quakeml(), bulletins.quakeml(minute=9).replace("ev9", "ev5")
    with pytest.warns(bayesmd.DataWarning, match="ev5-2"):
        assert bayesmd.read([write(first, "a"), write(second, "b")]).event_id.nunique() == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("role", ["sources", "events", "stations"])
def test_xml_entities_are_refused(role, encoding, write):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    bomb = write(
        f'<!DOCTYPE quakeml [<!ENTITY e0 "x">{entities}]><quakeml>&e9;</quakeml>'.encode(encoding),
        "b.xml",
    )
    with pytest.raises(bayesmd.InputError, match="entit"):
        bayesmd.read(**{"sources": write(bulletins.nordic())} | {role: bomb})


@pytest.mark.parametrize("format", [*WITH_ORIGINS, "table"])
def test_quakeml_output_is_valid_and_linked(format, scale, network, write, tmp_path):
    source = network[:8] if format == "table" else write(WRITERS[format]())
    row = bayesmd.predict(source, scale, output=tmp_path / "out.xml").iloc[0]
    assert _validate(str(tmp_path / "out.xml"))
    (event,) = obspy.read_events(tmp_path / "out.xml")
    ours = event.magnitudes[-1]
    errors = ours.mag_errors
    found = (
        ours.mag,
        ours.mag - errors.lower_uncertainty,
        ours.mag + errors.upper_uncertainty,
        errors.confidence_level,
    )
    np.testing.assert_allclose(found, [row.md, row.md_lower, row.md_upper, 90])
    by_station = [
        x.station_magnitude_id.get_referred_object() for x in ours.station_magnitude_contributions
    ]
    durations_s = [x.amplitude_id.get_referred_object().generic_amplitude for x in by_station]
    assert durations_s == bayesmd.read(source).duration_s.tolist()
    assert bayesmd.read(tmp_path / "out.xml").event_id[0] == row.event_id


def test_quakeml_output_loses_nothing_and_does_not_pile_up(write, tmp_path):
    def nodes(path):
        return [(x.tag, dict(x.attrib), (x.text or "").strip()) for x in etree.parse(path).iter()]

    source = write(bulletins.quakeml())
    bayesmd.predict(source, "norway", output=tmp_path / "once.xml")
    bayesmd.predict(tmp_path / "once.xml", "norway", output=tmp_path / "twice.xml")
    remaining = iter(nodes(tmp_path / "once.xml"))
    assert all(node in remaining for node in nodes(source))
    assert nodes(tmp_path / "twice.xml") == nodes(tmp_path / "once.xml")


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_nordic_output_only_adds_lines(ending, scale, write, tmp_path):
    original = (
        (bulletins.nordic() + bulletins.nordic([], minute=6))
        .replace("\n", ending)
        .encode("latin-1")
    )
    catalogue = bayesmd.predict(write(original), scale, output=tmp_path / "once.out")
    bayesmd.predict(tmp_path / "once.out", scale, output=tmp_path / "twice.out")
    written = (tmp_path / "once.out").read_bytes()
    assert (
        b"".join(x for x in written.splitlines(True) if b"BMD" not in x and b"BAYESMD" not in x)
        == original
    )
    assert (tmp_path / "twice.out").read_bytes() == written
    assert catalogue["flags"][1] == "no_usable_reading"
    assert (
        bayesmd.read(tmp_path / "once.out", reference="Md", agency="BMD").reference_magnitude[0]
        == catalogue.md[0]
    )


def test_a_table_becomes_nordic_that_obspy_and_we_read(scale, network, tmp_path):
    rows = network[:24]
    catalogue = bayesmd.predict(rows, scale, output=tmp_path / "out.nordic")
    events = obspy.read_events(tmp_path / "out.nordic", "NORDIC")
    assert [event.magnitudes[-1].mag for event in events] == catalogue.md.round(1).tolist()
    again = bayesmd.read(tmp_path / "out.nordic")
    assert again.event_id.tolist() == rows.event_id.tolist()
    np.testing.assert_allclose(
        again[["duration_s", "epicentral_km"]], rows[["duration_s", "epicentral_km"]], atol=0.051
    )
