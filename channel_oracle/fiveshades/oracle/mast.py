"""The paths from one mast, by point."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Panel, Paths, moved, path_amplitudes
from fiveshades.oracle.nearby import Nearby, presence


@dataclass(frozen=True)
class Listed:
    """The few of a pool's points that a mast of a city has paths to."""

    points: Ints  # in order
    pool_points: int


@dataclass(frozen=True)
class MastPaths:
    """The paths from one mast to a pool's points, ordered by point."""

    start: Ints  # [listed point + 1]: where each point's paths begin
    paths: Paths
    nearby: Nearby | None = None  # without it, a UE that moves keeps the paths of its point
    listed: Listed | None = None  # without it, every point is listed
    _gains: dict[Panel, Reals] = field(default_factory=dict, init=False)

    def _every_point(self) -> Ints:
        return np.arange(self.listed.pool_points if self.listed else len(self.start) - 1)

    def _rows(self, points: Any) -> tuple[Any, Any]:
        """Each point's range among the listed ones: one long, or empty."""
        if self.listed is None:
            return points, points + 1
        listed = self.listed.points
        return listed.searchsorted(points), listed.searchsorted(points, "right")

    def spans(self, points: Ints) -> tuple[Ints, Ints]:
        """Where the paths to each of some points begin, and where they end."""
        first, end = self._rows(points)
        return self.start[first], self.start[end]

    def counts(self) -> Ints:
        """How many paths each of the pool's points has."""
        starts, stops = self.spans(self._every_point())
        return stops - starts

    def listed_gains(self, panel: Panel) -> tuple[Ints, Reals]:
        """Points, and the power gain to each from one element of a panel. The others' is 0."""
        if panel not in self._gains:  # a study asks again for every drop
            counts, power = np.diff(self.start), np.abs(path_amplitudes(self.paths, panel)) ** 2
            point = np.repeat(np.arange(len(counts)), counts)
            self._gains[panel] = np.bincount(point, power, len(counts)).astype(float)
        return self.listed.points if self.listed else self._every_point(), self._gains[panel]

    def gains(self, panel: Panel, points: Ints | None = None) -> Reals:
        """Power gain from one element of a panel to some points, or to all: [point]."""
        first, end = self._rows(self._every_point() if points is None else points)
        gains = np.zeros(len(first))
        gains[first < end] = self.listed_gains(panel)[1][first[first < end]]
        return gains

    def toward(self, point: int) -> Paths:
        """The paths to one point."""
        first, end = self._rows(point)
        return self.paths.take(slice(self.start[first], self.start[end]))

    def at(self, points: Ints) -> "MastPaths":
        """The paths to some points, in their order."""
        starts, stops = self.spans(points)
        return index_paths(stops - starts, self.paths.take(ranges(starts, stops)[1]))

    def only(self, points: Ints) -> "MastPaths":
        """Without the paths to any other point. The points are in order, and keep their indices."""
        starts, stops = self.spans(points)
        kept, has_paths = ranges(starts, stops)[1], starts < stops
        return replace(
            index_paths((stops - starts)[has_paths], self.paths.take(kept)),
            nearby=self.nearby and self.nearby.only(points, kept),
            listed=Listed(points[has_paths], len(self._every_point())),
        )

    def present(self, points: Ints, displacements_m: Reals) -> tuple[Ints, Ints, Reals]:
        """The paths that UEs have after moves [ue, xyz] from points, ordered by UE.

        For each: its UE, its index among the mast's paths and then the born ones, and its presence.
        """
        starts, stops = self.spans(points)
        ue, index = ranges(starts, stops)
        factor = np.ones(len(index), np.float32)
        if (nearby := self.nearby) is None or not displacements_m.any():
            return ue, index, factor
        whose, change = ranges(*np.searchsorted(nearby.point, [points, points + 1]))
        path = nearby.path[change]
        is_old = path >= 0
        share = presence(nearby.rings[change], is_old.astype(int), displacements_m[whose])
        first = np.searchsorted(ue, whose) - starts[whose]
        factor[(first + path)[is_old]] = share[is_old]
        factor = np.concatenate([factor, share[~is_old]], dtype=np.float32)
        ue = np.concatenate([ue, whose[~is_old]])
        index = np.concatenate([index, self.start[-1] - 1 - path[~is_old]])
        kept = np.flatnonzero(factor)
        kept = kept[np.argsort(ue[kept], kind="stable")]
        return ue[kept], index[kept], factor[kept]

    def near(self, points: Ints, displacements_m: Reals, carrier_hz: float) -> "MastPaths":
        """The paths to UEs that have each moved by [ue, xyz] from a point, ordered by UE."""
        ue, index, factor = self.present(points, displacements_m)
        is_born = index >= self.start[-1]
        paths = self.paths.take(index[~is_born])
        if self.nearby and is_born.any():
            paths = join_paths([paths, self.nearby.born.take(index[is_born] - self.start[-1])])
            paths = paths.take(np.argsort(np.argsort(is_born, kind="stable")))
        paths = replace(paths, gain=paths.gain * factor[:, None])
        counts = np.bincount(ue, minlength=len(points))
        return index_paths(counts, moved(paths, displacements_m[ue], carrier_hz))


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """For every member of some ranges: which range, and the member."""
    counts = stops - starts
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (stops - counts.cumsum())[which]


def join_paths(parts: Sequence[Paths]) -> Paths:
    """The paths of all parts, in order, with the fields that all of them have."""
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in (item.name for item in fields(Paths))
        if all(getattr(part, name) is not None for part in parts)
    }
    return Paths(**joined)


def index_paths(counts: Ints, paths: Paths) -> MastPaths:
    """Index paths that are ordered by point, given how many each point has."""
    return MastPaths(np.concatenate([[0], np.cumsum(counts)]), paths)
