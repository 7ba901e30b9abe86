"""What scales of format versions 1 to 3 need, to give the magnitudes that they gave."""

import pandas as pd

from bayesmd.formats.sense.before_s import as_early_bounds
from bayesmd.tables.flags import has_flag


def version3_early_bounds(rows: pd.DataFrame) -> pd.DataFrame:
    """As `as_early_bounds`, but simulated durations stay as they are.

    Such a scale was calibrated on them as they stood. Its catalogue still gets the flag.
    """
    unflagged = rows.assign(flags=rows["flags"].mask(has_flag(rows["flags"], "synthetic"), ""))
    return rows.assign(censored=as_early_bounds(unflagged).censored)
