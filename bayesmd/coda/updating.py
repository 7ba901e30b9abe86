"""Brings a readings table up to date: which events to measure, and what to keep of the old rows."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from bayesmd.core.errors import counted, listed, log, warn
from bayesmd.formats.bulletin import Bulletin
from bayesmd.tables import appending
from bayesmd.tables.columns import ORIGIN, SEED_ID
from bayesmd.tables.flags import has_flag
from bayesmd.tables.station_codes import StationIndex
from bayesmd.tables.table import complete
from bayesmd.tables.times import DAY_S, epoch_s
from bayesmd.tables.write import text_cells
from bayesmd.waveforms import fdsn_requests
from bayesmd.waveforms.archive import Archive, File
from bayesmd.waveforms.fdsn import RemoteArchive
from bayesmd.waveforms.plan import Needs

_NOT_FETCHED = (fdsn_requests.FAILED, fdsn_requests.REFUSED, fdsn_requests.UNREACHABLE)
_WITHOUT_DATA = ("no_waveforms", "no_data", "unreadable", *_NOT_FETCHED)
_MAY_GAIN_DATA = (*_WITHOUT_DATA, "too_short", "record_end", "gap")
_STATION = ["network", "station"]
_SAME_WITHIN = {"origin_time": 0.002, "latitude": 2e-5, "longitude": 2e-5, "depth_km": 0.002}
_SAME_PICK_WITHIN_S = 0.005
_LATE_DATA_S = 7 * DAY_S  # for how long a service is asked again for what it lacked
_OF_THE_PICK = [
    *["duration_s", "auto_duration_s", "duration_sd_s", "censored", "travel_time_s"],
    *["noise_level", "end_level", "level_unit", "decay", "weight", "rule", "flags"],
]


@dataclass(frozen=True)
class EarlierReadings:
    """The table that earlier runs wrote."""

    path: Path
    cells: pd.DataFrame  # as text

    @cached_property
    def events(self) -> pd.DataFrame:
        """Each event's origin and rule."""
        first = self.cells.drop_duplicates("event_id").filter(["event_id", *ORIGIN, "rule"])
        return complete(appending.typed(first), [*ORIGIN, "rule"])

    @cached_property
    def traces(self) -> pd.DataFrame:
        """Each row's codes, and what says whether it must be measured again."""
        names = ["event_id", *SEED_ID, "travel_time_s", "weight", "rule", "flags"]
        return complete(appending.typed(self.cells.filter(names)), names)

    @property
    def latest_rule(self) -> str | None:
        """The rule of the last row, if it names one."""
        if self.cells.empty:
            return None
        return self.traces.rule.iloc[-1] or None

    def with_distinct_ids(self, catalogue: Bulletin) -> Bulletin:
        """Return the catalogue with a new id for each event whose id the table uses for another.

        An associator counts its events from 0 again in each run.
        """
        events = catalogue.events
        clashing = events[events.event_id.isin(appending.other_events(self.events, events))]
        ids = clashing.event_id + clashing.origin_time.dt.strftime("-%Y%m%d%H%M")
        # A relocation may have moved the event into the next minute.
        for step in (-1, 1):
            near = clashing.origin_time + pd.Timedelta(minutes=step)
            known = clashing.event_id + near.dt.strftime("-%Y%m%d%H%M")
            ids = ids.mask(known.isin(self.events.event_id), known)
        new = ids[~ids.isin(self.events.event_id)]
        if len(new):
            warn(
                f"{self.path} uses the ids of {counted(len(new), 'event')} for other times, so "
                f"they became {listed(new, 3)}."
            )
        return catalogue.renamed(dict(zip(clashing.event_id, ids, strict=True)))

    def due(
        self, catalogue: Bulletin, archive: Archive | RemoteArchive, needs: Needs, rule: str
    ) -> set[str]:
        """Return the ids of the events whose readings may differ from those in the table."""
        events = catalogue.events.set_index("event_id")
        then = self.events.set_index("event_id").reindex(events.index)
        is_new = ~events.index.isin(self.events.event_id)
        changed = _have_moved(then, events) | events.index.isin(self._repicked(catalogue))
        changed &= ~is_new
        times_s = epoch_s(events.origin_time)
        of_other_rule = self.traces.event_id[
            (self.traces.rule != rule) & ~_is_reviewed(self.traces)
        ]
        reasons = {
            "new": is_new,
            "with another origin or picks": changed,
            "measured by another rule": events.index.isin(of_other_rule),
            "close in time to one of those": _are_near(times_s, times_s[is_new | changed], needs),
            "with new waveforms": self._with_new_data(events.index, times_s, archive, needs),
        }
        is_due = np.zeros(len(events), bool)
        counts = []
        for reason, where in reasons.items():
            if count := (where & ~is_due).sum():
                counts.append(f"{count:,} {reason}")
            is_due |= where
        log.info(
            "%s holds %s. To measure: %s.",
            self.path,
            counted(len(self.events), "event"),
            ", ".join(counts) or "none",
        )
        return set(events.index[is_due])

    def _repicked(self, catalogue: Bulletin) -> pd.Series:
        """Return the ids of the events that have a new or a moved P pick."""
        picks = catalogue.picks[catalogue.picks.phase == "P"]
        origins_s = pd.Series(epoch_s(catalogue.events.origin_time), catalogue.events.event_id)
        after_s = picks.time_s - origins_s.reindex(picks.event_id).to_numpy()
        traces = self.traces[~_is_reviewed(self.traces)]
        first = _first_picks(picks.assign(after_s=after_s), traces)
        traces = traces.merge(first, how="left", on=["event_id", *_STATION])
        was_unpicked = has_flag(traces["flags"], "predicted_p")
        is_picked = traces.after_s.notna() & ~has_flag(traces["flags"], "rejected_pick")
        has_moved = (traces.travel_time_s - traces.after_s).abs() > _SAME_PICK_WITHIN_S
        return traces.event_id[is_picked & (was_unpicked | has_moved)]

    def _with_new_data(
        self, ids: pd.Index, times_s: np.ndarray, archive: Archive | RemoteArchive, needs: Needs
    ) -> np.ndarray:
        """Whether data have come for each event since the table was written.

        Data come late: the rest of a coda, or a station whose link was down.
        """
        traces = self.traces
        written_s = self.path.stat().st_mtime
        lacks_data = ids.isin(traces.event_id[has_flag(traces["flags"], *_MAY_GAIN_DATA)])
        if isinstance(archive, RemoteArchive):
            has_failed = ids.isin(traces.event_id[has_flag(traces["flags"], *_NOT_FETCHED)])
            return has_failed | (lacks_data & (times_s > written_s - _LATE_DATA_S))
        found = np.zeros(len(ids), bool)
        order = np.argsort(times_s)
        newer = [
            segment
            for segment in archive.segments
            if needs.wanted(segment.seed_id[3])
            and (not isinstance(segment.source, File) or segment.source.modified_s >= written_s)
        ]
        channels = traces.groupby(SEED_ID).indices if newer else {}
        has_channel = {
            seed_id: ids.isin(traces.event_id.iloc[channels.get(seed_id, [])])[order]
            for seed_id in {segment.seed_id for segment in newer}
        }
        ordered_s = times_s[order]
        for seed_id, start_s, end_s, _ in newer:
            first, began, last = np.searchsorted(
                ordered_s, [start_s - needs.after_p_s, start_s - needs.before_p_s, end_s]
            )
            found[order[first:last]] |= lacks_data[order[first:last]]
            found[order[began:last]] |= ~has_channel[seed_id][began:last]
        return found

    def updated(self, measured: pd.DataFrame | None, event_columns: pd.DataFrame) -> pd.DataFrame:
        """Return the table as text, with the `measured` rows in it.

        `event_columns` holds each event's references and the user's columns as they are now.
        """
        cells = self.cells
        now = text_cells(event_columns).set_index("event_id").reindex(cells.event_id)
        for name, text in now.set_axis(cells.index).items():
            is_given = text.fillna("") != ""
            if is_given.any():
                cells = cells.assign(**{str(name): text.where(is_given, cells.get(name, ""))})
        if measured is None:
            return cells
        old = cells[cells.event_id.isin(text_cells(measured[["event_id"]]).event_id)]
        cells = appending.with_events(cells, _with_kept_rows(text_cells(measured), old))
        if "flags" in cells and (cells["flags"] == "").all():
            return cells.drop(columns="flags")
        return cells

    def report_rules(self, cells: pd.DataFrame) -> None:
        """Warn if the table now mixes duration rules."""
        timed = cells[cells.duration_s != ""].filter(["event_id", "rule"]).drop_duplicates()
        cure = "To make them alike, measure all the events without --append."
        appending.report_mixing(self.path, "duration rules", timed.rule.value_counts(), cure)


def read_earlier(path: Path) -> EarlierReadings | None:
    """Return the table at this path, or None if there is none or it is empty."""
    cells = appending.read_cells(path, "duration_s")
    return None if cells is None or cells.empty else EarlierReadings(path, cells)


def _first_picks(picks: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """Return each event's earliest ``after_s`` at each station, under the codes of the traces."""
    picked = picks.groupby(_STATION).indices
    rows_of_entry = list(picked.values())
    index = StationIndex(picked)
    parts = [
        picks.iloc[rows_of_entry[entry]].assign(network=network, station=station)
        for network, station in traces[_STATION].drop_duplicates().itertuples(index=False)
        for entry in index.matches(network, station)
    ]
    matched = pd.concat([picks.iloc[:0], *parts])
    return matched.groupby(["event_id", *_STATION], as_index=False).after_s.min()


def _is_reviewed(rows: pd.DataFrame) -> pd.Series:
    """Whether each row was reviewed. A weight counts: only an edit or an analyst gives one."""
    return has_flag(rows["flags"], "reviewed") | rows.weight.notna()


def _have_moved(then: pd.DataFrame, now: pd.DataFrame) -> np.ndarray:
    """Whether each event's origin differs by more than rounding."""
    before, after = (x[ORIGIN].assign(origin_time=epoch_s(x.origin_time)) for x in (then, now))
    differs = ((before - after).abs() > pd.Series(_SAME_WITHIN)) | (before.isna() != after.isna())
    return differs.any(axis=1).to_numpy()


def _are_near(times_s: np.ndarray, others_s: np.ndarray, needs: Needs) -> np.ndarray:
    """Whether each event has one of the others in its window, where it may cut the coda off."""
    others_s = np.sort(others_s)
    first, last = np.searchsorted(others_s, [times_s - needs.before_p_s, times_s + needs.after_p_s])
    return last > first


def _with_kept_rows(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Return the new rows, but keep an old pick that was reviewed or whose waveform is gone."""
    key = ["event_id", *SEED_ID]
    measured = list(new)
    names = list(dict.fromkeys([*new, *old]))
    columns = list(dict.fromkeys([*names, *key, *_OF_THE_PICK]))

    def by_trace(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.reindex(columns=columns, fill_value="")
        return rows.drop_duplicates(key).set_index(key, drop=False)

    new = by_trace(new)
    old = by_trace(old)
    flags = new["flags"].reindex(old.index)
    is_gone = flags.isna() | has_flag(flags, *_WITHOUT_DATA)
    is_reviewed = has_flag(old["flags"], "reviewed") | (old.weight != "")
    kept = old[(is_reviewed & ~has_flag(flags, "reviewed")) | (is_gone & (old.duration_s != ""))]
    # Its origin and its distances are the new ones, and its P stays at the same instant.
    found = kept.index.intersection(new.index[new.epicentral_km != ""])
    moved_s = epoch_s(appending.typed(new.loc[found]).origin_time)
    moved_s = moved_s - epoch_s(appending.typed(kept.loc[found]).origin_time)
    renewed = new.loc[found].assign(**kept.loc[found, _OF_THE_PICK])
    travel_s = pd.to_numeric(renewed.travel_time_s, errors="coerce") - moved_s
    renewed["travel_time_s"] = travel_s.round(3).astype("str").fillna("")
    rows = pd.concat([renewed, kept, new])
    rows = rows[~rows.index.duplicated()].reset_index(drop=True)
    has_trace = (rows.station != "").groupby(rows.event_id).transform("any")
    rows = rows[(rows.station != "") | ~has_trace]
    order = pd.Index(new.event_id.unique()).get_indexer(rows.event_id)
    rows = rows.assign(_order=order).sort_values(["_order", *SEED_ID], kind="stable")
    return rows[[name for name in names if name in measured or (rows[name] != "").any()]]
