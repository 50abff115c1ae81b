"""A scenario file from buildings and sites: `fiveshades scenario new`."""

from .assembly import extruded, lay_out, place_incumbents
from .commented import commented_yaml
