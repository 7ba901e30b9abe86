"""An analyst's corrections: reading them, matching them to traces, and making picks of them."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import pandas as pd

from bayesmd.coda.background import mean
from bayesmd.coda.decay import fit_decay
from bayesmd.coda.interruptions import bin_scatter
from bayesmd.coda.picker import FIT_FROM, Envelope, Pick, unfitted_sd
from bayesmd.core.errors import InputError, counted, listed, log, warn
from bayesmd.core.files import as_list, read_bytes
from bayesmd.formats.bulletin import SeedId
from bayesmd.tables.columns import SEED_ID
from bayesmd.tables.events import pick_time_s
from bayesmd.tables.inputs import EventsInput
from bayesmd.tables.options import TableOptions
from bayesmd.tables.source_lines import LINE
from bayesmd.tables.station_codes import MatchRule, StationIndex
from bayesmd.tables.table import complete, read_table
from bayesmd.tables.times import epoch_s

_CHANGES = ["duration_s", "censored", "weight", "p_time"]
# A channel must have every code that an edit states.
_NAMES_CHANNEL = MatchRule(location_letters=None, channel_letters=None, needs_stated_codes=True)
_LEVEL_SPAN = 0.1  # of the duration: the stretch whose mean is the level
FEWEST_FIT_BINS = 8


@dataclass(frozen=True)
class Edit:
    """One line of an analyst's corrections."""

    place: str  # its file and line
    event_id: str
    seed_id: SeedId  # a blank code matches any
    duration_s: float  # NaN keeps the automatic end
    censored: bool
    weight: float  # 0 rejects the trace
    p_time_s: float = math.nan  # NaN keeps the pick or the onset that was found

    @property
    def rejects(self) -> bool:
        return self.weight == 0

    def matches(self, seed_ids: list[SeedId]) -> list[int]:
        """Return the positions of the channels that it names; only the exact one, if present."""
        if self.seed_id in seed_ids:
            return [seed_ids.index(self.seed_id)]
        index = StationIndex([self.seed_id], _NAMES_CHANNEL)
        return [at for at, seed_id in enumerate(seed_ids) if index.matches(*seed_id)]


Edits = dict[str, list[Edit]]  # by event, in the files' order, so that a later one wins


def read_edits(sources: EventsInput | None, options: TableOptions) -> Edits:
    """Return the edits of all the tables, by event."""
    edits = defaultdict(list)
    for source in as_list(sources):
        for edit in _read(source, options):
            edits[edit.event_id].append(edit)
    return dict(edits)


def with_full_p_times(edits: Edits, events: pd.DataFrame) -> Edits:
    """Return the edits with each P time in epoch seconds, however it was given."""
    origins_s = dict(zip(events.event_id, epoch_s(events.origin_time), strict=True))

    def with_date(edit: Edit) -> Edit:
        time_s = pick_time_s(edit.p_time_s, origins_s.get(edit.event_id, math.nan))
        return replace(edit, p_time_s=float(time_s))

    return {event_id: list(map(with_date, group)) for event_id, group in edits.items()}


def _read(source: object, options: TableOptions) -> list[Edit]:
    """Return the edits of one table, and warn of the lines that cannot be used."""
    is_table = isinstance(source, pd.DataFrame)
    name = "the edits" if is_table else str(source)
    wanted = ["event_id", *SEED_ID, *_CHANGES]
    # --column describes the catalogue; an edits table always has our own headings.
    ours: TableOptions = {"encoding": options.get("encoding")}
    table = read_table(source if is_table else read_bytes(name), name, wanted, ours)
    if not {"event_id", "station"} <= set(table.rows) or not set(_CHANGES) & set(table.rows):
        raise InputError(
            f"{name} is not a table of edits. It needs the columns event_id and station, and one "
            "or more of p_time, duration_s, censored and weight (0 rejects a trace)."
        )
    rows = complete(table.rows, wanted).assign(
        p_time=table.rows.get("p_time", math.nan), unreadable=False
    )
    for column in _CHANGES:  # the reader has reported these cells
        rows["unreadable"] |= table.rejected.get(column, False)
    edits = []
    for row in rows[~rows.unreadable].to_dict("records"):
        place = f"{name}, line {row[LINE]}"
        seed_id = tuple(row[code] for code in SEED_ID)
        edit = Edit(place, row["event_id"], seed_id, *(row[column] for column in _CHANGES))
        if not (edit.event_id and row["station"]):
            warn(f"{place}: an edit needs an event_id and a station, so it is left out.")
        elif edit.duration_s > 0 or (
            math.isnan(edit.duration_s) and _changes_more_than_the_end(edit)
        ):
            edits.append(edit)
        else:
            warn(
                f"{place} is left out. Give a duration_s above 0, a p_time, censored, or a weight."
            )
    return edits


def _changes_more_than_the_end(edit: Edit) -> bool:
    """Whether an edit sets ``censored``, a weight or a P time."""
    return edit.censored or not (math.isnan(edit.weight) and math.isnan(edit.p_time_s))


def report_edits(edits: Edits, outcomes: pd.Series) -> None:
    """Say how many edits were applied, and why the others were not.

    `outcomes` has one dictionary for each trace, from each matching edit's place to its problem.
    """
    problems: dict[str, str] = {}
    for found in outcomes.dropna():
        for place, problem in found.items():
            was_applied = problems.get(place) == ""  # one channel of several is enough
            if not was_applied:
                problems[place] = problem
    unused = defaultdict(list)
    every = [edit for group in edits.values() for edit in group]
    for edit in every:
        if problem := problems.get(edit.place, "it matches no trace. Check the event and station"):
            unused[problem].append(f"{edit.place} ({edit.event_id} at {edit.seed_id[1]})")
    for problem, places in unused.items():
        warn(f"{listed(places)}: the edit is not applied, as {problem}.")
    log.info(
        "Applied %d of %s.",
        len(every) - sum(map(len, unused.values())),
        counted(len(every), "edit"),
    )


def pick_at(envelope: Envelope, automatic: Pick, end: float, cut_off: bool) -> Pick:
    """Return the analyst's end with the envelope's level there. With no data, the end is NaN."""
    coda = envelope.coda
    window = envelope.window
    last = round(end)
    half_width = max(round(max(window, _LEVEL_SPAN * end) / 2), 1)
    # What follows a cut may be another event.
    power = (
        mean(coda, last - window, last)
        if cut_off
        else mean(coda, last - half_width, last + half_width)
    )
    if not power > 0 or math.isnan(mean(coda, last - 2, last + 1)):
        return replace(automatic, end=math.nan)
    pick = Pick(
        automatic.noise, automatic.earlier_event, cut_by="cut_off" if cut_off else "", end=end
    )
    pick.level = math.sqrt(power)
    pick.end_sd = unfitted_sd(end)
    pick.own_level = automatic.own_level if automatic.own_level != "weak" else ""
    first = min(int(FIT_FROM * end), last - FEWEST_FIT_BINS)
    last = min(last, len(coda))
    if first >= 0 and end >= envelope.direct:
        noise = pick.noise**2 if pick.noise > 0 else 0.0
        scatter = bin_scatter(coda, first, last)
        _, intercept_sd, decay = fit_decay(coda, first, last, envelope.travel, end, noise, scatter)
        if not math.isnan(intercept_sd):
            pick.decay = decay
            pick.fit_start = first
            pick.end_sd = min((envelope.travel + end) * intercept_sd / (2 * decay), pick.end_sd)
    return pick
