"""Which site each reading belongs to."""

import pandas as pd

from bayesmd.bayes.model.preset import Epoch
from bayesmd.bayes.model.sites import UNSEEN, list_sites, match_sites


def readings(*rows: str) -> pd.DataFrame:
    """Each is a network, a station, a channel and a year, joined by slashes."""
    names = ["network", "station", "channel", "origin_time"]
    table = pd.DataFrame([row.split("/") for row in rows], columns=names)
    times = pd.to_datetime(table.origin_time, utc=True)
    return table.assign(origin_time=times, location="", level_unit="m/s")


def test_a_reading_prefers_its_own_sensor_and_then_the_busiest_site():
    known = readings("XX/A/HHZ/2020", "XX/A/EHZ/2020", "XX/A/EHN/2020", "YY/A/BHZ/2020")
    sites = list_sites(known, [], with_levels=True)
    assert sites.index.tolist() == ["XX.A EH M/S", "XX.A HH M/S", "YY.A"]
    rows = readings("xx/a/HHE/2021", "XX/A/BHZ/2021", "/A/BHZ/2021", "ZZ/A/HHZ/2021")
    match = match_sites(rows, sites)
    assert match.site.tolist() == [1, 0, 2, UNSEEN]
    assert match.same_sensor.tolist() == [True, False, True, False]


def test_an_epoch_splits_its_station_also_where_readings_state_no_network():
    known = readings("/A/HHZ/2018", "/A/HHZ/2020", "/B/HHZ/2020")
    epochs = [
        Epoch.model_validate({"station": "xx.a", "date": "2019-01-01"}),
        Epoch.model_validate({"station": "B", "date": "2022-01-01"}),
    ]
    sites = list_sites(known, epochs, with_levels=False)
    assert sites.index.tolist() == ["A", "A from 2019-01-01", "B"]
    rows = readings("/A/HHZ/2017", "XX/A/HHZ/2023", "/A/HHZ/", "/B/HHZ/2021", "/B/HHZ/2023")
    assert match_sites(rows, sites).site.tolist() == [0, 1, 1, 2, UNSEEN]
