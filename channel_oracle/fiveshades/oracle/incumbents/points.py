"""The points that paths to an incumbent are traced to.

The first points are the views: places where the incumbent may be, from which the BSs' gain maps are
made. The last points are its true positions, which no gain map has. A drop draws one true position.
A satellite with an orbit (`tle`) takes them all in turn, one at each moment of its pass.
"""

import numpy as np

from fiveshades.assembly import registered_positions_m
from fiveshades.basics import InputError, Reals
from fiveshades.model.incumbents import MOMENTS
from fiveshades.scenario import Incumbent, Scenario

_VIEWS = 24
_VIEWS_PER_MOMENT = 3  # of a satellite's pass
_TRUE_POSITIONS = 16
_TRIES_PER_POINT = 50
_DEFAULT_ERROR_M = 3.0
_DEFAULT_SATELLITE_ERROR_M = 2000.0
# The radius of a point in the unit ball is a uniform number to one of these powers.
_EVENLY = 1 / 3
_NEAR_SURFACE = 1 / 8


def position_error_m(incumbent: Incumbent) -> float:
    """Return the radius of the ball about its registered position in which an incumbent lies."""
    if incumbent.position_error_m is not None:
        return incumbent.position_error_m
    return _DEFAULT_SATELLITE_ERROR_M if incumbent.kind == "satellite" else _DEFAULT_ERROR_M


def true_position_count(incumbent: Incumbent) -> int:
    """Return how many of an incumbent's points, at their end, are true positions."""
    return MOMENTS if incumbent.tle else _TRUE_POSITIONS


def _draw_in_unit_ball(rng: np.random.Generator, count: int, radius_power: float) -> Reals:
    directions = rng.normal(size=(count, 3))
    radii = rng.random((count, 1)) ** radius_power
    return np.asarray(directions * radii / np.linalg.norm(directions, axis=1, keepdims=True))


def incumbent_points_m(scenario: Scenario, incumbent: Incumbent) -> Reals:
    """Return the views and then the true positions, none under a roof or ground: [point, xyz]."""
    from fiveshades.geometry import load_surface

    rng = np.random.default_rng(scenario.tracing.seed)
    radius_m = position_error_m(incumbent)
    nominal_m = registered_positions_m(scenario, incumbent)
    if incumbent.tle:
        on_orbit_m = np.vstack([nominal_m.repeat(_VIEWS_PER_MOMENT, axis=0), nominal_m])
        return on_orbit_m + radius_m * _draw_in_unit_ball(rng, len(on_orbit_m), _EVENLY)
    surface = load_surface(scenario.scene.source)

    def in_the_open(points_m: Reals) -> Reals:
        _, top_m = surface.heights_m(points_m[:, :2])
        is_covered = top_m >= points_m[:, 2]  # False outside the scene, which has no top there
        return np.asarray(points_m[~is_covered])

    def draw_in_the_open(count: int, radius_power: float) -> Reals:
        offsets = _draw_in_unit_ball(rng, _TRIES_PER_POINT * count, radius_power)
        return in_the_open(nominal_m + radius_m * offsets)[:count]

    views_m = draw_in_the_open(_VIEWS - 1, _NEAR_SURFACE)  # the registered position is a view too
    true_m = draw_in_the_open(_TRUE_POSITIONS, _EVENLY)
    if not len(in_the_open(nominal_m)) or len(true_m) < _TRUE_POSITIONS:
        _, top_m = surface.heights_m(nominal_m[:, :2])
        raise InputError(
            f"{incumbent.name} is inside a building or under the ground, whose top is at "
            f"z = {top_m[0]:.1f} m there. Raise the z of its position_m."
        )
    return np.vstack([nominal_m, views_m, true_m])
