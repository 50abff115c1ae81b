"""The three ways of finding a mast's paths. Each is prepared once, and then takes any points."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sionna.rt as rt

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Paths
from fiveshades.oracle.mast_paths import MastPaths, index_paths
from fiveshades.oracle.rays import (
    candidate_pairs,
    diffuse_paths,
    find_tiles,
    find_wedges,
    is_hidden,
)
from fiveshades.oracle.sionna_rt.path_solver import LosslessPathSolver, extract_paths, place
from fiveshades.oracle.sionna_rt.surfaces import Surfaces
from fiveshades.scenario import Position, Tracing

Finder = Callable[[Reals], MastPaths]  # it returns the paths to points [point, xyz]


def path_solver_finder(scene: Any, tracing: Tracing, mast: Position) -> Finder:
    """Return a finder of all paths but the scattered ones, which uses Sionna's own solver."""
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="VH")
    solve = LosslessPathSolver(tracing)
    solve.launch_once(scene, mast)

    def find(points_m: Reals) -> MastPaths:
        place(scene, mast, points_m)
        return extract_paths(solve(scene), mast, points_m)

    return find


def shared_rays_finder(scene: Any, tracing: Tracing, mast: Position) -> Finder:
    """Return a finder of direct, reflected and diffracted paths, whose rays serve all points."""
    surfaces = Surfaces(scene)
    facets = surfaces.facets
    mast_m = np.array(mast, float)
    wedges = None
    if tracing.diffraction:
        found = find_wedges(facets, surfaces, all_edges=tracing.edge_diffraction)
        wedges = found if len(found.length_m) else None
    chains = surfaces.find_chains(wedges, mast_m, tracing)

    def find(points_m: Reals) -> MastPaths:
        chain, point = candidate_pairs(chains, facets, wedges, points_m)
        may_be_clear = ~is_hidden(chains, facets, wedges, surfaces, chain, points_m[point])
        point, paths = surfaces.solve(
            chains, wedges, chain[may_be_clear], point[may_be_clear], mast_m, points_m
        )
        return _index_by_point(point, paths, len(points_m))

    return find


def diffuse_finder(scene: Any, tracing: Tracing, mast: Position) -> Finder:
    """Return a finder of the paths that a rough surface scatters once."""
    surfaces = Surfaces(scene)
    mast_m = np.array(mast, float)
    tiles = find_tiles(surfaces.facets, surfaces, mast_m, tracing.rays)
    amplitude = surfaces.scattered_amplitude(tiles, mast_m)
    carrier_hz = scene.frequency[0]

    def find(points_m: Reals) -> MastPaths:
        point, paths = diffuse_paths(tiles, amplitude, surfaces, mast_m, points_m, carrier_hz)
        return _index_by_point(point, paths, len(points_m))

    return find


def _index_by_point(point: Ints, paths: Paths, point_count: int) -> MastPaths:
    """Index paths by their `point`, which must be ascending."""
    return index_paths(np.bincount(point, minlength=point_count), paths)
