"""A base station's precoder service. All of it is private."""

from .servicer import serve
