"""Fetches a job's traces, and makes recordings of them that are ready to measure."""

from collections import defaultdict

from bayesmd.formats.bulletin import SeedId
from bayesmd.waveforms.archive import File
from bayesmd.waveforms.channels import sensor_component
from bayesmd.waveforms.fdsn import Request, Service
from bayesmd.waveforms.fdsn_requests import ServiceError
from bayesmd.waveforms.files import read_pieces
from bayesmd.waveforms.p_times import find_p_times
from bayesmd.waveforms.piece import Piece, piece_of
from bayesmd.waveforms.plan import Needs, Target
from bayesmd.waveforms.recording import Recording, check_coverage, prepare

_WHOLE_FILE_BYTES = 2**20  # below this, a window costs more than it saves


def load_recordings(targets: list[Target], needs: Needs) -> list[Recording]:
    """Return one recording for each target, with its P time or the reason that it has none."""
    traces, failures = _fetch(targets)
    recordings = [prepare(target, traces[target.seed_id], needs.despike) for target in targets]
    find_p_times(recordings, needs.band_at)
    by_sensor = defaultdict(list)
    for recording in recordings:
        if recording.failure == "no_data":
            target = recording.target
            recording.failure = target.obstacle or failures.get(target.seed_id, "no_data")
        if not recording.failure:
            check_coverage(recording)
        if not recording.failure:
            by_sensor[sensor_component(recording.target.seed_id)].append(recording)
    for same_sensor in by_sensor.values():
        for slower in sorted(same_sensor, key=lambda recording: -recording.rate_hz)[1:]:
            slower.failure = "duplicate_channel"
    return recordings


def _fetch(targets: list[Target]) -> tuple[dict[SeedId, list[Piece]], dict[SeedId, str]]:
    """Return the traces by channel, and the flag of each channel that could not be fetched.

    Each file is opened once, and each service is asked once.
    """
    traces: dict[SeedId, list[Piece]] = defaultdict(list)
    targets_by_source: dict[File | Service, list[Target]] = defaultdict(list)
    for target in targets:
        for source in target.sources:
            if isinstance(source, File | Service):
                targets_by_source[source].append(target)
            else:
                traces[target.seed_id].append(source)
    failures: dict[SeedId, str] = {}
    for source, own_targets in targets_by_source.items():
        seed_ids = {target.seed_id for target in own_targets}
        if isinstance(source, Service):
            found = _download(source, [(x.seed_id, *x.window_s) for x in own_targets], failures)
        else:
            window_s = (
                min(t.window_s[0] for t in own_targets),
                max(t.window_s[1] for t in own_targets),
            )
            large = source.size_bytes > _WHOLE_FILE_BYTES
            try:
                found = read_pieces(source.path, source.format, window_s if large else None)
            except Exception:  # each of ObsPy's readers fails in its own way
                failures |= dict.fromkeys(seed_ids, "unreadable")
                continue
        for piece in found:
            if piece.seed_id in seed_ids:
                traces[piece.seed_id].append(piece)
    return traces, failures


def _download(
    service: Service, requests: list[Request], failures: dict[SeedId, str]
) -> list[Piece]:
    """Return a service's traces, and add to `failures`. Each data centre fails alone."""
    try:
        centres = service.centres(requests, "dataselect")
    except ServiceError as error:
        failures |= {seed_id: error.flag for seed_id, *_ in requests}
        return []
    found: list[Piece] = []
    for centre, own in centres:
        try:
            found += map(piece_of, centre.traces(own))
        except ServiceError as error:
            failures |= {seed_id: error.flag for seed_id, *_ in own}
    return found
