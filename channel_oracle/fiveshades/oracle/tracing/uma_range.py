"""Refusing a scenario that UMa cannot model, where Sionna would give numbers all the same."""

import numpy as np

from fiveshades.basics import InputError
from fiveshades.oracle.tracing.uma_grid import half_extent_m, nearest_copies_m, off_grid_m
from fiveshades.oracle.tracing.uma_points import TOP_FLOOR_UE_M
from fiveshades.scenario import UMA, OperatorSettings, Scenario, Ues, masts

_MAX_DISTANCE_M = 5000
_GRID_TOLERANCE_M = 1.0  # so that positions may be rounded to whole metres


def check_model_range(scenario: Scenario) -> None:
    """Raise `InputError` for a scenario outside the model's range, or off its grid."""
    ues = scenario.ues
    mast_heights_m = [z for _, _, z in masts(scenario)]
    ranges: list[tuple[str, list[float], float, float]] = [
        ("radio.carrier_hz", [scenario.radio.carrier_hz], 0.5e9, 100e9),
        ("ues.height_m", [ues.height_m], 1.5, 22.5),
        ("each site's z, which is its height over flat ground,", mast_heights_m, 10, 100),
    ]
    if scenario.has_floors:  # the path loss to a UE on a top floor holds only for a mast above it
        ranges.append(("each site's z, with uma.floors,", mast_heights_m, TOP_FLOOR_UE_M, 100))
    if isd_m := scenario.uma.wrap_around_isd_m:  # its own limit keeps all links short enough
        _check_area_holds_cells(ues, isd_m)
        for operator in scenario.operators:
            _check_on_grid(operator, isd_m)
    else:
        name = "the metres from a site to the area's far corner"
        ranges.append((name, [_to_farthest_corner_m(scenario)], 0, _MAX_DISTANCE_M))
    for name, values, low, high in ranges:
        if outside := [value for value in values if not low <= value <= high]:
            raise InputError(f"{UMA} needs {name} from {low:g} to {high:g}, not {outside[0]:g}.")


def _to_farthest_corner_m(scenario: Scenario) -> float:
    """Return the longest distance along the ground from a mast to a corner of the UEs' area."""
    masts_m = np.array(masts(scenario))
    corners_m = np.array([(x, y) for x in scenario.ues.x_m for y in scenario.ues.y_m])
    return float(np.linalg.norm(masts_m[:, None, :2] - corners_m, axis=2).max())


def _check_area_holds_cells(ues: Ues, isd_m: float) -> None:
    """Refuse an area that leaves out a part of the cells, since UEs fill them all."""
    areas_m = {"x_m": ues.x_m, "y_m": ues.y_m}
    for (name, (low_m, high_m)), edge_m in zip(areas_m.items(), half_extent_m(isd_m), strict=True):
        if min(-low_m, high_m) < edge_m - _GRID_TOLERANCE_M:
            raise InputError(
                f"With uma.wrap_around_isd_m, UEs fill 19 cells around (0, 0): widen ues.{name} to "
                f"[{-edge_m:.0f}, {edge_m:.0f}], or leave the wrap-around out."
            )


def _check_on_grid(operator: OperatorSettings, isd_m: float) -> None:
    """Refuse sites that the wrap-around would not continue as a grid. A shifted grid is fine."""
    sites_m = np.array([site.position_m for site in operator.sites])
    # The first site's rounding adds to each other's.
    is_off_grid = off_grid_m((sites_m - sites_m[0])[:, :2], isd_m) > 2 * _GRID_TOLERANCE_M
    if is_off_grid.any():
        raise InputError(
            f"Site {is_off_grid.argmax() + 1} of operator {operator.name} is not on one hexagonal "
            f"grid with its site 1, with rows from west to east and sites {isd_m:g} m apart. Move "
            "it, or change uma.wrap_around_isd_m."
        )
    for index, site in enumerate(operator.sites):
        copies_m = nearest_copies_m(site.position_m, sites_m, isd_m)
        is_copy = (copies_m != site.position_m).any(axis=1)
        is_covered = is_copy & (np.linalg.norm((copies_m - sites_m)[:, :2], axis=1) < isd_m / 2)
        if is_covered.any():
            raise InputError(
                f"The wrap-around repeats 19 cells, and so puts site {index + 1} of operator "
                f"{operator.name} on its site {is_covered.argmax() + 1}: leave one of them out."
            )
