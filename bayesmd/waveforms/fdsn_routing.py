"""Asks a routing service which data centre holds which channel."""

import re
from collections import defaultdict

from bayesmd.waveforms.fdsn_requests import Endpoint

# EIDA's answer has a bare address before each centre's lines, and EarthScope's has NAME=address.
_CENTRE = re.compile(r"(?:\w+=)?(https?://\S+?/fdsnws)/(station|dataselect)/")


def routes(router: Endpoint, service: str, lines: list[str]) -> dict[Endpoint, list[str]]:
    """Each centre's request lines. The user's password goes to none of them."""
    is_eida = "/routing/" in router.root
    settings = [f"service={service}", "format=post"] if is_eida else ["format=request"]
    found = defaultdict(list)
    centre = None
    for line in router.post("", [*settings, *lines]).decode(errors="replace").splitlines():
        if (address := _CENTRE.match(line.strip())) and address[2] == service:
            centre = Endpoint(address[1])
        elif line.startswith("DATACENTER="):
            centre = None
        elif centre and "=" not in line and len(line.split()) == 6:
            found[centre].append(line.strip())
    return found
