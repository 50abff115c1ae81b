"""Finding the reflections that begin or end near a pool's points, for UEs that move."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import LIGHT_M_PER_S, Paths, arrival_directions, moved
from fiveshades.oracle.mast import MastPaths, join_paths
from fiveshades.oracle.nearby import HEADINGS, RADII_M, Nearby
from fiveshades.oracle.rays import is_clear, reached, rings_around
from fiveshades.oracle.sionna_surfaces import Surfaces
from fiveshades.oracle.thinning import compact
from fiveshades.scenario import Position, Tracing

_BATCH = 200
_SCOUTS = ((2, 7), (4, 5), (8, 3))  # chains are sought at every so many headings of these rings


def with_nearby(
    scene: Any,
    tracing: Tracing,
    mast: Position,
    points_m: Reals,
    traced: MastPaths,
    advance: Callable[[int], None],
    among: Ints,
) -> MastPaths:
    """The same paths, with where they end and where others begin around some of the points."""
    if not len(among):  # as in `trace_mast`
        some = with_nearby(scene, tracing, mast, points_m, traced, lambda _: None, np.arange(1))
        return some.only(among)
    search = _Search(scene, tracing, np.array(mast, float))
    parts, born = [], 0
    for start in range(0, len(among), _BATCH):
        batch = among[start : start + _BATCH]
        part = search.changes(traced, batch, points_m[batch].astype(float))
        parts.append(replace(part, path=part.path - born * (part.path < 0)))
        born += len(part.born.gain)
        advance(len(batch))
    point, path, rings = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("point", "path", "rings")
    )
    nearby = Nearby(
        point.astype(np.int32), path.astype(np.int32), rings, join_paths([p.born for p in parts])
    )
    return replace(traced, nearby=nearby)


class _Search:
    def __init__(self, scene: Any, tracing: Tracing, mast_m: Reals) -> None:
        self._surfaces = surfaces = Surfaces(scene)
        self._mast_m, self._carrier_hz = mast_m, scene.frequency[0]
        self._chains = surfaces.chains(None, mast_m, tracing)

    def _is_clear(self, chain: Ints, ends_m: Reals) -> Bools:
        surfaces = self._surfaces
        return is_clear(self._chains, surfaces.facets, surfaces, self._mast_m, chain, ends_m)

    def _candidates(self, points_m: Reals, rings_m: Reals) -> tuple[Ints, Ints]:
        """The points, and the chains that reach each or a few samples around it."""
        some_m = [rings_m[:, ::every, ring] for every, ring in _SCOUTS]
        scouts_m = np.concatenate([points_m[:, None], *some_m], axis=1)
        flat_m = scouts_m.reshape(-1, 3)
        chain, scout = reached(self._chains, self._surfaces.facets, None, flat_m)
        pairs = np.column_stack([scout // scouts_m.shape[1], chain])
        point, chain = np.unique(pairs[self._is_clear(chain, flat_m[scout])], axis=0).T
        return point, chain

    def changes(self, traced: MastPaths, points: Ints, points_m: Reals) -> Nearby:
        """Around some of the pool's points, which lie at [point, xyz]."""
        rings_m = rings_around(self._surfaces, points_m, HEADINGS, RADII_M)
        point, chain = self._candidates(points_m, rings_m)
        samples_m = rings_m[point].reshape(-1, 3)
        clear = self._is_clear(np.repeat(chain, HEADINGS * len(RADII_M)), samples_m)
        clear = clear.reshape(len(chain), HEADINGS, len(RADII_M))
        rings = np.packbits(clear, axis=2, bitorder="little")[..., 0]

        # A traced path lives on wherever a chain with its image does.
        is_new, rows = ~self._is_clear(chain, points_m[point]), []
        first_path, _ = traced.spans(points)
        for n, point_m in enumerate(points_m):
            own = np.flatnonzero(point == n)
            images_m = self._chains.image_m[chain[own], -1] - point_m
            for path, same in _with_image(traced.toward(points[n]), images_m):
                is_new[own[same]] = False
                if (where := np.bitwise_or.reduce(rings[own[same]])).min() < 0xFF:
                    rows.append([n, first_path[n] + path, *where])

        new = np.flatnonzero(is_new & rings.any(axis=1))
        found, born = self._born(chain[new], points_m[point[new]], rings_m[point[new]], clear[new])
        births = np.column_stack([point[new[found]], -1 - np.arange(len(found)), rings[new[found]]])
        table = np.vstack([np.array(rows, int).reshape(-1, 2 + HEADINGS), births])
        table = table[np.argsort(table[:, 0], kind="stable")]
        return Nearby(points[table[:, 0]], table[:, 1], table[:, 2:].astype(np.uint8), born)

    def _born(
        self, chain: Ints, points_m: Reals, rings_m: Reals, clear: Bools
    ) -> tuple[Ints, Paths]:
        """Sionna's path at the middle of each chain's clear samples, moved back to its point."""
        spread_m = rings_m - rings_m.mean(axis=(1, 2), keepdims=True, where=clear[..., None])
        distance_m = np.where(clear, np.linalg.norm(spread_m, axis=3), np.inf)
        middle = distance_m.reshape(len(chain), HEADINGS * len(RADII_M)).argmin(axis=1)
        ends_m = rings_m[np.arange(len(chain)), *np.divmod(middle, len(RADII_M))]
        pairs = chain, np.arange(len(chain))
        found, paths = self._surfaces.solve(self._chains, None, pairs, self._mast_m, ends_m)
        return found, compact(moved(paths, (points_m - ends_m)[found], self._carrier_hz))


def _with_image(paths: Paths, images_m: Reals) -> list[tuple[int, Bools]]:
    """Each path that comes from an image of the mast, and which of [image, xyz] that is."""
    assert paths.wavefront is not None
    index = np.flatnonzero(np.abs(paths.wavefront) == 1)
    length_m = paths.delay_s[index, None].astype(float) * LIGHT_M_PER_S
    seen_m = arrival_directions(paths.take(index)) * length_m
    same = np.linalg.norm(seen_m[:, None] - images_m, axis=2) < 0.02 + 2e-4 * length_m
    return [(path, row) for path, row in zip(index.tolist(), same, strict=True) if row.any()]
