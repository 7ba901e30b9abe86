"""Events and picks as GaMMA, PyOcto and QuakeMigrate write them."""

from pathlib import Path

import pandas as pd
import pytest
from support.cases import CASES

import bayesmd
from bayesmd.formats.events import read_events

CASE = CASES / "waveforms" / "9-associators"
PAIRS = [("gamma_events.csv", "gamma_picks.csv"), ("pyocto_events.csv", "pyocto_assignments.csv")]
ORIGIN_S = pd.Timestamp("2024-01-01T12:00Z").timestamp()
QUAKEMIGRATE_EVENT = (
    "EventID,DT,X,Y,Z,COA,COA_NORM,GAU_X,GAU_Y,GAU_Z,GAU_ErrX,GAU_ErrY,GAU_ErrZ,ML,ML_Err\n"
    "20240101120000000,2024-01-01T12:00:00.000000Z,0.1,0.2,{},4.1,3.2,0.1,0.2,5,{},1,1,1.4,0.2\n"
)
QUAKEMIGRATE_PICKS = """Station,Phase,ModelledTime,PickTime,PickError,SNR
S0,P,2024-01-01T12:00:08.100000Z,2024-01-01T12:00:08.000000Z,0.05,9.1
S0,S,2024-01-01T12:00:14.100000Z,-1,-1,-1
"""


@pytest.mark.filterwarnings("error::bayesmd.DataWarning")
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("names", PAIRS)
def test_picks_join_their_event(names, order):
    catalogue = read_events([CASE / name for name in names[::order]], {})
    (event,) = catalogue.events.itertuples()
    assert (event.origin_time.timestamp(), event.depth_km) == (ORIGIN_S, 5)
    assert catalogue.magnitudes.empty
    picks = catalogue.picks
    assert set(picks.event_id) == {event.event_id}
    assert set(picks.network + picks.station) == {"XXS0", "XXS1", "XXS2", "XXS3"}
    assert sorted(zip(picks.phase, picks.time_s - ORIGIN_S, strict=True)) == (
        [("P", 8)] * 4 + [("S", 14)] * 4
    )


@pytest.mark.parametrize("names", PAIRS)
def test_the_picks_are_measured_from(names):
    waves = CASES / "waveforms" / "4-alone" / "first-only"
    readings = bayesmd.measure(waves, [CASE / name for name in names])
    assert readings.duration_s.between(14, 15).sum() == 4
    assert (readings.travel_time_s == 8).all()


@pytest.mark.parametrize("names", PAIRS)
def test_picks_alone_are_not_taken_for_origins(names):
    with pytest.raises(bayesmd.InputError, match="Give the table of events too"):
        read_events(CASE / names[1], {})


def test_pyoctos_merged_table():
    events, picks = (pd.read_csv(CASE / name) for name in PAIRS[1])
    both = events.merge(picks, left_on="idx", right_on="event_idx", suffixes=("", "_pick"))
    catalogue = read_events(both, {})
    assert catalogue.events.origin_time.item().timestamp() == ORIGIN_S
    assert set(catalogue.picks.time_s - ORIGIN_S) == {8, 14}


def test_two_runs_that_both_count_from_zero():
    events, picks = (pd.read_csv(CASE / name) for name in PAIRS[1])
    later = [x.assign(time=x.time + 86400) for x in (events, picks)]
    catalogue = read_events([picks, later[1], events, later[0]], {})
    first_s = catalogue.picks.groupby("event_id").time_s.min() - ORIGIN_S
    assert first_s.to_dict() == {"0": 8, "0-2": 86408}


def test_picks_of_an_event_that_was_removed_go_to_no_other():
    events, picks = (pd.read_csv(CASE / name) for name in PAIRS[1])
    with pytest.warns(bayesmd.DataWarning, match="no origin of the same id"):
        catalogue = read_events([events.assign(idx=7), picks], {})
    assert catalogue.picks.empty
    assert catalogue.events.event_id.tolist() == ["7"]


def test_gammas_own_magnitude_is_no_reference():
    events = pd.read_csv(CASE / "gamma_events.csv").assign(magnitude=1.2)
    readings = pd.DataFrame({"event_id": [1], "station": "S0", "duration_s": 14.0})
    with pytest.warns(bayesmd.DataWarning, match="type GaMMA"):
        assert "reference_magnitude" not in bayesmd.read(readings, events=events)


@pytest.mark.parametrize(("depth", "error"), [(0.5, 0.4), (500, 400)])
def test_a_quakemigrate_run(depth, error, tmp_path):
    files = {
        "locate/events/20240101120000000.event": QUAKEMIGRATE_EVENT.format(depth, error),
        "locate/picks/20240101120000000.picks": QUAKEMIGRATE_PICKS,
        "trigger/events/run_2024_001_TriggeredEvents.csv": "EventID,CoaTime\n1,2024-01-01\n",
    }
    for name, text in files.items():
        Path(tmp_path, name).parent.mkdir(parents=True)
        Path(tmp_path, name).write_text(text)
    for given in (tmp_path, [tmp_path / name for name in list(files)[:2]]):
        catalogue = read_events(given, {})
        (event,) = catalogue.events.itertuples()
        assert (event.latitude, event.longitude, event.depth_km) == (0.2, 0.1, 0.5)
        assert (catalogue.picks.time_s - ORIGIN_S).tolist() == [8]
        assert catalogue.magnitudes.magnitude.tolist() == [1.4]
