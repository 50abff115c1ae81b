"""Why a peer cannot be reached, in words that name the mend."""

import re
from typing import NamedTuple


class Fault(NamedTuple):
    """What keeps a service from one of its peers."""

    cause: str  # its name in a heartbeat
    text: str
    lasting: bool  # waiting will not mend it, as it does for a peer that starts later


# By cause: the words of gRPC that show it, whether it lasts, and ours. The first match holds.
_CAUSES = {
    "expired": (
        "certificate has expired|not yet valid",
        True,
        "TLS fails, as its certificate has expired or is not valid yet. Check both hosts' clocks, "
        "or make new keys with `fiveshades credentials` and restart all services.",
    ),
    "not-tls": (
        "WRONG_VERSION_NUMBER|missing selected ALPN",
        True,
        "TLS fails, as what answers there is no gRPC service. Give its gRPC port, not an HTTP one.",
    ),
    "other-service": (
        "Hostname Verification|not in peer certificate",
        True,
        "TLS fails, as another service answers there. Check the address and the port.",
    ),
    "tls": (
        "Tls handshake failed|Ssl handshake failed|SSL_ERROR",
        True,
        "TLS fails, as the two have keys of different authorities. Give all services keys from "
        "one run of `fiveshades credentials`, and restart those that began with others.",
    ),
    "address": (
        "Failed to parse|unparseable|no port in name",
        True,
        "that is no address. Give it as host:port.",
    ),
    "unknown-name": (
        "resolving|DNS resolution",
        False,
        "that host name is unknown. Start its container, or check the name.",
    ),
    "refused": (
        "Connection refused",
        False,
        "the connection is refused. Start it, or check the address and the port.",
    ),
    "no-route": (
        "is unreachable|No route to host",
        False,
        "no route leads there. Check the address, and the network between the hosts.",
    ),
    "silent": (
        "Deadline Exceeded|time(d )?out|Endpoint closing|handshaker shutdown",
        False,
        "it does not answer. Check that it runs, and that no firewall drops the packets.",
    ),
    "broken": ("", False, "the connection broke. If that goes on, see its log."),
}


def cause_of(details: str) -> str:
    """The cause that the text of a gRPC status shows."""
    return next(c for c, (words, *_) in _CAUSES.items() if re.search(words, details, re.I))


def unreachable(caller: str, peer: str, address: str, cause: str) -> Fault:
    """The fault with this cause. One of an earlier or a later release may be unknown."""
    cause = cause if cause in _CAUSES else "broken"
    _, lasting, text = _CAUSES[cause]
    return Fault(cause, f"{caller} cannot reach {peer} at {address}: {text}", lasting)
