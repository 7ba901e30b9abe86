"""Compares what an example prints with what the manual shows.

The words and the punctuation must be the same, in the same order; only line breaks and blanks may
differ. A sampler's results differ a little between machines, so each number has a tolerance of its
own. A sign is part of its number, so it can change only within that tolerance of zero.
"""

import re
from datetime import date
from itertools import zip_longest

_DATE = r"\d{4}-\d\d-\d\d"
_WORD = r"[A-Za-z_]\w*(?:-\w+)*|\d{4}-\d\d\b"
_NUMBER = r"(?:[+-] ?)?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]\d+)?%?"
_TOKEN = re.compile(rf"{_DATE}|{_WORD}|{_NUMBER}|\S")
_WITH_INTERVAL = re.compile(rf"({_NUMBER}) +\(?({_NUMBER}) to ({_NUMBER})")
# These measure the sampler's own luck, and can be anything in a good fit.
_DIAGNOSTIC = re.compile(r"(?<=R-hat)\s+[\d.]+|[\d,]+(?=\s+or\s+more\s+effective)")
_PROGRESS = re.compile(r".* about .* left\n")

_SHARE_OF_VALUE = 0.1
# Between two runs with 400 effective draws, a 5% quantile differs by about 4.5% of the 90%
# interval's width. This is over three times that.
_SHARE_OF_INTERVAL = 0.15
_PERCENTAGE_POINTS = 4
_DAYS = 15
_LAST_DIGITS = {0: 2, 1: 1}  # by the number of decimals
_LAST_DIGITS_OTHERWISE = 3
_WORDS_OF_CONTEXT = 6


def differences(shown, printed):
    """Pairs of what is shown and what is printed: each wrong number, and the first wrong word."""
    then = _tokens(shown)
    now = _tokens(printed)
    widths = _interval_widths(shown)
    found = []
    for at, (expected, actual) in enumerate(zip_longest(then, now, fillvalue="")):
        if expected == actual:
            continue
        if _are_both(_DATE, expected, actual):
            if abs(date.fromisoformat(expected) - date.fromisoformat(actual)).days > _DAYS:
                found.append((expected, actual))
        elif _are_both(_NUMBER, expected, actual) and ("%" in expected) == ("%" in actual):
            if abs(_value(expected) - _value(actual)) > _tolerance(expected, widths) + 1e-12:
                found.append((expected, actual))
        else:
            context = slice(at, at + _WORDS_OF_CONTEXT)
            return [*found, (" ".join(then[context]), " ".join(now[context]))]
    return found


def _tokens(text):
    text = _DIAGNOSTIC.sub("", _PROGRESS.sub("", text))
    return _TOKEN.findall(re.sub(r" *\n *", " ", text))


def _are_both(pattern, *tokens):
    return all(re.fullmatch(pattern, token) for token in tokens)


def _value(number):
    return float(re.sub("[ ,%]", "", number))


def _decimals(number):
    return len(number.partition(".")[2].partition("e")[0].rstrip("%"))


def _interval_widths(text):
    """For each number in the form ``estimate lower to upper``, the width of that interval."""
    return {
        number: _value(numbers[2]) - _value(numbers[1])
        for numbers in _WITH_INTERVAL.findall(text)
        for number in numbers
    }


def _tolerance(number, widths):
    """The largest of: a few of its last digits, a share of it, and a share of its own interval."""
    if number.endswith("%"):
        return _PERCENTAGE_POINTS
    value = _value(number)
    decimals = _decimals(number)
    last_digit = 10.0**-decimals
    # A formula repeats the estimates of its table, perhaps rounded otherwise.
    own_widths = [
        width
        for other, width in widths.items()
        if other == number or (decimals > 3 and abs(_value(other) - value) < 0.02 * abs(value))
    ]
    return max(
        _LAST_DIGITS.get(decimals, _LAST_DIGITS_OTHERWISE) * last_digit,
        _SHARE_OF_VALUE * abs(value),
        _SHARE_OF_INTERVAL * min(own_widths, default=0),
    )
