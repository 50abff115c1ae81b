"""A scenario file from buildings and sites: `fiveshades scenario new`."""

from .assembly import extruded, lay_out
from .commented import commented_yaml
