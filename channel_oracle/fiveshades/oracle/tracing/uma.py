"""Pools from the UMa model of 3GPP TR 38.901, as docs/model/channels.md describes them."""

from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.oracle.cache import TRACING_PACKAGES, cache_file
from fiveshades.oracle.pool import Pool, read_masts
from fiveshades.oracle.tracing.child_process import ChildProcess, Progress, TraceJob
from fiveshades.oracle.tracing.on_cluster import trace_on_cluster
from fiveshades.scenario import UMA, Scenario, masts
from fiveshades.storage import machine_memory_bytes

_REVISION = 1  # raise it with a change to the rays that a seed gives
_MIN_DISTANCE_M = 35  # from a mast, along the ground
_MAX_DISTANCE_M = 5000
_LINK_BYTES = 400 * 36  # 20 clusters of 20 rays, each with 2 complex64 and 5 float32
_MAX_ROUNDS = 50  # each draws as many points as the pool needs
_run_model = ChildProcess(
    module="fiveshades.oracle.tracing.uma_process",
    title="Sionna's UMa model",
    crash_advice="Check the `sionna` extra, and the room in the cache.",
    packages=("sionna", "torch", *TRACING_PACKAGES),
)


def uma_pool(
    scenario: Scenario,
    progress: Progress | None = None,
    *,
    force: bool = False,
    cluster: str | None = None,
) -> Pool:
    """Draw the rays of the masts that the cache lacks, or with `force` of all. Return the pool.

    A link's rays depend on the other points, so all are drawn. The radius applies on reading.
    """
    _check_model_range(scenario)
    _check_memory(scenario)
    settings = uma_settings(scenario)
    files = {mast: cache_file(settings, mast) for mast in masts(scenario)}
    missing_masts = [mast for mast, file in files.items() if force or not file.exists()]
    if missing_masts:
        points_m = uma_points(scenario)  # a fault shows without the seconds of loading Sionna
        _require_sionna()
        job = TraceJob(scenario, missing_masts, force)
        if cluster:
            trace_on_cluster(cluster, _run_model, job, settings, points_m, progress)
        else:
            _run_model(job, len(missing_masts) * len(points_m), progress)
    return read_masts(files.values(), scenario.reach.radius_m)


def uma_settings(scenario: Scenario) -> dict[str, Any]:
    """Return everything in a scenario that the rays depend on.

    That includes all masts, since the points keep clear of each.
    """
    return {
        "revision": _REVISION,
        "scene": UMA,
        "tr38901": "19.2",
        "carrier_hz": float(scenario.radio.carrier_hz),
        "x_m": list(scenario.ues.x_m),
        "y_m": list(scenario.ues.y_m),
        "height_m": float(scenario.ues.height_m),
        "masts_m": [list(mast) for mast in sorted(masts(scenario))],
        "pool_points": scenario.tracing.pool_points,
        "seed": scenario.tracing.seed,
    }


def uma_points(scenario: Scenario) -> Reals:
    """Return the pool's points [point, xyz], from west to east: uniform, but not near a mast."""
    ues = scenario.ues
    count = scenario.tracing.pool_points
    rng = np.random.default_rng(scenario.tracing.seed)
    south_west_m, north_east_m = zip(ues.x_m, ues.y_m, strict=True)
    xy_m = np.zeros((0, 2))
    for _ in range(_MAX_ROUNDS):
        drawn_m = rng.uniform(south_west_m, north_east_m, (count, 2))
        for mast in masts(scenario):
            drawn_m = drawn_m[np.linalg.norm(drawn_m - mast[:2], axis=1) >= _MIN_DISTANCE_M]
        xy_m = np.vstack([xy_m, drawn_m])[:count]
        if len(xy_m) == count:
            xy_m = xy_m[np.argsort(xy_m[:, 0])]
            return np.column_stack([xy_m, np.full(count, ues.height_m)]).astype(np.float32)
    raise InputError(
        f"{UMA} keeps UEs {_MIN_DISTANCE_M} m from every mast, which leaves under 2% of the area: "
        "widen ues.x_m and ues.y_m."
    )


def _check_model_range(scenario: Scenario) -> None:
    """Refuse a scenario outside the model's range, where Sionna would give numbers all the same."""
    ues = scenario.ues
    masts_m = np.array(masts(scenario))
    corners_m = np.array([(x, y) for x in ues.x_m for y in ues.y_m])
    farthest_m = np.linalg.norm(masts_m[:, None, :2] - corners_m, axis=2).max()
    mast_heights_m = [z for _, _, z in masts(scenario)]
    ranges: list[tuple[str, list[float], float, float]] = [
        ("radio.carrier_hz", [scenario.radio.carrier_hz], 0.5e9, 100e9),
        ("ues.height_m", [ues.height_m], 1.5, 22.5),
        ("each site's z, which is its height over flat ground,", mast_heights_m, 10, 100),
        ("the metres from a site to the area's far corner", [farthest_m], 0, _MAX_DISTANCE_M),
    ]
    for name, values, low, high in ranges:
        if outside := [value for value in values if not low <= value <= high]:
            raise InputError(f"{UMA} needs {name} from {low:g} to {high:g}, not {outside[0]:g}.")


def _check_memory(scenario: Scenario) -> None:
    needed_bytes = 3 * _LINK_BYTES * len(masts(scenario)) * scenario.tracing.pool_points
    if needed_bytes > machine_memory_bytes():
        raise InputError(
            f"The rays of {UMA} need about {needed_bytes / 1e9:.0f} GB of memory, which is more "
            "than the machine has: lower tracing.pool_points."
        )


def _require_sionna() -> None:
    try:
        version("sionna")
    except PackageNotFoundError as error:
        raise InputError(
            f"The source {UMA} needs Sionna PHY: install fiveshades with its `sionna` extra, "
            "as in pip install '.[sionna]'."
        ) from error
