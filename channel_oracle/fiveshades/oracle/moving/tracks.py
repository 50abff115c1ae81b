"""UEs' ways through the city: from one of a pool's points to the next, over open ground."""

from bisect import bisect_right
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from fiveshades.basics import Bools, Ints, Reals

LEG_M, _LONGEST_LEG_M = 16.0, 64.0  # the longer ones only where a point has no other
_FADE_M = 2.0  # around the middle of a leg, from one end's paths to the other's
_PROBE_M = 0.25  # between the places of a leg that must be open
_STRAIGHTNESS = 3.0  # the odds of a leg are exp(this x the cosine of the turn)
_LEGS_KEPT = 64


class Anchors(NamedTuple):
    """The points whose paths UEs have: one for each UE, or two while they fade. In order of UE."""

    ue: Ints
    point: Ints
    weight: Reals  # on the amplitude
    displacement_m: Reals  # [anchor, xyz], from the point to the UE


class Streets:
    """Which of a pool's points a straight line over open ground joins."""

    def __init__(self, points_m: Reals, is_open: Callable[[Reals], Bools]) -> None:
        self.points_m, self._is_open = points_m.astype(float), is_open
        self._tree = scipy.spatial.KDTree(self.points_m[:, :2])
        self.neighbours = cache(self._neighbours)

    def _neighbours(self, point: int, radius_m: float) -> Ints:
        here = self.points_m[point, :2]
        near = np.array(self._tree.query_ball_point(here, radius_m, return_sorted=True), dtype=int)
        near = near[np.linalg.norm(self.points_m[near, :2] - here, axis=1) > 1e-3]
        ways_m = self.points_m[near, :2] - here
        probes = np.ceil(np.linalg.norm(ways_m, axis=1) / _PROBE_M).astype(int)
        leg = np.repeat(np.arange(len(near)), probes)
        part = (np.arange(len(leg)) - (probes.cumsum() - probes)[leg] + 0.5) / probes[leg]
        is_shut = ~self._is_open(here + part[:, None] * ways_m[leg])
        return np.asarray(near[np.bincount(leg, is_shut, len(near)) == 0])

    def onward(self, point: int, allowed: Bools) -> Ints:
        """The points that a UE may go to next."""
        radius_m = LEG_M
        while True:
            near = self.neighbours(point, radius_m)
            if allowed[near].any() or radius_m >= _LONGEST_LEG_M:
                return np.asarray(near[allowed[near]])
            radius_m *= 2


class Walk:
    """One UE's. It tends to keep its heading, and keeps to the `allowed` points."""

    def __init__(
        self,
        streets: Streets,
        start: int,
        heading: Reals,
        allowed: Bools,
        rng: Callable[[], np.random.Generator],
    ) -> None:
        self._streets, self._first, self._allowed = streets, (start, heading, rng), allowed
        self.is_stranded = not len(streets.onward(start, allowed))
        self._begin()

    def _begin(self) -> None:
        start, self._heading, rng = self._first
        self._rng, self._points, self._reached_m = rng(), [start], [0.0]

    def _go_on(self) -> None:
        points_m, here = self._streets.points_m, self._points[-1]
        choices = self._streets.onward(here, self._allowed)
        choices = choices if len(choices) else np.array(self._points[-2:-1])
        ways_m = points_m[choices] - points_m[here]
        lengths_m = np.linalg.norm(ways_m, axis=1)
        odds = np.exp(_STRAIGHTNESS * (ways_m @ self._heading) / lengths_m)
        chosen = self._rng.choice(len(choices), p=odds / odds.sum())
        self._heading = ways_m[chosen] / lengths_m[chosen]
        self._points = [*self._points[-_LEGS_KEPT:], int(choices[chosen])]
        self._reached_m = [*self._reached_m[-_LEGS_KEPT:], self._reached_m[-1] + lengths_m[chosen]]

    def leg(self, way_m: float) -> tuple[int, int, float]:
        """After so many metres: the points behind and ahead, and the metres since the first."""
        if self.is_stranded:
            return self._points[0], self._points[0], 0.0
        if way_m < self._reached_m[0]:
            self._begin()
        while way_m >= self._reached_m[-1]:
            self._go_on()
        last = bisect_right(self._reached_m, way_m) - 1
        return self._points[last], self._points[last + 1], way_m - self._reached_m[last]


def anchors_on(points_m: Reals, legs: list[tuple[int, int, float]]) -> Anchors:
    """From each UE's `Walk.leg`."""
    ends, gone_m = np.array([leg[:2] for leg in legs]), np.array([leg[2] for leg in legs])
    ways_m = points_m[ends[:, 1]] - points_m[ends[:, 0]]
    lengths_m = np.maximum(np.linalg.norm(ways_m, axis=1), 1e-9)
    place_m = points_m[ends[:, 0]] + ways_m * (gone_m / lengths_m)[:, None]
    fade = (0.5 + (gone_m - lengths_m / 2) / np.minimum(lengths_m, _FADE_M)).clip(0, 1)
    ahead = fade**2 * (3 - 2 * fade)
    weights = np.column_stack([1 - ahead, ahead])
    ue, end = np.nonzero(weights)
    return Anchors(ue, ends[ue, end], weights[ue, end], place_m[ue] - points_m[ends[ue, end]])
