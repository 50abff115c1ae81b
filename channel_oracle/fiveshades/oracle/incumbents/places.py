"""The points that paths to an incumbent are traced to.

The first ones are the BSs' views, which cover where it may be. The last ones are where it truly is,
and no BS has traced those: one is drawn for each drop, and a pass has them all, one after another.
"""

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model.incumbents import MOMENTS
from fiveshades.scenario import Incumbent, Scenario, registered_m

_VIEWS, _PLACES = 24, 16
_VIEWS_OF_MOMENT = 3
_TRIES = 50  # for each point
_ERROR_M, _SATELLITE_ERROR_M = 3.0, 2000.0


def position_error_m(one: Incumbent) -> float:
    """The radius of the ball in which it lies."""
    default = _SATELLITE_ERROR_M if one.kind == "satellite" else _ERROR_M
    return default if one.position_error_m is None else one.position_error_m


def true_count(one: Incumbent) -> int:
    """Of the last points."""
    return MOMENTS if one.tle else _PLACES


def _offsets(rng: np.random.Generator, count: int, power: float) -> Reals:
    """In the unit ball: evenly with a power of 1/3, and nearer its surface with less."""
    directions = rng.normal(size=(count, 3))
    radii = rng.random((count, 1)) ** power
    return np.asarray(directions * radii / np.linalg.norm(directions, axis=1, keepdims=True))


def points_of(scenario: Scenario, one: Incumbent) -> Reals:
    """The views and then the true places, none of them under a roof or the ground: [point, xyz]."""
    from fiveshades.geometry import load_surface

    rng, radius_m = np.random.default_rng(scenario.tracing.seed), position_error_m(one)
    places_m = registered_m(scenario, one)
    if one.tle:
        along_m = np.vstack([places_m.repeat(_VIEWS_OF_MOMENT, axis=0), places_m])
        return along_m + radius_m * _offsets(rng, len(along_m), 1 / 3)
    surface = load_surface(scenario.scene.source)

    def in_the_open(points_m: Reals) -> Reals:
        return np.asarray(points_m[~(surface.heights_m(points_m[:, :2])[1] >= points_m[:, 2])])

    views_m, true_m = (
        in_the_open(places_m + radius_m * _offsets(rng, _TRIES * count, power))[:count]
        for count, power in ((_VIEWS - 1, 1 / 8), (_PLACES, 1 / 3))
    )
    if not len(in_the_open(places_m)) or len(true_m) < _PLACES:
        top_m = surface.heights_m(places_m[:, :2])[1][0]
        raise InputError(
            f"{one.name} is inside a building or under the ground, whose top is at z = {top_m:.1f} "
            "m there. Raise the z of its position_m."
        )
    return np.vstack([places_m, views_m, true_m])
