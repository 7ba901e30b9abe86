"""The comparison of the manual with real output sees what a reader would."""

import pytest
from support.outputs import differences

SHOWN = """\
Measured 746 channels of 150 events, with T 5.8 to 210.6 s.
Its 90% intervals contain ML for 82% of them, so they are too narrow.
It is more accurate than lee-1972 (0.37). It ties with orthogonal regression (0.23).
For the 16 events of M_D 2.2 to 2.5, M_D is too high by 0.13, with a bias of +0.05.
Magnitudes at station S01 step by +0.45 on about 2020-12-18. ML exists only from 2021-01.

  M_D = -1.80 + 2.07 log10 T - 0.000435 R + Sc

  log10 T      2.07        1.71 to 2.45
  R        -0.00043 -0.00190 to 0.00021
  orthogonal  +0.00

The fit converged: the chains agree (R-hat 1.004), and every parameter has 3,436 or more
effective draws.
"""


def changed(old, new):
    assert SHOWN.count(old) == 1
    return SHOWN.replace(old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("more accurate", "less accurate"),
        ("too narrow", "too wide"),
        ("too high", "too low"),
        ("fit converged", "fit has NOT converged"),
        ("more accurate than lee-1972", "accurate more than lee-1972"),
        (" It ties with orthogonal regression (0.23).", ""),
        ("effective draws.", "effective draws. Be careful."),
        ("effective draws.", "effective"),
        ("lee-1972", "lee-1973"),
        ("S01", "S02"),
        ("+0.45", "-0.45"),
        ("+0.05", "-0.05"),
        ("T - 0.000435", "T + 0.000435"),
        ("+ Sc", "- Sc"),
        ("746", "0"),
        ("82%", "90%"),
        ("82%", "82"),
        ("0.13", "0.19"),
        ("5.8", "8.8"),  # however large the number beside it
        ("1.71", "1.31"),
        ("2020-12-18", "2021-12-18"),
        ("2021-01", "2022-01"),
    ],
)
def test_another_meaning_is_a_difference(old, new):
    assert len(differences(SHOWN, changed(old, new))) == 1
    assert len(differences(changed(old, new), SHOWN)) == 1


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("746", "745"),
        ("82%", "84%"),
        ("0.13", "0.15"),
        ("+0.00", "-0.01"),
        ("to 0.00021", "to -0.00002"),
        ("0.000435 R", "0.000512 R"),
        ("2020-12-18", "2020-12-21"),
        ("1.004", "1.009"),
        ("3,436 or more\neffective", "512 or more effective"),
        ("so they are", "so they\nare"),
    ],
)
def test_sampling_error_and_line_breaks_are_no_difference(old, new):
    assert differences(SHOWN, changed(old, new)) == []


def test_a_difference_is_shown_with_its_words():
    assert differences("b is 1.02, so it is too low here", "b is 1.90, so it is too high here") == [
        ("1.02", "1.90"),
        ("low here", "high here"),
    ]
