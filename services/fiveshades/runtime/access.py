"""Who may use the REST API: checks of Host, Origin and token."""

import hmac
import ipaddress
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlsplit

from fiveshades.basics import InputError

MIN_TOKEN_LENGTH = 16
# These hold no data of the testbed, and a browser cannot send a token for them.
_OPEN_PATHS = ("/", "/healthz", "/docs", "/openapi.json")
_OPEN_FOLDERS = ("/static/", "/static-offline-docs/")


def is_loopback(host: str | None) -> bool:
    """Whether a name or an address can only mean this machine."""
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class Access:
    """Without a token the API is for this machine alone."""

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

    def objection(self, path: str, headers: Mapping[str, str]) -> tuple[int, str] | None:
        """The status and reason with which to refuse a request, if any."""
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            name, origin_host = urlsplit(f"//{host}").hostname, urlsplit(origin or "").netloc
        except ValueError:
            return 400, "The Host or Origin header is malformed."
        # Any web page can point its own name at 127.0.0.1, but it cannot know a token.
        if self.token is None and not is_loopback(name):
            return 403, (
                "This Host is not served without a token. Use localhost, or start the testbed with "
                "FIVESHADES_TOKEN set and send that as `Authorization: Bearer TOKEN`."
            )
        if origin is not None and origin_host != host:
            return 403, "Requests from pages of another Origin are refused."
        if (
            self.token is not None
            and path not in _OPEN_PATHS
            and not path.startswith(_OPEN_FOLDERS)
        ):
            given = headers.get("authorization", "").encode("latin-1")
            if not hmac.compare_digest(given, f"Bearer {self.token}".encode()):
                return 401, "Send the testbed's token as `Authorization: Bearer TOKEN`."
        return None
