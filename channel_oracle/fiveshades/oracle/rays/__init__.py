"""Rays that are launched once for a mast and serve all its points. None of it imports Sionna.

A scene's triangles form `facets`, which reflect, and `wedges`, which diffract. The rays find
`chains` of those. Each chain is paired with the points that it may reach (`candidates`), and the
pairs that a wall hides are dropped (`blockers`). Sionna then solves the rest. `tiles` adds diffuse
scattering, and `visibility` finds how far from a point a chain's path exists.
"""

from .blockers import is_hidden
from .candidates import candidate_pairs
from .chains import NONE, Chains, chains_of, find_chains
from .facets import Facets, RayCaster, find_facets, group_equal_rows
from .tiles import DiffuseTiles, diffuse_paths, find_tiles
from .visibility import is_clear, rings_around
from .wedges import Edges, Wedges, find_wedges
