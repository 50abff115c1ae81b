"""A scenario file from buildings and sites: `fiveshades scenario new`."""

from fiveshades.importers.authoring.assembly import extruded, lay_out
from fiveshades.importers.authoring.commented import commented_yaml
