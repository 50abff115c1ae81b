"""Getting a pool from TR 38.901's urban macrocell model, in place of a trace (docs/uma.md)."""

from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.oracle.cache import TRACING_PACKAGES, cache_file
from fiveshades.oracle.child import Child, Progress, job_of
from fiveshades.oracle.pool import Pool, read_masts
from fiveshades.oracle.remote import Order, fill_on_cluster
from fiveshades.scenario import UMA, Scenario, masts
from fiveshades.storage import machine_memory_bytes

_REVISION = 1  # raise it with a change to the rays that a seed gives
_NEAREST_M, _FARTHEST_M = 35, 5000  # from a mast, along the ground
_LINK_BYTES = 400 * 36  # 20 clusters of 20 rays
_ROUNDS = 50  # of as many points as the pool needs
_run_model = Child(
    "fiveshades.oracle.sionna_uma",
    "Sionna's UMa model",
    "Check the `sionna` extra, and the room in the cache.",
    ("sionna", "torch", *TRACING_PACKAGES),
)


def uma_settings(scenario: Scenario) -> dict[str, Any]:
    """Everything in a scenario that the rays depend on. Points keep clear of every mast."""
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
    """Drawn uniformly from the area, but not near a mast: [point, xyz], from west to east."""
    ues, count = scenario.ues, scenario.tracing.pool_points
    rng, points = np.random.default_rng(scenario.tracing.seed), np.zeros((0, 2))
    low, high = zip(ues.x_m, ues.y_m, strict=True)
    for _ in range(_ROUNDS):
        xy_m = rng.uniform(low, high, (count, 2))
        for mast in masts(scenario):
            xy_m = xy_m[np.linalg.norm(xy_m - mast[:2], axis=1) >= _NEAREST_M]
        points = np.vstack([points, xy_m])[:count]
        if len(points) == count:
            points = points[np.argsort(points[:, 0])]
            return np.column_stack([points, np.full(count, ues.height_m)]).astype(np.float32)
    raise InputError(
        f"{UMA} keeps UEs {_NEAREST_M} m from every mast, which leaves under 2% of the area: "
        "widen ues.x_m and ues.y_m."
    )


def _check(scenario: Scenario) -> None:
    """Outside the model's range, Sionna would give numbers all the same."""
    ues, places = scenario.ues, np.array(masts(scenario))
    corners = np.array([(x, y) for x in ues.x_m for y in ues.y_m])
    reach_m = np.linalg.norm(places[:, None, :2] - corners, axis=2).max()
    ranges: list[tuple[str, list[float], float, float]] = [
        ("radio.carrier_hz", [scenario.radio.carrier_hz], 0.5e9, 100e9),
        ("ues.height_m", [ues.height_m], 1.5, 22.5),
        ("each site's z, which is its height over flat ground,", places[:, 2].tolist(), 10, 100),
        ("the metres from a site to the area's far corner", [reach_m], 0, _FARTHEST_M),
    ]
    for name, values, low, high in ranges:
        if outside := [value for value in values if not low <= value <= high]:
            raise InputError(f"{UMA} needs {name} from {low:g} to {high:g}, not {outside[0]:g}.")
    need = 3 * _LINK_BYTES * len(places) * scenario.tracing.pool_points
    if need > machine_memory_bytes():
        raise InputError(
            f"The rays of {UMA} need about {need / 1e9:.0f} GB of memory, which is more than the "
            "machine has: lower tracing.pool_points."
        )


def uma_pool(
    scenario: Scenario,
    progress: Progress | None = None,
    *,
    force: bool = False,
    cluster: str | None = None,
) -> Pool:
    """Draw the masts that the cache lacks, or all of them, into the cache.

    A link's rays depend on the other points, so all are drawn, and the radius cuts them on opening.
    """
    _check(scenario)
    settings, progress = uma_settings(scenario), progress or (lambda *_: None)
    files = {mast: cache_file(settings, mast) for mast in masts(scenario)}
    if todo := [mast for mast, file in files.items() if force or not file.exists()]:
        points_m = uma_points(scenario)  # a fault is told without the seconds of loading Sionna
        _require_sionna()
        if cluster:
            order = Order(_run_model, scenario, settings, points_m, force)
            fill_on_cluster(cluster, order, todo, progress)
        else:
            _run_model(job_of(scenario, todo, force), len(todo) * len(points_m), progress)
    return read_masts(files.values(), scenario.reach.radius_m)


def _require_sionna() -> None:
    try:
        version("sionna")
    except PackageNotFoundError as error:
        raise InputError(
            f"The source {UMA} needs Sionna PHY: install fiveshades with its `sionna` extra, "
            "as in pip install '.[sionna]'."
        ) from error
