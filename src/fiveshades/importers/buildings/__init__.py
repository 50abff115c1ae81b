"""From building footprints to a scene."""

from fiveshades.importers.buildings.blocks import centre_of, make_blocks, refuse_wide_file
from fiveshades.importers.buildings.extrusion import scene_files
from fiveshades.importers.buildings.footprints import FootprintReading, read_footprints
