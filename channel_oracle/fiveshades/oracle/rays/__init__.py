"""Rays that are launched once for a mast and serve all its points. None of it imports Sionna."""

from .blockers import is_hidden
from .chains import NONE, Chains, find_chains
from .facets import Caster, Facets, find_facets
from .reach import reached
from .sight import is_clear, rings_around
from .tiles import Tiles, diffuse_paths, find_tiles
from .wedges import Wedges, find_wedges
