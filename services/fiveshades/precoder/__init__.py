"""A base station's precoder service. All of it is private."""

from fiveshades.precoder.service import serve
