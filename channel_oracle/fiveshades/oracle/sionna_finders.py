"""Finding a mast's paths with rays that are launched once and serve all points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Paths
from fiveshades.oracle.mast import MastPaths, index_paths
from fiveshades.oracle.rays import diffuse_paths, find_tiles, find_wedges, is_hidden, reached
from fiveshades.oracle.sionna_surfaces import Surfaces
from fiveshades.scenario import Position, Tracing

Finder = Callable[[Reals], MastPaths]  # the paths to points [point, xyz]


def _indexed(point: Ints, paths: Paths, points: int) -> MastPaths:
    """Both finders give their paths in order of point."""
    return index_paths(np.bincount(point, minlength=points), paths)


def shared_finder(scene: Any, tracing: Tracing, mast: Position) -> Finder:
    """Of the line of sight, reflections and diffraction."""
    surfaces, mast_m = Surfaces(scene), np.array(mast, float)
    facets, wedges = surfaces.facets, None
    if tracing.diffraction:
        found = find_wedges(facets, surfaces, all_edges=tracing.edge_diffraction)
        wedges = found if len(found.length_m) else None
    chains = surfaces.chains(wedges, mast_m, tracing)

    def find(points_m: Reals) -> MastPaths:
        chain, point = reached(chains, facets, wedges, points_m)
        seen = ~is_hidden(chains, facets, wedges, surfaces, chain, points_m[point])
        pairs = chain[seen], point[seen]
        return _indexed(*surfaces.solve(chains, wedges, pairs, mast_m, points_m), len(points_m))

    return find


def diffuse_finder(scene: Any, tracing: Tracing, mast: Position) -> Finder:
    """Of paths that are scattered once."""
    surfaces, mast_m = Surfaces(scene), np.array(mast, float)
    tiles = find_tiles(surfaces.facets, surfaces, mast_m, tracing.rays)
    strength, carrier_hz = surfaces.strength(tiles, mast_m), scene.frequency[0]

    def find(points_m: Reals) -> MastPaths:
        found = diffuse_paths(tiles, strength, surfaces, mast_m, points_m, carrier_hz)
        return _indexed(*found, len(points_m))

    return find
