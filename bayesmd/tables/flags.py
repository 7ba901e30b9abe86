"""Every flag with its meaning, and the functions that read and write the column ``flags``.

A cell of that column holds any number of flags, joined by ``;``. People edit it by hand, so it may
also hold blanks, commas, capital letters and words of their own.

The manual's tables are made from this file: after a change, run ``docs/tools/flag_tables.py``.
A meaning is Markdown, and its links are to pages of the manual.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

SEPARATOR = ";"

_OF_A_DURATION = {
    "record_end": "The record ended within the coda, so the duration is a lower bound.",
    "gap": "The record has a gap. The duration is a lower bound unless the gap could be bridged.",
    "second_event": "Another event cut the coda off, or may be in it. Only the first is censored.",
    "noise_above_level": "The coda sank into the noise before it reached the rule's level, so the "
    "duration is a lower bound.",
    "earlier_event": "An earlier event was in the noise before P, and was "
    "[allowed for](coda.md#what-real-records-do).",
    "clipped": "The record reached the limit of the instrument.",
    "spike": "Spikes were removed from the record.",
    "tapered": "The ends of the record had been tapered, and were left out.",
    "duplicate_trace": "The same data were given more than once.",
    "mixed_rates": "The channel had several sampling rates, and one was used.",
    "predicted_p": "There was no P pick, so P was found from the location or the record.",
    "unclear_onset": "There was no P pick, and the record shows no clear onset.",
    "rejected_pick": "The P pick [does not fit the location](coda.md#onsets), and was not used.",
    "weak": "The coda was [too weak](coda.md#weak-codas-and-triggered-records) for the rule's "
    "threshold, so it ends at a lower one.",
    "no_noise_window": "The record has [no noise before P]"
    "(coda.md#weak-codas-and-triggered-records).",
    "short_duration": "The duration is shorter than the window that smooths the envelope.",
    "before_s": "It [ends before S arrives](input-checks.md#durations-that-end-before-s).",
    "at_ceiling": "The duration is [the largest possible value]"
    "(input-checks.md#durations-at-a-ceiling), so it is a lower bound.",
    "repeated": "An earlier row has the same event and channel. The rows count as one together.",
    "reviewed": "An analyst [checked the pick](review.md).",
    "cut_off": "An analyst marked the duration as a lower bound.",
    "rejected": "An analyst rejected the reading.",
    "synthetic": "The reading was made by `simulate`.",
}

_OF_A_MISSING_VALUE = {
    "no_waveforms": "No record covers the event.",
    "other_components": "Follows `no_waveforms` if only components that are not used have records.",
    "no_data": "The channel has no data at the time of the event.",
    "unreadable": "The file is damaged.",
    "dead": "The record is flat.",
    "too_short": "The record is too short to measure.",
    "rate_too_low": "The sampling rate is too low for the frequency band.",
    "duplicate_channel": "A channel of the same sensor with a higher sampling rate was used.",
    "no_signal": "The signal does not rise clearly above the noise.",
    "no_onset": "There was no P pick, and no onset was found.",
    "no_response": "The measurement needs the instrument's response, which was not given.",
    "bad_response": "The instrument's response cannot be evaluated.",
    "service_refused": "The [FDSN service](fdsn.md) refused access.",
    "service_failed": "The FDSN service answered with an error, or its data broke off.",
    "service_unreachable": "There was no connection to the FDSN service.",
    "request_too_large": "The FDSN service found even the smallest request too large.",
    "impossible_distance": "The [distance cannot be right](input-checks.md#what-is-left-out).",
    "bad_value": "A cell could not be read, or the duration is zero, negative or a placeholder.",
    "event_not_existing": "The bulletin says that the event does not exist.",
    "no_duration": "The row gives no duration.",
    "no_station": "The row names no station.",
}

_OF_A_MAGNITUDE = {
    "no_usable_reading": "The event has no M_D. The flags that follow are its readings' reasons.",
    "zero_weight": "Follows `no_usable_reading` if a reading has the weight 0.",
    "no_weighted_station": "The agency's formula gives none of the event's stations a weight.",
    "lower_bound": "Every reading is only a lower bound, so the upper end of the interval comes "
    "from the population.",
    "at_ceiling": "One of its durations is the largest possible value, and so a lower bound.",
    "before_s": "One of its durations ends before S arrives.",
    "readings_disagree": "The stations scatter far more than usual, or censored durations show "
    "that a formula's M_D is too low.",
    "reference_disagrees": "Its own reference is [far from its M_D]"
    "(catalogue.md#when-the-reference-contradicts-the-durations). `best_sd` is wider.",
    "out_of_range_magnitude": "M_D is outside the range of the calibration.",
    "out_of_range_duration": "A duration is outside the range of the calibration.",
    "out_of_range_distance": "A distance is outside the range of the calibration.",
    "out_of_range_depth": "The depth is outside the range of the calibration.",
    "out_of_range_time": "It is over a year from the events with a reference. The interval is "
    "wider.",
    "out_of_range_region": "It is far from the epicentres of the events with a reference. The "
    "interval is wider.",
    "beyond_references": "It is at a time, distance or depth at which no event had a reference. "
    "The interval is [wider](model.md#beyond-the-references).",
    "below_references": "Its M_D is below every reference of the calibration, and it had none "
    "there itself.",
    "above_references": "Its M_D is above every reference of the calibration, and it had none "
    "there itself.",
    "duration_step": "It is in a period whose codas differ and that has no references. The "
    "interval is wider.",
    "untied_stations": "It was read only by stations that nothing ties to the scale. The interval "
    "is wider.",
    "unseen_station": "The scale has no correction for one of its stations. A Bayesian interval "
    "is wider.",
    "no_level": "The amplitude at the end of a coda is missing, or is of another sensor than in "
    "the calibration. A Bayesian interval is wider.",
    "no_distance": "A distance is not known. A Bayesian interval is wider.",
    "no_depth": "The depth is not known. A Bayesian interval is wider.",
    "unknown_covariate": "One of your own columns is empty, or has a value that the calibration "
    "could not learn. The interval is wider.",
    "unlike_network": "The stations differ from those of the calibration.",
    "other_rule": "The durations were measured by another rule than those of the calibration.",
    "borrowed_level": "The scale had [no references](daily-work.md#once-make-a-scale), so the "
    "interval lacks the error of its level.",
    "simpler_model": "The full model failed [its checks](model.md#checks-of-the-result), so the "
    "scale is a simpler one.",
    "faulty_scale": "The scale fails its checks, and must be calibrated again.",
    "unconverged": "The calibration did not converge.",
}

_OF_A_REFERENCE = {
    "no_distance": "The distance is not known, so the channel gives no magnitude.",
    "outside_curve": "The distance is outside the range of ML's distance correction.",
    "corner_below_band": "The corner frequency is below the fitted band: the moment is in doubt.",
    "corner_above_band": "The corner frequency is above the fitted band: it is poorly known.",
}

_OF_A_CONVERSION = {
    "backwards": "The relation was used backwards.",
    "out_of_range_magnitude": "The magnitude is outside the range of the relation.",
    "no_convertible_magnitude": "The event has no magnitude that a relation converts.",
}

# By the heading of their table in the manual. One flag may be in several tables.
FLAG_TABLES: dict[str, dict[str, str]] = {
    "On a reading": _OF_A_DURATION,
    "On a reading with no value": _OF_A_MISSING_VALUE,
    "On an event": _OF_A_MAGNITUDE,
    "Also from `mw` and `ml`": _OF_A_REFERENCE,
    "From `convert`": _OF_A_CONVERSION,
}
FLAGS = frozenset(flag for table in FLAG_TABLES.values() for flag in table)


def split_flags(cell: object) -> list[str]:
    """The flags of one cell, in their order. A cell that is not text has none."""
    if not isinstance(cell, str):
        return []
    words = (word.strip() for word in cell.replace(",", SEPARATOR).split(SEPARATOR))
    return [word for word in words if word]


def join_flags(flags: Iterable[str]) -> str:
    """One cell that holds these flags, in their order, without repeats or empty ones."""
    return SEPARATOR.join(dict.fromkeys(flag for flag in flags if flag))


def has_flag(cells: pd.Series, *flags: str) -> pd.Series:
    """For each cell, whether it holds any of `flags`. Only whole names match, in any case."""
    _check_registered(flags)
    return _map_cells(cells, lambda cell: _holds_any(cell, flags), bool)


def first_flag(cells: pd.Series) -> pd.Series:
    """Each cell's first flag, or an empty text. On a row with no value, this is the reason."""
    return _map_cells(cells, lambda cell: next(iter(split_flags(cell)), ""), "str")


def add_flag(cells: pd.Series, where: ArrayLike, flag: str, *, first: bool = False) -> pd.Series:
    """The cells, with `flag` added to those that `where` marks and that do not yet hold it.

    `where` is one truth value for each cell, or one for all. The flag goes last, unless `first`.
    """
    _check_registered([flag])
    marked = np.broadcast_to(np.asarray(where, bool), len(cells))
    if not marked.any():
        return cells

    def with_flag(cell: str) -> str:
        if _holds_any(cell, [flag]):
            return cell
        others = cell.strip(SEPARATOR + " ")
        return join_flags([flag, others] if first else [others, flag])

    result = cells.astype("str").copy()
    result[marked] = _map_cells(cells[marked], with_flag, "str").array
    return result


def flag_cells(marks: Mapping[str, ArrayLike], index: pd.Index) -> pd.Series:
    """A new column of flags. `marks` says for each flag which rows get it."""
    cells = pd.Series("", index, "str")
    for flag, where in marks.items():
        cells = add_flag(cells, where, flag)
    return cells


def _holds_any(cell: str, flags: Iterable[str]) -> bool:
    return not set(split_flags(cell.lower())).isdisjoint(flags)


def _map_cells(cells: pd.Series, function: Callable[[str], object], dtype: type | str) -> pd.Series:
    """Call `function` once for each distinct cell: even a million rows have only a few."""
    positions, distinct = pd.factorize(cells)
    texts = [cell if isinstance(cell, str) else "" for cell in distinct.tolist()]
    texts.append("")  # a missing cell has the position -1
    results = pd.Series([function(text) for text in texts], dtype=dtype)
    return pd.Series(results.array.take(positions), cells.index, name=cells.name)


def _check_registered(flags: Iterable[str]) -> None:
    if unknown := sorted(set(flags) - FLAGS):
        raise ValueError(f"Add the flag {unknown[0]!r} and its meaning to {__name__}.")
