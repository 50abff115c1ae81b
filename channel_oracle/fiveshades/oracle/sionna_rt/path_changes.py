"""Finding the reflections that begin or end near a pool's points, for UEs that move."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import LIGHT_M_PER_S, Paths, Wavefront, arrival_directions, moved
from fiveshades.oracle.mast_paths import MastPaths, join_paths
from fiveshades.oracle.path_changes import HEADINGS, RING_RADII_M, RINGS, PathChanges
from fiveshades.oracle.rays import candidate_pairs, is_clear, rings_around
from fiveshades.oracle.sionna_rt.surfaces import Surfaces
from fiveshades.oracle.thinning import compact
from fiveshades.scenario import Position, Tracing

_BATCH = 200
# Chains are first sought at a few probes: every 2nd heading of ring 7, every 4th of ring 5, and
# every 8th of ring 3.
_PROBE_STEP_BY_RING = {7: 2, 5: 4, 3: 8}
_ON_ALL_RINGS = 0xFF


def with_path_changes(
    scene: Any,
    tracing: Tracing,
    mast: Position,
    points_m: Reals,
    traced: MastPaths,
    report_done: Callable[[int], None],
    among: Ints,
) -> MastPaths:
    """Return a mast's traced paths, with their `PathChanges` around the points `among`.

    `report_done` is given the number of points of each finished batch.
    """
    # With no points, search one and discard it, so that the empty arrays have the right types.
    if not len(among):
        around_first = with_path_changes(
            scene, tracing, mast, points_m, traced, lambda _: None, np.arange(1)
        )
        return around_first.only(among)
    search = _ChangeSearch(scene, tracing, np.array(mast, float))
    parts = []
    born_so_far = 0
    for start in range(0, len(among), _BATCH):
        batch = among[start : start + _BATCH]
        part = search.changes(traced, batch, points_m[batch].astype(float))
        # A born path's code, -1 - n, must count the born paths of the earlier batches too.
        parts.append(replace(part, path=part.path - born_so_far * (part.path < 0)))
        born_so_far += len(part.born.gain)
        report_done(len(batch))
    changes = PathChanges(
        point=np.concatenate([part.point for part in parts]).astype(np.int32),
        path=np.concatenate([part.path for part in parts]).astype(np.int32),
        rings=np.concatenate([part.rings for part in parts]),
        born=join_paths([part.born for part in parts]),
    )
    return replace(traced, nearby=changes)


class _Candidates(NamedTuple):
    """The chains of mirrors that reach some samples around a batch of points."""

    point: Ints  # [candidate], within the batch
    chain: Ints  # [candidate]
    is_clear: Bools  # [candidate, heading, ring]
    rings: Ints  # [candidate, heading]: `is_clear`, with a bit for each ring


class _ChangeRows(NamedTuple):
    """Some changes as `PathChanges` has them, but with points counted within their batch."""

    point: Ints
    path: Ints
    rings: Ints


class _ChangeSearch:
    """A search for the paths from one mast that exist on only some rings around a point."""

    def __init__(self, scene: Any, tracing: Tracing, mast_m: Reals) -> None:
        self._surfaces = Surfaces(scene)
        self._mast_m = mast_m
        self._carrier_hz = scene.frequency[0]
        self._chains = self._surfaces.find_chains(None, mast_m, tracing)

    def changes(self, traced: MastPaths, points: Ints, points_m: Reals) -> PathChanges:
        """Return the changes around a batch of the pool's points, which lie at [point, xyz]."""
        samples_m = rings_around(self._surfaces, points_m, HEADINGS, RING_RADII_M)
        candidates = self._candidates(points_m, samples_m)
        misses_point = ~self._is_clear(candidates.chain, points_m[candidates.point])
        endings, is_traced = self._endings(traced, points, points_m, candidates)
        new = np.flatnonzero(misses_point & ~is_traced & candidates.rings.any(axis=1))
        births, born = self._births(candidates, new, points_m, samples_m)
        point, path, rings = (np.concatenate(pair) for pair in zip(endings, births, strict=True))
        order = np.argsort(point, kind="stable")
        return PathChanges(points[point[order]], path[order], rings[order], born)

    def _is_clear(self, chain: Ints, ends_m: Reals) -> Bools:
        surfaces = self._surfaces
        return is_clear(self._chains, surfaces.facets, surfaces, self._mast_m, chain, ends_m)

    def _candidates(self, points_m: Reals, samples_m: Reals) -> _Candidates:
        """Return the chains that reach a point or a few probes around it, tried at all samples.

        `samples_m` is [point, heading, ring, xyz].
        """
        on_rings_m = [samples_m[:, ::step, ring] for ring, step in _PROBE_STEP_BY_RING.items()]
        by_point_m = np.concatenate([points_m[:, None], *on_rings_m], axis=1)
        probes_m = by_point_m.reshape(-1, 3)
        chain, probe = candidate_pairs(self._chains, self._surfaces.facets, None, probes_m)
        pairs = np.column_stack([probe // by_point_m.shape[1], chain])
        point, chain = np.unique(pairs[self._is_clear(chain, probes_m[probe])], axis=0).T

        clear = self._is_clear(np.repeat(chain, HEADINGS * RINGS), samples_m[point].reshape(-1, 3))
        clear = clear.reshape(len(chain), HEADINGS, RINGS)
        rings = np.packbits(clear, axis=2, bitorder="little").squeeze(axis=2)
        return _Candidates(point, chain, clear, rings)

    def _endings(
        self, traced: MastPaths, points: Ints, points_m: Reals, candidates: _Candidates
    ) -> tuple[_ChangeRows, Bools]:
        """Return the traced paths that end on some ring, and which candidates are traced paths.

        A traced path lives on wherever a chain with the same image of the mast does.
        """
        is_traced = np.zeros(len(candidates.chain), bool)
        first_path, _ = traced.path_ranges(points)
        ending_point = []
        ending_path = []
        ending_rings = []
        for row, point_m in enumerate(points_m):
            around = np.flatnonzero(candidates.point == row)
            images_m = self._chains.image_m[candidates.chain[around], -1] - point_m
            for path, is_its_image in _match_images(traced.toward(points[row]), images_m):
                is_traced[around[is_its_image]] = True
                rings = np.bitwise_or.reduce(candidates.rings[around[is_its_image]])
                if rings.min() < _ON_ALL_RINGS:
                    ending_point.append(row)
                    ending_path.append(first_path[row] + path)
                    ending_rings.append(rings)
        endings = _ChangeRows(
            np.array(ending_point, int),
            np.array(ending_path, int),
            np.array(ending_rings, np.uint8).reshape(-1, HEADINGS),
        )
        return endings, is_traced

    def _births(
        self, candidates: _Candidates, new: Ints, points_m: Reals, samples_m: Reals
    ) -> tuple[_ChangeRows, Paths]:
        """Return the changes and the paths of those `new` candidates that Sionna confirms.

        Each is solved at the middle of its clear samples, and then moved back to its point.
        """
        point = candidates.point[new]
        ends_m = _middle_samples_m(samples_m[point], candidates.is_clear[new])
        solved, paths = self._surfaces.solve(
            self._chains, None, candidates.chain[new], np.arange(len(new)), self._mast_m, ends_m
        )
        born = compact(moved(paths, (points_m[point] - ends_m)[solved], self._carrier_hz))
        path = -1 - np.arange(len(solved))
        return _ChangeRows(point[solved], path, candidates.rings[new[solved]]), born


def _middle_samples_m(samples_m: Reals, clear: Bools) -> Reals:
    """Return each candidate's clear sample [heading, ring] that is nearest to the mean of those."""
    offsets_m = samples_m - samples_m.mean(axis=(1, 2), keepdims=True, where=clear[..., None])
    distance_m = np.where(clear, np.linalg.norm(offsets_m, axis=3), np.inf)
    nearest = distance_m.reshape(len(clear), HEADINGS * RINGS).argmin(axis=1)
    heading, ring = np.divmod(nearest, RINGS)
    return np.asarray(samples_m[np.arange(len(clear)), heading, ring])


def _match_images(paths: Paths, images_m: Reals) -> list[tuple[int, Bools]]:
    """Return the index of each specular path that comes from a mast's image, and a mask [image].

    The images [image, xyz] are relative to the paths' point. One matches if it is within 2 cm, plus
    0.02% of the path's length, of where the path seems to come from.
    """
    assert paths.wavefront is not None
    is_specular = (paths.wavefront == Wavefront.UPRIGHT) | (paths.wavefront == Wavefront.MIRRORED)
    specular = np.flatnonzero(is_specular)
    length_m = paths.delay_s[specular, None].astype(float) * LIGHT_M_PER_S
    sources_m = arrival_directions(paths.take(specular)) * length_m
    matches = np.linalg.norm(sources_m[:, None] - images_m, axis=2) < 0.02 + 2e-4 * length_m
    return [(path, row) for path, row in zip(specular.tolist(), matches, strict=True) if row.any()]
