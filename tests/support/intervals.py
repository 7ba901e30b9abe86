"""Coverage alone proves little, since any very wide interval has it."""

import numpy as np


def coverage(catalogue, truth, most_over_need=1.5):
    """The share of `truth` inside the 90% intervals, which must not be needlessly wide."""
    truth, width = np.asarray(truth), catalogue.md_upper - catalogue.md_lower
    needed = 2 * 1.645 * np.sqrt(np.mean((catalogue.md - truth) ** 2))
    assert (width / catalogue.md_sd).between(2.8, 3.5).all()
    assert width.median() < most_over_need * needed, f"{width.median():.2f} for {needed:.2f}"
    return np.mean((catalogue.md_lower <= truth) & (truth <= catalogue.md_upper))
