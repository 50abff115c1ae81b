"""A scene's meshes, its ground and its roofs."""

from .footprints import Footprint, footprints_of
from .meshes import Mesh, read_meshes
from .surface import Box, Surface, load_surface
from .topology import welded
