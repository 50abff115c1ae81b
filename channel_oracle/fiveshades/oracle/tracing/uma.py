"""Pools from the UMa model of 3GPP TR 38.901, as docs/model/channels.md describes them."""

from importlib.metadata import PackageNotFoundError, version
from typing import Any

from fiveshades.basics import InputError, Reals
from fiveshades.oracle.cache import TRACING_PACKAGES, cache_file
from fiveshades.oracle.pool import Pool, read_masts
from fiveshades.oracle.tracing.child_process import ChildProcess, Progress, TraceJob
from fiveshades.oracle.tracing.on_cluster import trace_on_cluster
from fiveshades.oracle.tracing.uma_points import place_points
from fiveshades.oracle.tracing.uma_range import check_model_range
from fiveshades.scenario import UMA, Scenario, masts
from fiveshades.storage import machine_memory_bytes

_REVISION = 1  # raise it with a change to the rays that a seed gives
_LINK_BYTES = 400 * 36  # 20 clusters of 20 rays, each with 2 complex64 and 5 float32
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
    check_model_range(scenario)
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

    That includes all masts, since the points keep clear of each. A setting that was added later
    enters only where it acts, so that it changes no earlier key in the cache.
    """
    ues = scenario.ues
    settings = {
        "revision": _REVISION,
        "scene": UMA,
        "tr38901": "19.2",
        "carrier_hz": float(scenario.radio.carrier_hz),
        "height_m": float(ues.height_m),
        "masts_m": [list(mast) for mast in sorted(masts(scenario))],
        "pool_points": scenario.tracing.pool_points,
        "seed": scenario.tracing.seed,
        **scenario.uma.model_dump(exclude_defaults=True, exclude={"floors"}),
    }
    if not scenario.uma.wrap_around_isd_m:
        settings |= {"x_m": list(ues.x_m), "y_m": list(ues.y_m)}
    if scenario.has_floors:
        settings["indoor_share"] = float(ues.indoor_share)
    if scenario.has_building_types:
        settings["high_loss_share"] = float(ues.high_loss_share)
    return settings


def uma_points(scenario: Scenario) -> Reals:
    """Return the positions of the pool's points: [point, xyz]."""
    return place_points(scenario).position_m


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
