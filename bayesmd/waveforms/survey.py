"""Runs a measurement over every event of an archive. `measure`, `mw` and `ml` share it."""

import os
import platform
import sys
import threading
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import joblib
import pandas as pd

from bayesmd.core.errors import DataWarning, InputError, counted, listed, log, warn
from bayesmd.core.files import as_list
from bayesmd.core.progress import track
from bayesmd.core.version import __version__
from bayesmd.formats.bulletin import Bulletin
from bayesmd.formats.events import read_events
from bayesmd.formats.sac import sac_events, sac_stations
from bayesmd.formats.stations import Stations, from_inventory, read_stations
from bayesmd.tables.columns import SEED_ID
from bayesmd.tables.flags import join_flags
from bayesmd.tables.options import TableOptions
from bayesmd.waveforms.archive import Archive, File, start_indexing
from bayesmd.waveforms.fdsn import RemoteArchive, Service, remote_archive, service_address
from bayesmd.waveforms.fdsn_requests import FAILED, MOST_CONNECTIONS, REFUSED, UNREACHABLE, endpoint
from bayesmd.waveforms.journal import Journal, Rows
from bayesmd.waveforms.loading import load_recordings
from bayesmd.waveforms.outcomes import check_components, report_outcomes
from bayesmd.waveforms.plan import Job, Needs, Planner
from bayesmd.waveforms.recording import Recording
from bayesmd.waveforms.workers import core_count, run_locally, run_on_cluster

# Below this many channels, starting other processes takes longer than the work.
_CHANNELS_WORTH_WORKERS = 3000
_SLOW_EVENTS_WORTH_WORKERS = 4  # the same for events, where each takes seconds
_MOST_UNANSWERED_EVENTS = 3  # in a row
# ObsPy's miniSEED and response libraries keep global state, and Dask workers have threads.
_ONE_JOB_AT_A_TIME = threading.Lock()


class Measurement(Protocol):
    """What a survey does with each event: coda durations, spectra or amplitudes."""

    @property
    def needs(self) -> Needs: ...

    def __call__(self, event_id: str, recordings: list[Recording]) -> Rows:
        """One row of values for each recording. It adds its flags, or a failure, to each."""


@dataclass(frozen=True)
class Inputs:
    """The waveforms' index, the events and the stations."""

    archive: Archive | RemoteArchive
    catalogue: Bulletin
    stations: Stations

    def planner(self, needs: Needs) -> Planner:
        table = self.stations.table
        inventory = self.stations.inventory
        return Planner(self.archive, self.catalogue, table, inventory, needs)

    def recordings(
        self, needs: Needs, event_ids: Iterable[str]
    ) -> Iterator[tuple[str, list[Recording]]]:
        """Yield the recordings of a few events, one event at a time, just as a survey sees them."""
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the survey says it
            planner = self.planner(needs)
        positions = {event.event_id: at for at, event in enumerate(planner.events)}
        for event_id in event_ids:
            yield event_id, load_recordings(planner.job(positions[event_id]).targets, needs)


def open_inputs(
    waveforms: Any, events: Any, stations: Any, options: TableOptions, workers: int | None = 1
) -> Inputs:
    """Index the waveforms, and read the events and the stations meanwhile.

    SAC headers, or an FDSN service, supply what is not given.
    """
    if workers is not None and workers < 1:
        raise InputError(f"--workers is {workers}; give 1 or more.")
    sources = as_list(waveforms)
    finish_indexing = (
        None if any(map(service_address, sources)) else start_indexing(sources, workers)
    )
    catalogue = None
    if events is not None:
        catalogue = _with_origin_times(
            read_events(events, options, extra="all", with_pick_columns=False)
        )
    known = read_stations(stations, options)
    if finish_indexing is None:
        if len(sources) > 1 or catalogue is None:
            raise InputError("An FDSN service must be the only waveform source, with --events.")
        service = Service(endpoint(str(service_address(sources[0]))))
        if known is None or not remote_archive(service, known.inventory or []).segments:
            sites = catalogue.picks if known is None else known.table
            known = from_inventory(service.inventory(sites, catalogue.events))
        return Inputs(remote_archive(service, known.inventory), catalogue, known)
    archive = finish_indexing()
    catalogue = catalogue or sac_events(archive.sac_headers)
    if catalogue.events.empty:
        raise InputError(
            "The waveforms do not say which events they contain (in SAC, the header O does). "
            "Give a catalogue with --events."
        )
    from_headers = sac_stations(archive.sac_headers)
    if known is None:
        return Inputs(archive, catalogue, Stations(from_headers, None))
    table = pd.concat([known.table, from_headers])
    return Inputs(archive, catalogue, Stations(table, known.inventory))


def _with_origin_times(catalogue: Bulletin) -> Bulletin:
    """Return the catalogue without the events that have no origin time, and warn of them."""
    undated = catalogue.events.origin_time.isna()
    if undated.all():
        raise InputError(f"{catalogue.name} has no event with an origin time. Check the file.")
    if undated.any():
        names = listed(catalogue.events.event_id[undated])
        warn(f"{catalogue.name}: event {names} has no origin time, so it is left out.")
    return replace(catalogue, events=catalogue.events[~undated])


def _run_job(measurement: Measurement, keyed: tuple[str, Job]) -> tuple[str, Rows]:
    """Load and measure one event. Returns its key, and one row for each channel."""
    key, job = keyed
    if not job.targets:
        flags = join_flags(["no_waveforms", "other_components" if job.has_other_components else ""])
        return key, [{"event_id": job.event_id, "flags": flags, "failure": "no_waveforms"}]
    with _ONE_JOB_AT_A_TIME:
        recordings = load_recordings(job.targets, measurement.needs)
        values = measurement(job.event_id, recordings)
    rows = []
    for recording, measured in zip(recordings, values, strict=True):
        target = recording.target
        rows.append(
            {"event_id": job.event_id, **dict(zip(SEED_ID, target.seed_id, strict=True))}
            | {"epicentral_km": target.epicentral_km, "hypocentral_km": target.hypocentral_km}
            | measured
            | {"flags": join_flags(recording.all_flags()), "failure": recording.failure}
        )
    return key, rows


def _on_worker(work: Callable[[tuple[str, Job]], Any], keyed: tuple[str, Job]) -> Any:
    """Run a job on a Dask worker, if that worker can see its files."""
    paths = [x.path for target in keyed[1].targets for x in target.sources if isinstance(x, File)]
    if paths and not any(map(os.path.exists, paths)):
        raise InputError(
            f"The Dask worker on {platform.node()} cannot see {paths[0]}. Every worker needs the "
            "waveforms under the same path. Mount them there, or leave out --scheduler."
        )
    return work(keyed)


def survey(
    inputs: Inputs,
    measurement: Measurement,
    journal: Journal,
    *,
    workers: int | None,
    scheduler: str | None,
    slow: bool = False,
    only: Collection[str] | None = None,
) -> pd.DataFrame:
    """One row for each event and channel. `slow` work gets all cores however little there is.

    `only` names the events to add to an earlier survey. Their waveforms may be yet to come.
    """
    count = len(inputs.catalogue.events if only is None else only)
    archive = inputs.archive
    planner = inputs.planner(measurement.needs)
    check_components(planner)
    finished = journal.keys()
    keys = []
    if finished:
        log.info(
            "Resuming an interrupted run that had finished %s.", counted(len(finished), "event")
        )

    def unfinished() -> Iterator[tuple[str, Job]]:
        settings = joblib.hash((__version__, measurement))
        for job in planner.jobs(only):
            key = f"{settings}/{job.fingerprint()}"
            keys.append(key)
            if key not in finished:
                yield key, job

    work = partial(_run_job, measurement)
    most_at_once = MOST_CONNECTIONS if isinstance(archive, RemoteArchive) else sys.maxsize
    if scheduler:
        results = run_on_cluster(partial(_on_worker, work), unfinished(), scheduler, most_at_once)
    else:
        channels = count * len({segment.seed_id for segment in archive.segments})
        large = (slow and count > _SLOW_EVENTS_WORTH_WORKERS) or channels > _CHANNELS_WORTH_WORKERS
        wanted = workers or (core_count() if large else 1)
        results = run_locally(work, unfinished(), min(wanted, most_at_once))
    remaining = max(count - len(finished), 1)
    new_keys = _add_to_journal(track(results, remaining, "Events"), journal)
    rows = journal.table([new_keys.get(key, key) for key in keys])
    report_outcomes(rows, planner, inputs.catalogue, is_whole=only is None)
    return rows.drop(columns="failure")


def _add_to_journal(results: Iterable[tuple[str, Rows]], journal: Journal) -> dict[str, str]:
    """Keep each event's rows. Those that a service failed get new keys, so a rerun asks again."""
    new_keys = {}
    unanswered = 0
    for key, rows in results:
        failures = {row["failure"] for row in rows}
        if failures & {FAILED, REFUSED, UNREACHABLE}:
            new_keys[key] = f"{key}/failed"
        journal.add(new_keys.get(key, key), rows)
        is_unanswered = failures & {UNREACHABLE, FAILED} and "" not in failures
        unanswered = unanswered + 1 if is_unanswered else 0
        if unanswered == _MOST_UNANSWERED_EVENTS:
            raise InputError(
                "The FDSN service has stopped answering, or is down. Check the connection and run "
                "the command again; with --output, finished events are kept."
            )
    return new_keys
