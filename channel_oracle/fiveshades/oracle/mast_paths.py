"""The paths from one mast, indexed by the point that they reach."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Panel, Paths, moved, path_amplitudes
from fiveshades.oracle.path_changes import PathChanges, presence


@dataclass(frozen=True)
class ListedPoints:
    """The points that a mast has paths to, where those are few of the pool's, as in a city."""

    points: Ints  # ascending
    pool_points: int  # how many points the pool has


@dataclass(frozen=True)
class MastPaths:
    """The paths from one mast to a pool's points, stored as the rows of a sparse matrix are.

    A row is the paths to one point: row n has the paths `start[n]` to `start[n + 1]`. Its point is
    point n, or with `listed` the n-th listed point. `nearby` has the traced paths that end near a
    point, and the born paths, which begin near one.
    """

    start: Ints  # [row + 1]
    paths: Paths
    nearby: PathChanges | None = None  # without it, a UE that moves keeps the paths of its point
    listed: ListedPoints | None = None
    _gains: dict[Panel, Reals] = field(default_factory=dict, init=False)

    def _all_points(self) -> Ints:
        return np.arange(self.listed.pool_points if self.listed else len(self.start) - 1)

    def _row_ranges(self, points: Any) -> tuple[Any, Any]:
        """Return each point's first row and the row after its last. It has one row, or none."""
        if self.listed is None:
            return points, points + 1
        listed = self.listed.points
        return listed.searchsorted(points), listed.searchsorted(points, "right")

    def path_ranges(self, points: Ints) -> tuple[Ints, Ints]:
        """Return the indices at which each point's paths start, and those at which they stop."""
        first_row, end_row = self._row_ranges(points)
        return self.start[first_row], self.start[end_row]

    def counts(self) -> Ints:
        """Return how many paths each of the pool's points has."""
        starts, stops = self.path_ranges(self._all_points())
        return stops - starts

    def listed_gains(self, panel: Panel) -> tuple[Ints, Reals]:
        """Return the points that have a row, and the power gain to each from one panel element."""
        if panel not in self._gains:  # a study asks again for every drop
            counts = np.diff(self.start)
            power = np.abs(path_amplitudes(self.paths, panel)) ** 2
            row_of_path = np.repeat(np.arange(len(counts)), counts)
            self._gains[panel] = np.bincount(row_of_path, power, len(counts)).astype(float)
        points = self.listed.points if self.listed else self._all_points()
        return points, self._gains[panel]

    def gains(self, panel: Panel, points: Ints | None = None) -> Reals:
        """Return the power gain from one element of a panel to some points, or to all: [point]."""
        first_row, end_row = self._row_ranges(self._all_points() if points is None else points)
        has_row = first_row < end_row
        _, gain_by_row = self.listed_gains(panel)
        gains = np.zeros(len(first_row))
        gains[has_row] = gain_by_row[first_row[has_row]]
        return gains

    def toward(self, point: int) -> Paths:
        """Return the paths to one point."""
        first_row, end_row = self._row_ranges(point)
        return self.paths.take(slice(self.start[first_row], self.start[end_row]))

    def at(self, points: Ints) -> "MastPaths":
        """Return the paths to some points, which are numbered anew in the order given."""
        starts, stops = self.path_ranges(points)
        _, path_index = expand_ranges(starts, stops)
        return index_paths(stops - starts, self.paths.take(path_index))

    def only(self, points: Ints) -> "MastPaths":
        """Return the paths to some points, which must be ascending and keep their numbers."""
        starts, stops = self.path_ranges(points)
        _, kept_paths = expand_ranges(starts, stops)
        has_paths = starts < stops
        return replace(
            index_paths((stops - starts)[has_paths], self.paths.take(kept_paths)),
            nearby=self.nearby.only(points, kept_paths) if self.nearby else None,
            listed=ListedPoints(points[has_paths], len(self._all_points())),
        )

    def present_paths(self, points: Ints, displacements_m: Reals) -> tuple[Ints, Ints, Reals]:
        """Return which paths UEs have after each has moved by [ue, xyz] from its point.

        The three arrays [path] are ordered by UE. They hold each path's UE, its index among the
        mast's paths followed by the born ones, and the `presence` that scales its amplitude.
        """
        starts, stops = self.path_ranges(points)
        ue, path_index = expand_ranges(starts, stops)
        factor = np.ones(len(path_index), np.float32)
        if self.nearby is None or not displacements_m.any():
            return ue, path_index, factor

        change_ue, change = expand_ranges(*np.searchsorted(self.nearby.point, [points, points + 1]))
        changing_path = self.nearby.path[change]
        is_traced = changing_path >= 0
        change_factor = presence(
            self.nearby.rings[change], is_traced.astype(int), displacements_m[change_ue]
        )
        # Traced paths fade where they are, and born paths are appended.
        # `position` is a changing traced path's index in `factor`.
        position = np.searchsorted(ue, change_ue) - starts[change_ue] + changing_path
        factor[position[is_traced]] = change_factor[is_traced]
        factor = np.concatenate([factor, change_factor[~is_traced]], dtype=np.float32)
        ue = np.concatenate([ue, change_ue[~is_traced]])
        # Born path n is coded as -1 - n. Its index is the number of traced paths plus n.
        path_index = np.concatenate([path_index, self.start[-1] - 1 - changing_path[~is_traced]])

        kept = np.flatnonzero(factor)
        kept = kept[np.argsort(ue[kept], kind="stable")]
        return ue[kept], path_index[kept], factor[kept]

    def after_move(self, points: Ints, displacements_m: Reals, carrier_hz: float) -> "MastPaths":
        """Return the paths to UEs that have each moved by [ue, xyz] from a point, a row per UE."""
        ue, path_index, factor = self.present_paths(points, displacements_m)
        traced_count = self.start[-1]
        is_born = path_index >= traced_count
        paths = self.paths.take(path_index[~is_born])
        if self.nearby and is_born.any():
            born = self.nearby.born.take(path_index[is_born] - traced_count)
            # This undoes the split into traced and born paths, and so restores the order by UE.
            by_ue = np.argsort(np.argsort(is_born, kind="stable"))
            paths = join_paths([paths, born]).take(by_ue)
        paths = replace(paths, gain=paths.gain * factor[:, None])
        counts = np.bincount(ue, minlength=len(points))
        return index_paths(counts, moved(paths, displacements_m[ue], carrier_hz))


def expand_ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Return two arrays over all integers in some ranges: the range's index, and the integer.

    The starts [2, 7] and the stops [4, 8] give [0, 0, 1] and [2, 3, 7].
    """
    counts = stops - starts
    range_index = np.repeat(np.arange(len(counts)), counts)
    return range_index, np.arange(len(range_index)) + (stops - counts.cumsum())[range_index]


def join_paths(parts: Sequence[Paths]) -> Paths:
    """Return the paths of all parts, in order, with the fields that all of them have."""
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in (item.name for item in fields(Paths))
        if all(getattr(part, name) is not None for part in parts)
    }
    return Paths(**joined)


def index_paths(counts: Ints, paths: Paths) -> MastPaths:
    """Index paths that are ordered by point, given how many each point has."""
    return MastPaths(np.concatenate([[0], np.cumsum(counts)]), paths)
