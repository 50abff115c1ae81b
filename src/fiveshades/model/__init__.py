"""The mathematics of spectrum sharing, with no I/O. docs/model.md gives the equations."""

from fiveshades.model.local import Operators, StationView
from fiveshades.model.operator import Soundings, eigenpairs_at, timing_bytes
