"""From building footprints to a scene."""

from .blocks import centre_of, make_blocks, refuse_wide_file
from .extrusion import SCENE_XML, scene_files
from .footprints import FootprintReading, read_footprints
