"""Uses near stations to find a second event that far ones hide among their direct waves."""

import numpy as np

from bayesmd.coda.picker import Envelope, Pick

_FEWEST_WITNESSES = 3
_AGREEMENT_S = 1.5
_MATTERS_ABOVE_POWER = 0.1  # of the first event's peak


def shared_second_event_s(picked: list[tuple[Envelope, Pick]]) -> float | None:
    """The delay after P of a strong rise that most stations able to see it agree on.

    An aftershock near the first event follows it by the same delay everywhere.
    """
    latest_blind_s = max((envelope.direct * envelope.bin_s for envelope, _ in picked), default=0)
    rises_s = [
        pick.end * envelope.bin_s
        for envelope, pick in picked
        if pick.cut_by == "second_event"
        and pick.end * envelope.bin_s < latest_blind_s
        and _is_strong(envelope, int(pick.end))
    ]
    for delay_s in sorted(rises_s):
        agreeing = sum(0 <= other_s - delay_s <= 2 * _AGREEMENT_S for other_s in rises_s)
        able = sum(
            envelope.direct <= delay_s / envelope.bin_s <= pick.end for envelope, pick in picked
        )
        if agreeing >= max(_FEWEST_WITNESSES, able / 2):
            return delay_s
    return None


def _is_strong(envelope: Envelope, rise: int) -> bool:
    coda = np.nan_to_num(envelope.power[envelope.p_bin :])
    return (
        coda[rise : rise + envelope.direct].max(initial=0)
        > _MATTERS_ABOVE_POWER * coda[:rise].max()
    )
