"""From a user's table of file arrivals to the traffic of simulated time."""

from .table import read_arrivals
