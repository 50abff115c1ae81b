"""The links of UEs that move through a pool, straight from their paths."""

from collections.abc import Sequence
from functools import cache, lru_cache, partial
from threading import Lock

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Once, Reals
from fiveshades.geometry import load_surface
from fiveshades.model.kernels.pathwise import Rays, fields_of, rows_of
from fiveshades.model.radio import Followed, Stream, Unfolded, generator
from fiveshades.oracle.dropped import UmaDropGenerator
from fiveshades.oracle.drops import DropGenerator
from fiveshades.oracle.mast import join_paths, ranges
from fiveshades.oracle.moving.tracks import Anchors, Streets, Walk, anchors_on
from fiveshades.scenario import UMA, Position, prb_offsets_hz

# A path is left out if a beam aimed at it would bring less than this share of the noise, and
# it has less than this share of its link's power.
_OF_NOISE, _OF_LINK = 0.02, 0.02
_STRANDED = (
    "{} UE(s) stand still, as no open ground leads from their points to others in coverage. "
    "Raise tracing.pool_points."
)


class PoolPaths:
    """One drop. Threads may share it."""

    def __init__(self, world: DropGenerator, channels: UmaDropGenerator) -> None:
        self._world, self._scenario, self.network = world, world.scenario, world.network
        self.drop, self._ues = channels.drop, channels.ues
        self._offsets_hz, self._lock = prb_offsets_hz(world.scenario.radio), Lock()
        self._velocities_mps = np.array([ue.velocity_mps for ue in self._ues])
        self._elements_m = np.array([ue.elements_m for ue in self._ues], np.float32)
        self._walls = np.array([10 ** (-ue.loss_db / 20) for ue in self._ues])
        self.is_still = not self._velocities_mps.any()
        # UMa's points have unrelated rays, and no streets. There a UE keeps its point's.
        self._walks = [] if self.is_still or self._scenario.scene.source == UMA else self._set_out()
        self._unfolded, self._still = Once(), Once()
        self._anchors = lru_cache(maxsize=4)(self._find_anchors)
        self._followed = lru_cache(maxsize=8 * len(world.pool.masts))(self._follow)
        stranded = sum(walk.is_stranded for walk in self._walks)
        self.warnings = (_STRANDED.format(stranded),) * bool(stranded)

    def _set_out(self) -> list[Walk]:
        world, drop, surface = self._world, self.drop, load_surface(self._scenario.scene.source)

        def is_open(xy_m: Reals) -> Bools:
            ground_m, top_m = surface.heights_m(xy_m)
            return np.asarray(top_m <= ground_m + 1e-3)

        @cache
        def covered(operator: int) -> Bools:
            points = [world.candidates[bs] for bs in self.network.stations_of(operator)]
            return np.bincount(np.concatenate(points), minlength=len(world.pool.points_m)) > 0

        streets = Streets(world.pool.points_m, is_open)
        speeds_mps = np.maximum(drop.speeds_mps(slice(None)), 1e-9)
        return [
            Walk(
                streets,
                point,
                self._velocities_mps[ue] / speeds_mps[ue],
                covered(self.network.operator[drop.serving_bs[ue]]),
                partial(generator, drop.seed, Stream.TRACKS, point),
            )
            for ue, point in enumerate(drop.ids.tolist())
        ]

    def _find_anchors(self, time_s: float) -> Anchors:
        ids = self.drop.ids
        if not self._walks:
            return Anchors(
                np.arange(len(ids)), ids, np.ones(len(ids)), self._velocities_mps * time_s
            )
        ways_m = (self.drop.speeds_mps(slice(None)) * time_s).tolist()
        with self._lock:
            legs = list(map(Walk.leg, self._walks, ways_m))
        return anchors_on(self._world.pool.points_m.astype(float), legs)

    def positions_m(self, time_s: float) -> Reals:
        """[ue, xyz]."""
        anchors = self._anchors(time_s)
        first = np.unique(anchors.ue, return_index=True)[1]
        return np.asarray(
            self._world.pool.points_m[anchors.point[first]] + anchors.displacement_m[first]
        )

    def _unfold(self, position: Position) -> Unfolded:
        mast = self._world.pool.masts[position]
        born = [mast.nearby.born] if mast.nearby and not self.is_still else []
        return Unfolded.of(join_paths([mast.paths, *born]))

    def _follow(
        self, position: Position, time_s: float, ues: tuple[int, ...]
    ) -> tuple[Ints, Followed]:
        """The paths from a mast to some UEs, with the place among those of each path's UE."""
        anchors, mast = self._anchors(time_s), self._world.pool.masts[position]
        link, anchor = ranges(*anchors.ue.searchsorted(np.add.outer([0, 1], ues)))
        steps_m = anchors.displacement_m[anchor]
        owner, index, presence = mast.present(anchors.point[anchor], steps_m)
        weight = (anchors.weight * self._walls[anchors.ue])[anchor][owner] * presence
        followed = self._unfolded(position, partial(self._unfold, position)).follow(
            index,
            steps_m.T.take(owner, axis=1),
            weight,
            self._scenario.radio.carrier_hz,
            arrivals=self.network.ue_antennas > 1,
        )
        return link[owner], followed

    def _trace(self, bs: int, time_s: float, ues: Ints) -> tuple[Rays, Reals]:
        network, station = self.network, self._world.stations[bs]
        link, paths = self._followed(station.position_m, time_s, tuple(ues.tolist()))
        local, amplitude = paths.seen_by(station.panel)
        power = amplitude.real**2 + amplitude.imag**2
        gains = np.bincount(link, power, len(ues)).astype(float)
        floor = min(network.noise_w / network.power_w[bs], network.sounding_variance)
        least = np.minimum(_OF_NOISE * floor / network.antennas_at(bs), _OF_LINK * gains)
        kept = np.flatnonzero(power > least[link])
        link, amplitude = link[kept], amplitude[None, kept]
        if paths.arrival is not None:
            nearer_m = np.einsum("pax,xp->ap", self._elements_m[ues[link]], paths.arrival[:, kept])
            phase = nearer_m * np.float32(2 * np.pi / network.wavelength_m)
            amplitude = amplitude * (np.cos(phase) + 1j * np.sin(phase))
        start = link.searchsorted(np.arange(len(ues) + 1))
        return Rays(start, amplitude, paths.delay_s[kept], local[1, kept], local[2, kept]), gains

    def _rays(self, bs: int, time_s: float, ues: Ints) -> tuple[Rays, Reals]:
        """With each link's gain from one element."""
        if not self.is_still:
            return self._trace(bs, time_s, ues)
        rays, gains = self._still(bs, lambda: self._trace(bs, 0, np.arange(len(self._ues))))
        link, index = ranges(rays.start[ues], rays.start[ues + 1])
        start = link.searchsorted(np.arange(len(ues) + 1))
        some = rays.amplitude[:, index], rays.delay_s[index], rays.left[index], rays.up[index]
        return Rays(start, *some), gains[ues]

    def gains(self, bs: int, time_s: float, ues: Ints) -> Reals:
        """From one element, without fading: [ue]."""
        return self._rays(bs, time_s, ues)[1]

    def fields(self, bs: int, time_s: float, ues: Ints, beams: Complexes) -> Complexes:
        """w^H h: [beam, ue, UE antenna, prb]."""
        rays = self._rays(bs, time_s, ues)[0]
        return fields_of(rays, beams, self.network.array_shapes[bs], self._offsets_hz)

    def rows(
        self, bs: int, time_s: float, groups: Sequence[Ints], least: Reals
    ) -> tuple[Ints, Complexes]:
        """As `rows_of`, for the sum of each group of UEs' channels."""
        rays = self._rays(bs, time_s, np.concatenate(groups))[0]
        start = rays.start[np.cumsum([0, *map(len, groups)])]
        shape = self.network.array_shapes[bs]
        return rows_of(rays._replace(start=start), least, shape, self._offsets_hz)
