"""Finding or tracing the paths to the incumbents.

Each incumbent has a pool of its own, so adding one needs no new trace for the others.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.assembly import band_warnings, check_incumbents
from fiveshades.basics import InputError
from fiveshades.oracle.cache import (
    SHIPPED,
    TRACING_PACKAGES,
    cache_file,
    shipped_pool,
    trace_settings,
)
from fiveshades.oracle.incumbents.points import (
    incumbent_points_m,
    position_error_m,
    true_position_count,
)
from fiveshades.oracle.pool import Pool, read_masts
from fiveshades.oracle.tracing import ChildProcess, Progress, TraceJob
from fiveshades.scenario import Incumbent, Scenario, Tracing, corrected_pass_s, elements_of, masts

SHIPPED_INCUMBENTS: Path = SHIPPED / "incumbents"
_REVISION = 1  # raise this with a change to the points, the far paths or their thinning
_MIN_RAYS = 1_000_000
_UE_ONLY_SETTINGS = {"x_m", "y_m", "height_m", "pool_points", "radius_m", "max_paths"}
_PLACEMENT_FIELDS = {"kind", "position_m", "distance_m", "after", "min_elevation_deg"}
_DIRECTION_FIELDS = {"azimuth_deg", "elevation_deg"}
# Paths are thinned by their power at the dish, so they depend on its pattern too.
_DISH_FIELDS = {"gain_dbi", "diameter_m", "pattern", "pointing_error_deg"}
_run_tracer = ChildProcess(
    module="fiveshades.oracle.incumbents.tracer",
    title="The ray tracer",
    crash_advice="Check the scene and the incumbents' places.",
    packages=TRACING_PACKAGES,
)


def thorough_tracing(tracing: Tracing) -> Tracing:
    """Return the settings of our best search, since a missed path would flatter the protection."""
    changes: dict[str, Any] = {"edge_diffraction": tracing.diffraction, "max_paths": 100_000}
    if not tracing.refraction:
        changes |= {"shared_rays": True, "rays": max(tracing.rays, _MIN_RAYS)}
    return tracing.model_copy(update=changes)


def settings_of(scenario: Scenario, incumbent: Incumbent) -> dict[str, Any]:
    """Return all that a mast's paths to one incumbent depend on, but for the mast's position."""
    thorough = scenario.model_copy(update={"tracing": thorough_tracing(scenario.tracing)})
    scene_settings = {
        name: value
        for name, value in trace_settings(thorough).items()
        if name not in _UE_ONLY_SETTINGS
    }
    receiver = incumbent.model_dump(
        mode="json", include=_PLACEMENT_FIELDS | _DIRECTION_FIELDS | _DISH_FIELDS, exclude_none=True
    )
    receiver["revision"] = _REVISION
    receiver["position_error_m"] = float(position_error_m(incumbent))
    if incumbent.tle:
        receiver["tle"] = elements_of(incumbent).orbit()
        # Only a corrected pass enters the cache key, so that other satellites keep their keys.
        if pass_s := corrected_pass_s(incumbent, scenario.scene):
            receiver["pass_s"] = pass_s
        receiver |= scenario.scene.model_dump(mode="json", include={"origin_deg", "north_deg"})
    return scene_settings | {"incumbent": receiver}


def _found(scenario: Scenario, incumbent: Incumbent) -> Pool | None:
    """Return an incumbent's cached or shipped pool, or None if it must be traced first."""
    settings = settings_of(scenario, incumbent)
    files = [cache_file(settings, mast) for mast in masts(scenario)]
    if all(file.exists() for file in files):
        return read_masts(files, None)
    return shipped_pool(SHIPPED_INCUMBENTS, settings, set(masts(scenario)))


def trace_incumbents(scenario: Scenario, progress: Progress | None, *, force: bool) -> None:
    """Trace on this machine the paths to incumbents that the cache lacks, or with `force` all."""
    # Faults show here, before Sionna is loaded.
    check_incumbents(scenario)
    for incumbent in scenario.incumbents:
        incumbent_points_m(scenario, incumbent)
    all_settings = [settings_of(scenario, incumbent) for incumbent in scenario.incumbents]
    missing_masts = [
        mast
        for mast in masts(scenario)
        if any(force or not cache_file(settings, mast).exists() for settings in all_settings)
    ]
    if missing_masts:
        _run_tracer(TraceJob(scenario, missing_masts, force), len(missing_masts), progress)


def incumbent_pools(scenario: Scenario, progress: Progress | None) -> tuple[Pool, ...]:
    """Return each incumbent's pool: cached, shipped or newly traced."""
    check_incumbents(scenario)
    found = {incumbent: _found(scenario, incumbent) for incumbent in scenario.incumbents}
    untraced = tuple(incumbent for incumbent, pool in found.items() if not pool)
    if untraced:
        only_untraced = scenario.model_copy(update={"incumbents": untraced})
        trace_incumbents(only_untraced, progress, force=False)
        found |= {incumbent: _found(scenario, incumbent) for incumbent in untraced}
    pools = tuple(pool for pool in found.values() if pool)
    if len(pools) < len(found):
        raise InputError("The scenario's files changed while they were traced: trace again.")
    return pools


def incumbent_warnings(scenario: Scenario, pools: Sequence[Pool]) -> list[str]:
    """Return a warning for each way in which an incumbent may seem safer than it is."""
    warnings = band_warnings(scenario)
    for incumbent, pool in zip(scenario.incumbents, pools, strict=True):
        true_positions = slice(-true_position_count(incumbent), None)
        path_counts = sum(pool.masts[mast].counts()[true_positions] for mast in masts(scenario))
        if not np.all(path_counts):
            warnings.append(
                f"The tracer finds no path to some places where {incumbent.name} may be, so its "
                "I/N is too low there. Check its height, or raise tracing.max_depth."
            )
    return warnings
