"""Work in memory, with ObsPy's objects. The records are synthetic."""

import copy
import warnings

import obspy
import pandas as pd
import pytest
from obspy.core.event import Arrival, Event, Origin, Pick, WaveformStreamID
from support import records

import bayesmd
from bayesmd.evaluation.seismograms import synthetic_inventory


@pytest.fixture
def catalog():
    """With ids that are not valid QuakeML, as people make them."""
    picks = [
        Pick(
            resource_id=f"pick{code}",
            time=records.ORIGIN + records.TRAVEL_S,
            waveform_id=WaveformStreamID("SY", code, "", "HHZ"),
        )
        for code in "AB"
    ]
    arrivals = [Arrival(pick_id=pick.resource_id, phase="P") for pick in picks]
    origin = Origin(time=records.ORIGIN, latitude=0, longitude=0, depth=0, arrivals=arrivals)
    return obspy.Catalog([Event(resource_id="first", origins=[origin], picks=picks)])


@pytest.fixture
def readings(catalog):
    stream = obspy.Stream([records.record(station=code) for code in "AB"])
    return bayesmd.measure(stream, catalog, synthetic_inventory(records.sites("AB"), ["HHZ"]))


def test_the_same_catalog_gets_the_results(catalog, readings):
    (event,), before = catalog, copy.deepcopy(catalog[0])
    for _ in range(2):
        table = bayesmd.predict(readings, "lee-1972", output=catalog)
        assert catalog[0] is event
        assert (len(event.magnitudes), len(event.amplitudes), len(event.comments)) == (1, 2, 1)
    assert (event.picks, event.origins) == (before.picks, before.origins)
    magnitude = event.preferred_magnitude()
    assert magnitude.mag == table.md.item()
    assert magnitude.origin_id.get_referred_object() is event.origins[0]
    assert event.amplitudes[0].pick_id.get_referred_object() is event.picks[0]
    assert bayesmd.predict(catalog, "lee-1972", output=catalog).md.item() == magnitude.mag


def test_an_empty_catalog_gets_the_events(readings):
    table = bayesmd.predict(readings, "lee-1972", output=(catalog := obspy.Catalog()))
    assert [event.preferred_magnitude().mag for event in catalog] == table.md.tolist()


def test_other_functions_say_that_they_write_files(catalog, readings):
    with pytest.raises(bayesmd.InputError, match="not a Catalog"):
        bayesmd.read(readings, output=catalog)


@pytest.mark.parametrize("in_file", [False, True])
def test_a_warning_points_to_the_users_line(in_file, write):
    table = pd.DataFrame({"event_id": ["a", "b"], "station": "X", "duration_s": ["40", "long"]})
    with warnings.catch_warnings(record=True, action="always") as caught:
        bayesmd.read(write(table.to_csv(index=False)) if in_file else table)
    assert {warning.filename for warning in caught} == {__file__}
