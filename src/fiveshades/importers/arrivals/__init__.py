"""A user's table of arrivals (docs/timeline.md)."""

from .table import read_arrivals
