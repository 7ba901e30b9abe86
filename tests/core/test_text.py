import pandas as pd

from bayesmd.core.text import shown


def test_numbers_and_times_are_shown_and_missing_ones_are_dashes():
    assert [shown(0.256), shown(float("nan"))] == ["0.26", "-"]
    assert [shown(time, "%Y") for time in (pd.Timestamp("2020-05"), pd.NaT)] == ["2020", "-"]
