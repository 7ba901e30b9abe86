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


def _are_close(shown, printed):
    """Within a fifth, or within a few of the last digits that are shown."""
    then, now = (float(x.replace(",", "")) for x in (shown, printed))
    decimals = len(shown.partition(".")[2].partition("e")[0])
    slack = 2 if not decimals else min(0.1, 15 * 10**-decimals) + 1e-9
    return abs(then - now) <= max(0.2 * abs(then), slack)


def differences(shown, printed):
    (then, then_kinds), (now, now_kinds) = _tokens(shown), _tokens(printed)
    matcher = difflib.SequenceMatcher(None, then_kinds, now_kinds, autojunk=False)
    if matcher.ratio() < _LEAST_SHARED:
        return [(shown, printed)]
    return [
        (then[first + at], now[second + at])
        for first, second, size in matcher.get_matching_blocks()
        for at in range(size)
        if then_kinds[first + at] == "0" and not _are_close(then[first + at], now[second + at])
    ]
