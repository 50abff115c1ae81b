"""Tracing from one mast to many points, in batches."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Paths
from fiveshades.oracle.mast_paths import MastPaths, index_paths, join_paths
from fiveshades.oracle.sionna_rt.finders import (
    Finder,
    diffuse_finder,
    path_solver_finder,
    shared_rays_finder,
)
from fiveshades.oracle.thinning import compact, thinned
from fiveshades.scenario import Position, Tracing, digest

# More bounces give more chains, and a batch's memory grows with its pairs of chain and point.
_RAY_BOUNCES_PER_BATCH = 60_000_000
_MAX_BATCH = 200
_SHARED_RAYS_BATCH = 100
_MAX_PATHS_WITH_SCATTERING = 96


def trace_mast(
    scene: Any,
    tracing: Tracing,
    mast: Position,
    points_m: Reals,
    report_done: Callable[[int], None],
    among: Ints | None = None,
) -> MastPaths:
    """Return the paths from one isotropic element in both polarizations, which serve any sector.

    With `among`, only the points of those indices get paths: the same ones as in a full trace.
    `report_done` is given the number of points of each finished batch.
    """
    points = np.arange(len(points_m)) if among is None else among
    # With no points, trace one and discard it, so that the empty arrays have the right types.
    if not len(points):
        return trace_mast(scene, tracing, mast, points_m, lambda _: None, np.arange(1)).only(points)
    finders = _finders(scene, tracing, mast)
    batch_size = _batch_size(tracing)
    links = []
    for start in range(0, len(points), batch_size):
        batch = points[start : start + batch_size]
        by_finder = [find(points_m[batch]) for find in finders]
        for row, point in enumerate(batch.tolist()):
            link = join_paths([found.toward(row) for found in by_finder])
            links.append(_limit_paths(link, tracing, mast, point))
        report_done(len(batch))
    counts = np.zeros(len(points_m), int)
    counts[points] = [len(link.gain) for link in links]
    return index_paths(counts, join_paths(links))


def _finders(scene: Any, tracing: Tracing, mast: Position) -> list[Finder]:
    make_finder = shared_rays_finder if tracing.shared_rays else path_solver_finder
    finders = [make_finder(scene, tracing, mast)]
    if tracing.scattering:
        finders.append(diffuse_finder(scene, tracing, mast))
    return finders


def _batch_size(tracing: Tracing) -> int:
    """Return how many points are traced at once."""
    if tracing.shared_rays:
        return _SHARED_RAYS_BATCH
    bounces = tracing.rays * max(tracing.max_depth, 1)
    return min(max(_RAY_BOUNCES_PER_BATCH // bounces, 1), _MAX_BATCH)


def _limit_paths(link: Paths, tracing: Tracing, mast: Position, point: int) -> Paths:
    """Return a link's paths thinned, rounded and ordered by delay, if their number is limited."""
    max_paths = tracing.max_paths or (_MAX_PATHS_WITH_SCATTERING if tracing.scattering else None)
    if not max_paths:
        return link
    rng = np.random.default_rng([tracing.seed, int(digest(mast), 16), point])
    link = thinned(link, max_paths, rng)
    return compact(link.take(np.argsort(link.delay_s, kind="stable")))
