"""A scene's meshes, its ground and its roofs."""

from fiveshades.geometry.edges import welded
from fiveshades.geometry.meshes import Mesh, read_meshes
from fiveshades.geometry.surface import Box, Surface, load_surface
