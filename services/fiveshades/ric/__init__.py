"""An operator's near-RT RIC. All of it is private."""

from fiveshades.ric.service import serve
