"""Compares what an example prints with what the manual shows.

A sampler's results differ a little between machines, so numbers need only be close. A sentence or
two may also change with them, as where a test's result is near its limit.
"""

import difflib
import re

_NUMBER = r"[+-]?\d[\d,]*(?:\.\d+)?(?:e[+-]\d+)?"
_TOKEN = re.compile(rf"[A-Za-z_][\w]*|{_NUMBER}")
_OF_THE_SAMPLER = re.compile(r"R-hat [\d.]+|[\d,]+\s+or\s+more\s+effective|.* about .* left\n")
_LEAST_SHARED = 0.87


def _tokens(text):
    found = _TOKEN.findall(_OF_THE_SAMPLER.sub("", text))
    return found, ["0" if re.fullmatch(_NUMBER, x) else x for x in found]


def _value(number):
    return float(number.replace(",", ""))


def _decimals(number):
    return len(number.partition(".")[2].partition("e")[0])


def _is_close(tokens, at, printed):
    """Within a fifth, or within a few of the last digits that are shown.

    The end of an interval may lie near zero, so the fifth is of the largest like number beside it.
    """
    decimals = _decimals(tokens[at])
    beside = tokens[max(at - 3, 0) : at + 4] if decimals else [tokens[at]]
    size = max(abs(_value(x)) for x in beside if _decimals(x) == decimals)
    slack = min(0.1, 15 * 10**-decimals) + 1e-9 if decimals else 2
    return abs(_value(tokens[at]) - _value(printed)) <= max(0.2 * size, slack)


def differences(shown, printed):
    (then, then_kinds), (now, now_kinds) = _tokens(shown), _tokens(printed)
    matcher = difflib.SequenceMatcher(None, then_kinds, now_kinds, autojunk=False)
    if matcher.ratio() < _LEAST_SHARED:
        return [(shown, printed)]
    return [
        (then[first + at], now[second + at])
        for first, second, size in matcher.get_matching_blocks()
        for at in range(size)
        if then_kinds[first + at] == "0" and not _is_close(then, first + at, now[second + at])
    ]
