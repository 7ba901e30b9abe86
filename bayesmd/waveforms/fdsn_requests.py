"""HTTP requests to an FDSN web service: its address, credentials, and patience."""

import os
import re
from dataclasses import dataclass, field
from time import sleep
from typing import Any
from urllib.parse import unquote, urljoin, urlsplit

from bayesmd.core.errors import InputError, choose, log

USER_VARIABLE = "BAYESMD_FDSN_USER"
PASSWORD_VARIABLE = "BAYESMD_FDSN_PASSWORD"
REFUSED = "service_refused"
TOO_LARGE = "request_too_large"
FAILED = "service_failed"
UNREACHABLE = "service_unreachable"
MOST_CONNECTIONS = 2  # the fewest that a large data centre allows one user

_ROUTERS = {
    "eida-routing": "https://www.orfeus-eu.org/eidaws/routing/1",
    "earthscope-federator": "https://service.earthscope.org/irisws/fedcatalog/1",
}
_ROUTERS["iris-federator"] = _ROUTERS["earthscope-federator"]
_ROUTER = re.compile(r"/(routing|fedcatalog)/1")
_TIMEOUT_S = (15, 120)  # to connect, and between bytes
_BACKOFF_S = (0.5, 1.0, 2.0, 4.0, 8.0)
_LONGEST_WAIT_S = 600
_MOST_REDIRECTS = 5
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_FLAG_BY_STATUS = {401: REFUSED, 403: REFUSED, 413: TOO_LARGE, 414: TOO_LARGE}


class ServiceError(Exception):
    """A request that failed for good. `flag` is the reason, as a reading carries it."""

    def __init__(self, flag: str, detail: str) -> None:
        super().__init__(detail)
        self.flag = flag


@dataclass(frozen=True)
class Endpoint:
    """The address of a service, with any credentials."""

    root: str  # such as https://host/fdsnws, with no credentials in it
    credentials: tuple[str, str] | None = field(default=None, repr=False, compare=False)

    @property
    def is_router(self) -> bool:
        return bool(_ROUTER.search(self.root))

    def post(self, service: str, lines: list[str]) -> bytes:
        """The answer to a bulk request; empty if there are no data."""
        import requests

        signed = self.credentials is not None and service == "dataselect"
        folder = self.root if self.is_router else f"{self.root}/{service}/1"
        url = f"{folder}/{'queryauth' if signed else 'query'}"
        for backoff_s in (*_BACKOFF_S, None):
            asked_s = 0.0
            try:
                answer = self._send(url, "\n".join(lines) + "\n", signed)
            except requests.RequestException as error:
                failure = ServiceError(UNREACHABLE, f"did not answer ({type(error).__name__})")
            else:
                status = answer.status_code
                if status == 404 and service != "station":  # "no data" is 204, unless one asks
                    cure = f" It may take no password; unset {USER_VARIABLE}." if signed else ""
                    raise InputError(f"{url} answered 404 (not found). Check the address.{cure}")
                is_cut = status == 200 and service == "dataselect" and _is_cut(answer.content)
                if status in (200, 204) and not is_cut:
                    return answer.content if status == 200 else b""
                detail = "broke off its answer" if is_cut else f"answered {status}"
                failure = ServiceError(_FLAG_BY_STATUS.get(status, FAILED), detail)
                if status not in _PASSING_STATUSES and not is_cut:
                    break
                asked_s = _retry_after_s(answer.headers.get("Retry-After", ""))
            if backoff_s is None or asked_s > _LONGEST_WAIT_S:
                break
            wait_s = max(asked_s, backoff_s)
            log.info("%s %s. Trying again in %.3g s.", self.root, failure, wait_s)
            sleep(wait_s)
        raise failure

    def _send(self, url: str, body: str, signed: bool) -> Any:
        """Redirects are followed here, since Requests would turn the POST into a GET."""
        import requests

        for _ in range(_MOST_REDIRECTS):
            trusted = signed and _same_service(self.root, url)
            auth = self.credentials and trusted and requests.auth.HTTPDigestAuth(*self.credentials)
            answer = requests.post(
                url,
                body.encode(),
                auth=auth or _anonymous,
                headers={"User-Agent": "bayesmd", "Content-Type": "text/plain"},
                timeout=_TIMEOUT_S,
                allow_redirects=False,
            )
            if not answer.is_redirect:
                break
            url = urljoin(url, answer.headers["Location"])
        return answer


def _is_cut(content: bytes) -> bool:
    """Whether an answer broke off: it says so in the stream, or it stops inside a record."""
    is_miniseed2 = content[6:7] in (b"D", b"R", b"Q", b"M")
    return b"#STREAMERROR#" in content[-512:] or (is_miniseed2 and len(content) % 128 != 0)


def _anonymous(request: Any) -> Any:
    """Keeps Requests from sending a password that it finds in ``.netrc`` as plain text."""
    return request


def _same_service(root: str, url: str) -> bool:
    """Whether a URL is at the same host, and no less secure, so that it may get the password."""
    ours = urlsplit(root)
    theirs = urlsplit(url)
    return ours.netloc == theirs.netloc and theirs.scheme in (ours.scheme, "https")


def _retry_after_s(header: str) -> float:
    """Return the wait that a Retry-After header asks for; 0 if it cannot be read."""
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    try:
        return Retry().parse_retry_after(header)
    except InvalidHeader:
        return 0.0


def endpoint(address: str) -> Endpoint:
    """`address` is a URL, which may hold ``user:password@``, or ``fdsn:`` and a known name."""
    address = re.sub("^fdsn:", "", address.strip(), flags=re.IGNORECASE)
    folder = "/fdsnws"
    if "://" not in address:
        from obspy.clients.fdsn.header import URL_MAPPING_SUBPATHS, URL_MAPPINGS

        name = choose("FDSN service", address.rpartition("@")[2], URL_MAPPINGS | _ROUTERS)
        address = (URL_MAPPINGS | _ROUTERS)[name]
        folder = URL_MAPPING_SUBPATHS.get(name, folder)
    scheme, _, rest = address.partition("://")
    login, _, rest = rest.rpartition("@")
    if router := _ROUTER.search(rest):
        return Endpoint(f"{scheme.lower()}://{rest[: router.end()]}")
    user, _, password = map(unquote, login.partition(":"))
    user = user or os.environ.get(USER_VARIABLE, "")
    password = password or os.environ.get(PASSWORD_VARIABLE, "")
    if bool(user) != bool(password):
        raise InputError(f"Restricted data need both {USER_VARIABLE} and {PASSWORD_VARIABLE}.")
    base = re.sub(r"/fdsnws(/.*)?$", "", rest.rstrip("/"))
    return Endpoint(f"{scheme.lower()}://{base}{folder}", (user, password) if user else None)
