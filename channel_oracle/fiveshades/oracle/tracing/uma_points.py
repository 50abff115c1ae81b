"""The points of a UMa pool: where they lie, and with `uma.floors` the building around each."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, InputError, Ints, Reals
from fiveshades.model.radio import building_loss_db, indoor_depth_m
from fiveshades.oracle.tracing.uma_grid import half_extent_m, in_cells, nearest_copies_m
from fiveshades.scenario import UMA, Scenario, masts

_MAX_ROUNDS = 50  # each draws as many places as are asked for
# A building has 4 to 8 floors, and a UE is on any of them (TR 38.901, table 7.2-1).
_FEWEST_FLOORS = 4
_MOST_FLOORS = 8
_FLOOR_HEIGHT_M = 3.0
_ABOVE_FLOOR_M = 1.5
TOP_FLOOR_UE_M = _FLOOR_HEIGHT_M * (_MOST_FLOORS - 1) + _ABOVE_FLOOR_M


@dataclass(frozen=True)
class UmaPoints:
    """A pool's points, with what all of a point's links have in common.

    The depth and the loss are 0 outdoors, and also where each link has its own, below 6 GHz.
    """

    position_m: Reals  # [point, xyz]
    is_indoors: Bools  # [point]
    depth_m: Reals  # [point], from the outer wall
    building_loss_db: Reals  # [point], of that wall and that depth

    def take(self, index: Ints) -> "UmaPoints":
        """Return the points at an index."""
        return UmaPoints(**{name: values[index] for name, values in vars(self).items()})


def place_points(scenario: Scenario) -> UmaPoints:
    """Return the pool's points from west to east: uniform over the area, but not near a mast."""
    count = scenario.tracing.pool_points
    rng = np.random.default_rng(scenario.tracing.seed)
    xy_m = _uniform_places_m(scenario, count, rng)
    height_m = np.full(count, scenario.ues.height_m, dtype=float)
    is_indoors = np.zeros(count, dtype=bool)
    depth_m = np.zeros(count)
    loss_db = np.zeros(count)
    if scenario.has_floors:
        is_indoors = rng.random(count) < scenario.ues.indoor_share
        height_m[is_indoors] = _floor_heights_m(is_indoors.sum(), rng)
    if scenario.has_building_types:
        for point in np.flatnonzero(is_indoors):
            depth_m[point], loss_db[point] = _draw_building(scenario, rng)
        _move_walls_clear_of_masts(scenario, xy_m, depth_m, rng)
    position_m = np.column_stack([xy_m, height_m]).astype(np.float32)
    return UmaPoints(position_m, is_indoors, depth_m, loss_db).take(np.argsort(xy_m[:, 0]))


def _uniform_places_m(scenario: Scenario, count: int, rng: np.random.Generator) -> Reals:
    """Draw places in the grid's cells, or without a grid in the UEs' area: [place, xy]."""
    isd_m = scenario.uma.wrap_around_isd_m
    south_west_m, north_east_m = np.transpose([scenario.ues.x_m, scenario.ues.y_m])
    if isd_m:
        north_east_m = half_extent_m(isd_m)
        south_west_m = -north_east_m
    xy_m = np.zeros((0, 2))
    for _ in range(_MAX_ROUNDS):
        drawn_m = rng.uniform(south_west_m, north_east_m, (count, 2))
        if isd_m:
            drawn_m = drawn_m[in_cells(drawn_m, isd_m)]
        is_clear = _to_nearest_mast_m(scenario, drawn_m) >= scenario.uma.min_distance_m
        xy_m = np.vstack([xy_m, drawn_m[is_clear]])[:count]
        if len(xy_m) == count:
            return xy_m
    raise _no_room(scenario)


def _to_nearest_mast_m(scenario: Scenario, xy_m: Reals) -> Reals:
    """Return each place's distance along the ground from the nearest mast, or copy of one."""
    nearest_m = np.full(len(xy_m), np.inf)
    for mast in masts(scenario):
        copies_m = nearest_copies_m(mast, xy_m, scenario.uma.wrap_around_isd_m)
        nearest_m = np.minimum(nearest_m, np.linalg.norm(xy_m - copies_m[:, :2], axis=1))
    return nearest_m


def _floor_heights_m(count: int, rng: np.random.Generator) -> Reals:
    """Draw the heights of indoor UEs."""
    floors = rng.integers(_FEWEST_FLOORS, _MOST_FLOORS, count, endpoint=True)
    return np.asarray(_FLOOR_HEIGHT_M * rng.integers(floors) + _ABOVE_FLOOR_M)


def _draw_building(scenario: Scenario, rng: np.random.Generator) -> tuple[float, float]:
    """Draw an indoor point's depth in metres, and its building's loss in dB."""
    has_high_loss = rng.random() < scenario.ues.high_loss_share
    depth_m = indoor_depth_m(rng)
    return depth_m, building_loss_db(scenario.radio.carrier_hz, depth_m, rng, high=has_high_loss)


def _move_walls_clear_of_masts(
    scenario: Scenario, xy_m: Reals, depth_m: Reals, rng: np.random.Generator
) -> None:
    """Place anew each point whose outer wall is too near a mast, as the limit holds outdoors."""
    pending = np.arange(len(xy_m))
    for _ in range(_MAX_ROUNDS):
        outdoor_way_m = _to_nearest_mast_m(scenario, xy_m[pending]) - depth_m[pending]
        pending = pending[outdoor_way_m < scenario.uma.min_distance_m]
        if not len(pending):
            return
        xy_m[pending] = _uniform_places_m(scenario, len(pending), rng)
    raise _no_room(scenario)


def _no_room(scenario: Scenario) -> InputError:
    """Return the error for an area that lies almost wholly too near the masts."""
    area = "uma.wrap_around_isd_m" if scenario.uma.wrap_around_isd_m else "ues.x_m and ues.y_m"
    return InputError(
        f"{UMA} keeps UEs and their buildings {scenario.uma.min_distance_m:g} m from every mast, "
        f"which leaves too little of the area: widen {area}, or lower uma.min_distance_m."
    )
