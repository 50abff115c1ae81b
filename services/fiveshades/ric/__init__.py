"""An operator's near-RT RIC. All of it is private."""

from .service import serve
