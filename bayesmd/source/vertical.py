"""The correction of an Mw that rests on a vertical alone, which records part of the S wave."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmd.core.errors import counted
from bayesmd.source import references
from bayesmd.tables.flags import has_flag

# Engineering seismology's usual V/H of 2/3. docs/mw-and-ml.md has the sources and the error's.
USUAL_H_OVER_V = 1.5
_USUAL_CORRECTION = 2 / 3 * math.log10(math.sqrt(1 + 2 * USUAL_H_OVER_V**2))
_USUAL_CORRECTION_SD = 0.1
_STATION = ["network", "station"]


@dataclass(frozen=True)
class VerticalCorrection:
    """What a vertical alone lacks, in units of Mw."""

    mean: float
    sd: float  # of that mean, so all stations share it
    by_station: pd.Series  # of those that have three-component records

    def of(self, rows: pd.DataFrame) -> pd.Series:
        """Return what is added to each row: nothing, unless it is a vertical alone."""
        own = [
            self.by_station.get(key, self.mean) for key in pd.MultiIndex.from_frame(rows[_STATION])
        ]
        return pd.Series(own, rows.index).where(rows.components == "vertical", 0.0).round(3)

    def __str__(self) -> str:
        source = (
            f"measured on the three-component records of {counted(len(self.by_station), 'station')}"
            if len(self.by_station)
            else "the usual ratio in the literature, as no station gave three components"
        )
        return (
            f"Where a station has only a vertical, its moment is multiplied by "
            f"{10 ** (1.5 * self.mean):.2f}, which adds {self.mean:.2f} +/- {self.sd:.2f} to Mw. "
            f"This factor is {source}."
        )


def learn_correction(rows: pd.DataFrame, doubtful_flags: tuple[str, ...]) -> VerticalCorrection:
    """Return the correction, from the records that were fitted with and without horizontals.

    With none, it is the usual one: ``2/3 log10 sqrt(1 + 2 (H/V) ** 2)``.
    """
    both = rows[rows.vertical_mw.notna() & ~has_flag(rows["flags"], *doubtful_flags)]
    if both.empty:
        return VerticalCorrection(_USUAL_CORRECTION, _USUAL_CORRECTION_SD, pd.Series(dtype=float))
    differences = (both.magnitude - both.vertical_mw).groupby([both[name] for name in _STATION])
    mean, sd = references.robust_mean(differences.median(), _USUAL_CORRECTION_SD)
    own_share = differences.size() / (differences.size() + 1)  # the network counts as one record
    return VerticalCorrection(mean, sd, mean + own_share * (differences.median() - mean))


def with_correction_error(
    table: pd.DataFrame, used: pd.DataFrame, correction: VerticalCorrection
) -> pd.DataFrame:
    """Add the factor's error to each event's, by the share of its stations that needed it."""
    stations = used.assign(share=used.components == "vertical").groupby(["event_id", *_STATION])
    by_event = stations[["vertical_correction", "share"]].mean().groupby("event_id").mean()
    shared_sd = (by_event.share * correction.sd).reindex(table.index)
    return table.assign(
        reference_sd=np.hypot(table.reference_sd, shared_sd).round(3),
        vertical_correction=by_event.vertical_correction.round(3),
        vertical_correction_sd=shared_sd.round(3),
    )
