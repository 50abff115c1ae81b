"""An operator's near-RT RIC. All of it is private."""

from .servicer import serve
