"""The FDSN client, against a mock service on loopback."""

import hashlib
import io
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import parse_http_list, parse_keqv_list

import pandas as pd
import pytest
from obspy import Stream, UTCDateTime
from obspy.clients.fdsn import RoutingClient
from support.records import ORIGIN, measured, picks, record, sites

import bayesmd
from bayesmd.evaluation.seismograms import synthetic_inventory
from bayesmd.waveforms import fdsn_requests

PASSWORD = "s3cret/w@rd"
ORIGINS = [ORIGIN + 3600 * hour for hour in range(2)]
EVENTS = pd.concat(picks("AB", origin, event_id=f"e{at}") for at, origin in enumerate(ORIGINS))


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        asked = [line.split() for line in body.splitlines() if "=" not in line]
        if "/fdsnws/" not in self.path:
            return self.route(body, asked)
        if self.path.endswith("/fdsnws/station/1/query"):
            codes = sorted({line[1] for line in asked})
            inventory = synthetic_inventory(sites(codes), ["HHZ", "HHN"])
            return self.answer(200, inventory, "STATIONXML")
        if "/fdsnws/dataselect/1/" not in self.path:
            return self.answer(400)
        if self.path.endswith("queryauth") and not self.signed():
            return self.answer(401, **{"WWW-Authenticate": 'Digest realm="FDSN", nonce="n"'})
        windows = [(line[1], *map(UTCDateTime, line[4:6])) for line in asked]
        if trouble := self.server.trouble(self.path, windows):
            return self.answer(trouble[0], **trouble[1])
        origin = max(origin for origin in ORIGINS if origin < windows[0][1] + 600)
        stream = Stream([record(station=x, origin=origin).slice(*span) for x, *span in windows])
        stream = Stream([trace for trace in stream if len(trace)])
        return self.answer(200, stream, "MSEED") if stream else self.answer(204)

    def route(self, body, asked):
        """Each station has a data centre of its own, under its code."""
        lines = []
        for codes in asked:
            root = f"{self.server.url}/{codes[1]}/fdsnws"
            if "/routing/" in self.path:
                lines.append(f"{root}/{body.split()[0].removeprefix('service=')}/1/query")
            else:
                lines.append(f"DATACENTER={codes[1]},{self.server.url}")
                lines += [f"{x.upper()}SERVICE={root}/{x}/1/" for x in ("dataselect", "station")]
            lines += [" ".join(["SY", *codes[1:]]), ""]
        self.answer(200)
        self.wfile.write("\n".join(lines).encode())

    def signed(self):
        def md5(text):
            return hashlib.md5(text.encode()).hexdigest()

        given = parse_keqv_list(parse_http_list(self.headers.get("Authorization", "")[7:]))
        right = md5(f"{md5(f'me:FDSN:{PASSWORD}')}:n:{md5(f'POST:{self.path}')}")
        return given.get("response") == right

    def answer(self, status, content=None, format=None, **headers):
        body = io.BytesIO()
        if content:
            content.write(body, format=format)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(self.server.edit(body.getvalue()))

    def log_message(self, *_):
        pass


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.waits_s = f"http://127.0.0.1:{server.server_port}", []
        server.trouble, server.edit = lambda path, windows: None, lambda body: body
        monkeypatch.setattr(fdsn_requests, "sleep", server.waits_s.append)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def expected_s():
    return [measured([record()]).duration_s[0]] * 4


@pytest.mark.parametrize("ending", ["", "/fdsnws", "/fdsnws/dataselect/1/"])
def test_a_service_gives_waveforms_and_metadata(service, ending, expected_s):
    rows = bayesmd.measure(service.url + ending, EVENTS)
    assert (rows.duration_s.tolist(), set(rows.level_unit)) == (expected_s, {"m/s"})


@pytest.mark.parametrize("stations", [sites("AB"), synthetic_inventory(sites("AB"), [])])
def test_stations_without_channels_get_them_from_the_service(service, stations, expected_s):
    assert bayesmd.measure(service.url, EVENTS, stations).duration_s.tolist() == expected_s


def test_a_busy_service_is_asked_again_when_it_says(service, expected_s):
    answers = [(503, {}), (503, {}), (429, {"Retry-After": "7"})]
    service.trouble = lambda *_: answers and answers.pop()
    assert bayesmd.measure(service.url, EVENTS).duration_s.tolist() == expected_s
    assert service.waits_s == [7, 1, 2]


def test_a_request_that_is_too_large_is_split(service, expected_s):
    service.trouble = lambda _, asked: sum(b - a for _, a, b in asked) > 100 and (413, {})
    assert bayesmd.measure(service.url, EVENTS).duration_s.tolist() == expected_s


@pytest.mark.parametrize(
    ("status", "flag"),
    [
        (403, "service_refused"),
        (500, "service_failed"),
        (413, "request_too_large"),
        (200, "no_data"),
    ],
)
def test_one_events_failure_is_its_flag(service, status, flag, expected_s):
    service.trouble = lambda _, asked: asked[0][1] < ORIGIN + 1800 and (status, {})
    rows = bayesmd.measure(service.url, EVENTS)
    assert rows["flags"].tolist()[:2] == [flag, flag]
    assert rows.duration_s.tolist()[2:] == expected_s[2:]


def test_restricted_data_need_credentials_which_are_never_shown(
    service, run, monkeypatch, tmp_path, expected_s
):
    service.trouble = lambda path, _: path.endswith("query") and (403, {})
    EVENTS.to_csv("events.csv")
    assert "BAYESMD_FDSN_USER" in run("measure", service.url, "--events", "events.csv").err
    wrong = run("measure", service.url.replace("//", "//me:s3cret@"), "--events", "events.csv")
    assert (wrong.status, "s3cret" in wrong.err) == (2, False)
    monkeypatch.setenv("BAYESMD_FDSN_USER", "me")
    monkeypatch.setenv("BAYESMD_FDSN_PASSWORD", PASSWORD)
    done = run("measure", service.url, "--events", "events.csv", "-o", "readings.csv")
    assert pd.read_csv("readings.csv").duration_s.tolist() == expected_s
    assert "s3cret" not in done.err
    assert not any(b"s3cret" in path.read_bytes() for path in tmp_path.iterdir())


@pytest.mark.parametrize("ending", [b"#STREAMERROR#".ljust(256), b"\0" * 77])
def test_a_stream_that_breaks_off_is_asked_for_again(service, ending, expected_s):
    endings = [ending]
    service.edit = lambda body: body[:4096] + endings.pop() if endings else body
    stations = synthetic_inventory(sites("AB"), ["HHZ"])
    assert bayesmd.measure(service.url, EVENTS, stations).duration_s.tolist() == expected_s
    assert service.waits_s == [0.5]


def test_a_wrong_address_is_not_taken_for_no_data(service):
    service.trouble = lambda *_: (404, {})
    with pytest.raises(
        bayesmd.InputError, match=f"{service.url}/fdsnws/dataselect/1/query answered 404"
    ):
        bayesmd.measure(service.url, EVENTS)


def hourly(count):
    return pd.concat(picks("AB", ORIGIN + 3600 * at, event_id=f"e{at}") for at in range(count))


def test_a_service_that_is_down_stops_the_run_after_three_events(service):
    service.trouble = lambda *_: (503, {})
    with pytest.raises(bayesmd.InputError, match="is down"):
        bayesmd.measure(service.url, hourly(9))
    assert len(service.waits_s) == 3 * 5


def test_many_workers_keep_to_two_connections(service):
    open_now, counts = [], []

    def count(*_):
        open_now.append(1)
        counts.append(len(open_now))
        time.sleep(0.2)
        open_now.pop()

    service.trouble = count
    bayesmd.measure(service.url, hourly(8), workers=6)
    assert len(counts) == 8
    assert max(counts) <= 2


@pytest.mark.parametrize("kind", ["eida-routing", "earthscope-federator"])
def test_a_router_names_the_centres_and_one_that_fails_spoils_only_its_own(
    service, kind, expected_s
):
    path = "eidaws/routing/1" if kind == "eida-routing" else "irisws/fedcatalog/1"
    client = RoutingClient(kind, url=f"{service.url}/{path}")
    assert bayesmd.measure(client, EVENTS).duration_s.tolist() == expected_s
    service.trouble = lambda path, _: path.startswith("/B/") and (403, {})
    rows = bayesmd.measure(client, EVENTS)
    assert rows["flags"].tolist() == ["", "service_refused"] * 2
    assert fdsn_requests.endpoint(f"fdsn:{kind}").root.endswith(path)
