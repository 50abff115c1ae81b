"""The links of UEs that move through a pool, straight from their paths."""

from collections.abc import Sequence
from functools import cache, lru_cache, partial
from threading import Lock

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Once, Reals
from fiveshades.geometry import load_surface
from fiveshades.model.kernels.pathwise import Rays, fields_of, rows_of
from fiveshades.model.radio import MovedPaths, RandomStream, UnfoldedPaths, generator
from fiveshades.oracle.drops import DropGenerator, PoolChannels
from fiveshades.oracle.mast_paths import expand_ranges, join_paths
from fiveshades.oracle.moving.tracks import Anchors, RandomWalk, StreetGraph, anchors_of
from fiveshades.scenario import UMA, Position, prb_offsets_hz

# A path is left out if a beam aimed at it would bring less than `_MIN_SHARE_OF_NOISE` of the noise,
# and it also has less than `_MIN_SHARE_OF_LINK` of its link's power.
_MIN_SHARE_OF_NOISE = 0.02
_MIN_SHARE_OF_LINK = 0.02


class PoolLinks:
    """One drop's links at any time, from the paths of the points that its UEs pass.

    No channel matrix is formed: beams and covariances are computed from the paths. Threads may
    share it.
    """

    def __init__(self, drop_generator: DropGenerator, channels: PoolChannels) -> None:
        self._drop_generator = drop_generator
        self._scenario = drop_generator.scenario
        self._pool = drop_generator.pool
        self.network = drop_generator.network
        self.drop = channels.drop
        self._offsets_hz = prb_offsets_hz(self._scenario.radio)
        self._velocities_mps = np.array([ue.velocity_mps for ue in channels.ues])
        self._elements_m = np.array([ue.elements_m for ue in channels.ues], np.float32)
        self._ue_polarization = channels.ues[0].polarization  # [UE antenna]
        self._wall_amplitude = np.array([10 ** (-ue.loss_db / 20) for ue in channels.ues])
        self.is_still = not self._velocities_mps.any()
        # UMa's points have unrelated rays, and no streets. There a UE keeps its point's rays.
        has_walks = not self.is_still and self._scenario.scene.source != UMA
        self._walks = self._start_walks() if has_walks else []
        self._walks_lock = Lock()
        self.warnings = _stranded_warnings(self._walks)

        self._unfolded_by_mast = Once()
        self._still_rays_by_bs = Once()
        self._anchors = lru_cache(maxsize=4)(self._find_anchors)
        self._paths_to_ues = lru_cache(maxsize=8 * len(self._pool.masts))(self._follow_paths)

    def positions_m(self, time_s: float) -> Reals:
        """Return the UEs' positions: [ue, xyz]."""
        anchors = self._anchors(time_s)
        _, first = np.unique(anchors.ue, return_index=True)
        return np.asarray(self._pool.points_m[anchors.point[first]] + anchors.displacement_m[first])

    def gains(self, bs: int, time_s: float, ues: Ints) -> Reals:
        """Return the power gain from one chain of a BS to some UEs, without fading: [ue]."""
        _, gains = self._rays_and_gains(bs, time_s, ues)
        return gains

    def fields(self, bs: int, time_s: float, ues: Ints, beams: Complexes) -> Complexes:
        """Return w^H h for a BS's beams w [beam, antenna]: [beam, ue, UE antenna, prb]."""
        rays, _ = self._rays_and_gains(bs, time_s, ues)
        return fields_of(rays, beams, self.network.array_shapes[bs], self._offsets_hz)

    def rows(
        self, bs: int, time_s: float, groups: Sequence[Ints], min_power: Reals
    ) -> tuple[Ints, Complexes]:
        """Return the covariance of each group of UEs' summed channel, as a rank and its factors.

        The factors x [row, antenna] follow each other by group. Their x x^H sum to the covariance,
        but for a residual: a group ends at the first row with less than its `min_power`.
        """
        rays, _ = self._rays_and_gains(bs, time_s, np.concatenate(groups))
        rays_by_group = rays._replace(start=rays.start[np.cumsum([0, *map(len, groups)])])
        network = self.network
        shape = network.array_shapes[bs]
        return rows_of(rays_by_group, min_power, shape, self._offsets_hz, network.sounding_antenna)

    def _start_walks(self) -> list[RandomWalk]:
        """Return each UE's walk, which keeps to the points that its operator covers."""
        drop = self.drop
        surface = load_surface(self._scenario.scene.source)

        def is_open(xy_m: Reals) -> Bools:
            ground_m, top_m = surface.heights_m(xy_m)
            return np.asarray(top_m <= ground_m + 1e-3)

        @cache
        def is_covered(operator: int) -> Bools:
            candidates = self._drop_generator.candidates
            points = np.concatenate([candidates[bs] for bs in self.network.stations_of(operator)])
            return np.bincount(points, minlength=len(self._pool.points_m)) > 0

        streets = StreetGraph(self._pool.points_m, is_open)
        speeds_mps = np.maximum(drop.speeds_mps(slice(None)), 1e-9)
        return [
            RandomWalk(
                streets,
                start=point,
                heading=self._velocities_mps[ue] / speeds_mps[ue],
                allowed=is_covered(self.network.operator[drop.serving_bs[ue]]),
                make_rng=partial(generator, drop.seed, RandomStream.TRACKS, point),
            )
            for ue, point in enumerate(drop.ids.tolist())
        ]

    def _find_anchors(self, time_s: float) -> Anchors:
        """Return the points whose paths the UEs use. Without walks, a UE keeps its own point."""
        points = self.drop.ids
        if not self._walks:
            return Anchors(
                ue=np.arange(len(points)),
                point=points,
                weight=np.ones(len(points)),
                displacement_m=self._velocities_mps * time_s,
            )
        distances_m = (self.drop.speeds_mps(slice(None)) * time_s).tolist()
        with self._walks_lock:
            positions = list(map(RandomWalk.position_after, self._walks, distances_m))
        return anchors_of(self._pool.points_m.astype(float), positions)

    def _unfold(self, position: Position) -> UnfoldedPaths:
        """Return a mast's traced paths, then any born ones (see `PathChanges`), ready to move."""
        mast = self._pool.masts[position]
        born = [mast.nearby.born] if mast.nearby and not self.is_still else []
        return UnfoldedPaths.of(join_paths([mast.paths, *born]))

    def _follow_paths(
        self, position: Position, time_s: float, ues: tuple[int, ...]
    ) -> tuple[Ints, MovedPaths]:
        """Return each path's link, as an index into `ues`, and the paths from a mast to the UEs."""
        anchors = self._anchors(time_s)
        mast = self._pool.masts[position]
        first_anchor, end_anchor = anchors.ue.searchsorted(np.add.outer([0, 1], ues))
        link, anchor = expand_ranges(first_anchor, end_anchor)
        displacements_m = anchors.displacement_m[anchor]
        path_anchor, path, presence = mast.present_paths(anchors.point[anchor], displacements_m)
        anchor_weight = (anchors.weight * self._wall_amplitude[anchors.ue])[anchor]
        unfolded = self._unfolded_by_mast(position, partial(self._unfold, position))
        paths = unfolded.follow(
            path,
            displacements_m.T.take(path_anchor, axis=1),
            anchor_weight[path_anchor] * presence,
            self._scenario.radio.carrier_hz,
            arrivals=self.network.ue_antennas > 1,
        )
        return link[path_anchor], paths

    def _rays_and_gains(self, bs: int, time_s: float, ues: Ints) -> tuple[Rays, Reals]:
        """Return the rays from a BS to some UEs, and each link's power gain from one chain."""
        if not self.is_still:
            return self._compute_rays(bs, time_s, ues)
        rays, gains = self._still_rays_by_bs(
            bs, lambda: self._compute_rays(bs, 0, np.arange(len(self.drop.ids)))
        )
        return _select_links(rays, ues), gains[ues]

    def _compute_rays(self, bs: int, time_s: float, ues: Ints) -> tuple[Rays, Reals]:
        """Return the rays and the gains, uncached. Only the gains include the weak paths."""
        station = self._drop_generator.stations[bs]
        link, paths = self._paths_to_ues(station.position_m, time_s, tuple(ues.tolist()))
        local, amplitude = paths.seen_by(station.panel)
        left, up = station.panel.phase_steps(local.T).T
        # Summed over the BS's polarizations, this is about what one vertical chain would give.
        power = (amplitude.real**2 + amplitude.imag**2).sum(axis=1).mean(axis=0)
        gains = np.bincount(link, power, len(ues)).astype(float)
        kept = np.flatnonzero(power > self._min_path_power(bs, gains)[link])
        link = link[kept]
        amplitude = amplitude[..., kept][self._ue_polarization].swapaxes(0, 1)
        if paths.arrival is not None:
            amplitude = amplitude * self._ue_array_response(ues[link], paths.arrival[:, kept])
        start = link.searchsorted(np.arange(len(ues) + 1))
        rays = Rays(start, amplitude, paths.delay_s[kept], left[kept], up[kept])
        return rays, gains / station.panel.polarizations

    def _min_path_power(self, bs: int, gains: Reals) -> Reals:
        """Return the power gain below which a path is left out, for links with these gains."""
        network = self.network
        noise_gain = min(network.noise_w / network.power_w[bs], network.sounding_variance)
        above_noise = _MIN_SHARE_OF_NOISE * noise_gain / network.antennas_at(bs)
        return np.asarray(np.minimum(above_noise, _MIN_SHARE_OF_LINK * gains))

    def _ue_array_response(self, ue: Ints, arrival: Reals) -> Complexes:
        """Return the phasors [UE antenna, path] of paths at their UEs' antennas.

        `ue` [path] is each path's UE, and `arrival` [xyz, path] its direction of arrival.
        """
        lead_m = np.einsum("pax,xp->ap", self._elements_m[ue], arrival)
        phase_rad = lead_m * np.float32(2 * np.pi / self.network.wavelength_m)
        return np.asarray(np.cos(phase_rad) + 1j * np.sin(phase_rad))


def _select_links(rays: Rays, links: Ints) -> Rays:
    """Return the rays of some links, in the order given."""
    link, path = expand_ranges(rays.start[links], rays.start[links + 1])
    start = link.searchsorted(np.arange(len(links) + 1))
    return Rays(
        start, rays.amplitude[..., path], rays.delay_s[path], rays.left[path], rays.up[path]
    )


def _stranded_warnings(walks: list[RandomWalk]) -> tuple[str, ...]:
    stranded = sum(walk.is_stranded for walk in walks)
    if not stranded:
        return ()
    return (
        f"{stranded} UE(s) stand still, as no open ground leads from their points to others in "
        "coverage. Raise tracing.pool_points.",
    )
