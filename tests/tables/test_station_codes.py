"""The rule for which station a reading belongs to."""

import numpy as np
import pandas as pd
import pytest

from bayesmd.tables.station_codes import (
    NO_MATCH,
    MatchRule,
    StationIndex,
    first_pick_s,
    normal_codes,
    same_station,
    station_labels,
    values_by_label,
)


def readings(*codes: str) -> pd.DataFrame:
    return pd.DataFrame([code.split("/") for code in codes], columns=["network", "station"])


@pytest.mark.parametrize(
    ("first", "second", "is_same"),
    [
        (("XX", "ABC"), ("xx", " abc"), True),
        (("XX", "ABC"), ("", "ABC"), True),
        (("XX", "ABC"), ("XX", "\uff21BC"), True),  # a full-width A
        (("XX", "ABC", "00", "HHZ"), ("XX", "ABC", "10", "EHN"), True),
        (("XX", "ABC"), ("YY", "ABC"), False),
        (("XX", "ABC"), ("XX", "ABCD"), False),
        (("XX", "ABC"), ("XX", ""), False),
    ],
)
def test_which_codes_are_of_one_station(first, second, is_same):
    assert same_station(first, second) == same_station(second, first) == is_same


def test_the_same_network_is_preferred_and_then_the_first_entry():
    index = StationIndex([("XX", "A"), ("", "A"), ("YY", "A"), ("XX", "B"), ("YY", "B")])
    assert index.matches("yy", "a") == [2, 1]
    assert index.matches("", "A") == [1, 0, 2]
    assert index.best("ZZ", "A") == 1
    assert index.best("", "B") == 3
    assert index.best("ZZ", "B") == index.best("XX", "C") == NO_MATCH


def test_an_agency_can_compare_some_letters_of_all_four_codes():
    rule = MatchRule(station_letters=4, network_letters=2, location_letters=0, channel_letters=2)
    entries = [("NC", "ABCD", "", "EHZ"), ("NC", "ABCD", "", "EHN"), ("NC", "ABCD", "", "HHZ")]
    index = StationIndex(entries, rule)
    assert index.matches("NC", "ABCDE", "01", "EHN") == [1, 0]
    assert index.matches("NC", "ABCD") == [0, 1, 2]
    assert index.matches("NC", "ABC", "", "EHZ") == []


def test_values_are_found_by_label():
    rows = readings("xx/a", "YY/A", "/B", "ZZ/B", "XX/St. Kitts")
    values = {"A": 1.0, "XX.A": 2.0, "XX.B": 3.0, "st. kitts": 4.0}
    np.testing.assert_array_equal(values_by_label(rows, values), [2, 1, 3, np.nan, 4])
    strict = MatchRule(needs_stated_codes=True)
    np.testing.assert_array_equal(values_by_label(rows, values, strict), [2, 1, np.nan, np.nan, 4])


def test_rows_without_a_station_belong_to_a_scales_only_station():
    rows = readings("/unnamed", "/B")
    strict = MatchRule(needs_stated_codes=True)
    np.testing.assert_array_equal(values_by_label(rows, {"XX.A": 1.0}, strict), [1, np.nan])
    np.testing.assert_array_equal(values_by_label(rows, {"A": 1.0, "B": 2.0}), [np.nan, 2])


def test_a_label_has_its_network_only_where_two_share_the_code():
    rows = readings("XX/A", "YY/a", "/A", "XX/B", "/B", "xx/B")
    assert station_labels(rows).tolist() == ["XX.A", "YY.a", "A", "B", "B", "B"]
    assert normal_codes(rows.station).tolist() == list("AAABBB")


def test_a_reading_gets_the_first_pick_of_its_own_station():
    picks = readings("XX/A", "YY/A", "/b", "XX/C").assign(
        event_id=list("1112"), time_s=[2, 1, 3, 4]
    )
    rows = readings("xx/A", "/A", "XX/B", "ZZ/A", "XX/C").assign(event_id="1")
    np.testing.assert_array_equal(first_pick_s(rows, picks), [2, 1, 3, np.nan, np.nan])
    assert first_pick_s(rows, picks[:0]).isna().all()
