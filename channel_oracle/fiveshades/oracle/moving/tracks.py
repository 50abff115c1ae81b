"""UEs' tracks through the city: in straight legs between a pool's points, over open ground."""

from bisect import bisect_right
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from fiveshades.basics import Bools, Ints, Reals

_USUAL_MAX_LEG_M = 16.0
_MAX_LEG_M = 64.0  # for a point that has no shorter leg
_FADE_M = 2.0  # around the middle of a leg, from one end's paths to the other's
_PROBE_SPACING_M = 0.25  # between the places of a leg that must be open
_STRAIGHTNESS = 3.0  # a leg's odds are exp(_STRAIGHTNESS x the cosine of the turn)
_LEGS_KEPT = 64


class LegPosition(NamedTuple):
    """A UE's place on the leg from one of a pool's points to another."""

    point_behind: int
    point_ahead: int
    travelled_m: float  # since the point behind


class Anchors(NamedTuple):
    """The points whose paths UEs use, ordered by UE: one for each, or two while they cross-fade."""

    ue: Ints  # [anchor]
    point: Ints  # [anchor]
    weight: Reals  # [anchor], on the amplitude
    displacement_m: Reals  # [anchor, xyz], from the point to the UE


class StreetGraph:
    """A graph of a pool's points, in which a straight line over open ground joins neighbours."""

    def __init__(self, points_m: Reals, is_open: Callable[[Reals], Bools]) -> None:
        self.points_m = points_m.astype(float)
        self._is_open = is_open
        self._tree = scipy.spatial.KDTree(self.points_m[:, :2])
        self._neighbours = cache(self._find_neighbours)

    def next_points(self, point: int, allowed: Bools) -> Ints:
        """Return those of the `allowed` points that a UE may go to from a point."""
        radius_m = _USUAL_MAX_LEG_M
        while True:
            neighbours = self._neighbours(point, radius_m)
            if allowed[neighbours].any() or radius_m >= _MAX_LEG_M:
                return np.asarray(neighbours[allowed[neighbours]])
            radius_m *= 2

    def _find_neighbours(self, point: int, radius_m: float) -> Ints:
        """Return the points within a radius to which the whole way is open."""
        here_m = self.points_m[point, :2]
        near = np.array(self._tree.query_ball_point(here_m, radius_m, return_sorted=True), int)
        near = near[np.linalg.norm(self.points_m[near, :2] - here_m, axis=1) > 1e-3]
        legs_m = self.points_m[near, :2] - here_m
        probe_counts = np.ceil(np.linalg.norm(legs_m, axis=1) / _PROBE_SPACING_M).astype(int)
        first_probe = probe_counts.cumsum() - probe_counts
        leg = np.repeat(np.arange(len(near)), probe_counts)
        fraction = (np.arange(len(leg)) - first_probe[leg] + 0.5) / probe_counts[leg]
        is_blocked = ~self._is_open(here_m + fraction[:, None] * legs_m[leg])
        return np.asarray(near[np.bincount(leg, is_blocked, len(near)) == 0])


class RandomWalk:
    """One UE's walk among the `allowed` points, which tends to keep its heading.

    It holds only its last legs. For an earlier place it begins again, with a new `make_rng()`.
    """

    def __init__(
        self,
        streets: StreetGraph,
        start: int,
        heading: Reals,
        allowed: Bools,
        make_rng: Callable[[], np.random.Generator],
    ) -> None:
        self._streets = streets
        self._start = start
        self._start_heading = heading
        self._allowed = allowed
        self._make_rng = make_rng
        self.is_stranded = not len(streets.next_points(start, allowed))  # it has nowhere to go
        self._restart()

    def position_after(self, distance_m: float) -> LegPosition:
        """Return where the UE is after it has gone this far."""
        if self.is_stranded:
            return LegPosition(self._start, self._start, 0.0)
        if distance_m < self._distances_m[0]:
            self._restart()
        while distance_m >= self._distances_m[-1]:
            self._add_leg()
        leg = bisect_right(self._distances_m, distance_m) - 1
        travelled_m = distance_m - self._distances_m[leg]
        return LegPosition(self._points[leg], self._points[leg + 1], travelled_m)

    def _restart(self) -> None:
        self._rng = self._make_rng()
        self._heading = self._start_heading
        self._points = [self._start]
        self._distances_m = [0.0]  # along the walk, to each of those points

    def _add_leg(self) -> None:
        points_m = self._streets.points_m
        here = self._points[-1]
        choices = self._streets.next_points(here, self._allowed)
        if not len(choices):  # at a dead end, it turns back
            choices = np.array(self._points[-2:-1])
        legs_m = points_m[choices] - points_m[here]
        lengths_m = np.linalg.norm(legs_m, axis=1)
        odds = np.exp(_STRAIGHTNESS * (legs_m @ self._heading) / lengths_m)
        chosen = self._rng.choice(len(choices), p=odds / odds.sum())
        self._heading = legs_m[chosen] / lengths_m[chosen]
        distance_m = self._distances_m[-1] + lengths_m[chosen]
        self._points = [*self._points[-_LEGS_KEPT:], int(choices[chosen])]
        self._distances_m = [*self._distances_m[-_LEGS_KEPT:], distance_m]


def anchors_of(points_m: Reals, positions: list[LegPosition]) -> Anchors:
    """Return the anchors of UEs at these positions. The weights cross-fade by a smooth step."""
    behind, ahead, travelled_m = (np.array(values) for values in zip(*positions, strict=True))
    legs_m = points_m[ahead] - points_m[behind]
    lengths_m = np.maximum(np.linalg.norm(legs_m, axis=1), 1e-9)
    ues_m = points_m[behind] + legs_m * (travelled_m / lengths_m)[:, None]
    fade = (0.5 + (travelled_m - lengths_m / 2) / np.minimum(lengths_m, _FADE_M)).clip(0, 1)
    weight_ahead = fade**2 * (3 - 2 * fade)
    weights = np.column_stack([1 - weight_ahead, weight_ahead])
    ue, end = np.nonzero(weights)
    point = np.column_stack([behind, ahead])[ue, end]
    return Anchors(ue, point, weights[ue, end], ues_m[ue] - points_m[point])
