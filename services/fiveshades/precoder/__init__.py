"""A base station's precoder service. All of it is private."""

from .service import serve
