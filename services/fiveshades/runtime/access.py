"""Access control of the REST API: the checks of Host, Origin and token."""

import hmac
import ipaddress
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import urlsplit

from fiveshades.basics import InputError

MIN_TOKEN_LENGTH = 16
# These hold no data of the testbed, and a browser cannot send a token for them.
_OPEN_PATHS = ("/", "/healthz", "/docs", "/openapi.json")
_OPEN_FOLDERS = ("/static/", "/static-offline-docs/")


def is_loopback(host: str | None) -> bool:
    """Return whether a host name or an address can only mean this machine."""
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


class HttpRefusal(NamedTuple):
    """The HTTP status and the explanation with which a request is refused."""

    status: int
    detail: str


def _is_open(path: str) -> bool:
    """Return whether a path is served without the token."""
    return path in _OPEN_PATHS or path.startswith(_OPEN_FOLDERS)


@dataclass(frozen=True)
class Access:
    """The rule of who may use the REST API. Without a token, only this machine may."""

    published_on: str = "127.0.0.1"
    token: str | None = None

    def __post_init__(self) -> None:
        if self.token is not None and len(self.token) < MIN_TOKEN_LENGTH:
            raise InputError(f"FIVESHADES_TOKEN needs at least {MIN_TOKEN_LENGTH} characters.")
        if self.token is None and not is_loopback(self.published_on):
            raise InputError(
                f"On {self.published_on}, others could steer the testbed. Set FIVESHADES_TOKEN to "
                "a secret that clients must send, or keep to 127.0.0.1."
            )

    def refusal(self, path: str, headers: Mapping[str, str]) -> HttpRefusal | None:
        """Return why a request must be refused, or None if it may pass."""
        host = headers.get("host", "")
        origin = headers.get("origin")
        try:
            host_name = urlsplit(f"//{host}").hostname
            origin_host = urlsplit(origin or "").netloc
        except ValueError:
            return HttpRefusal(400, "The Host or Origin header is malformed.")
        # Against DNS rebinding: a web page can point its own host name at 127.0.0.1, but it cannot
        # know a token.
        if self.token is None and not is_loopback(host_name):
            return HttpRefusal(
                403,
                "This Host is not served without a token. Use localhost, or start the testbed with "
                "FIVESHADES_TOKEN set and send that as `Authorization: Bearer TOKEN`.",
            )
        if origin is not None and origin_host != host:
            return HttpRefusal(403, "Requests from pages of another Origin are refused.")
        if self.token is not None and not _is_open(path):
            authorization = headers.get("authorization", "").encode("latin-1")
            if not hmac.compare_digest(authorization, f"Bearer {self.token}".encode()):
                return HttpRefusal(
                    401, "Send the testbed's token as `Authorization: Bearer TOKEN`."
                )
        return None
