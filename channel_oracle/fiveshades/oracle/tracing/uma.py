"""Pools from the UMa model of 3GPP TR 38.901, as docs/model/channels.md describes them."""

import tempfile
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from fiveshades.basics import InputError, Reals
from fiveshades.oracle.cache import TRACING_PACKAGES, cache_file
from fiveshades.oracle.pool import Pool, read_masts, read_pool
from fiveshades.oracle.tracing.child_process import ChildProcess, Progress, TraceJob
from fiveshades.oracle.tracing.on_cluster import trace_on_cluster
from fiveshades.oracle.tracing.uma_points import place_points
from fiveshades.oracle.tracing.uma_range import check_model_range
from fiveshades.scenario import UMA, Scenario, masts
from fiveshades.storage import machine_memory_bytes

_REVISION = 1  # raise it with a change to the rays that a seed gives
_LINK_RAYS = 400  # 20 clusters of 20
_run_model = ChildProcess(
    module="fiveshades.oracle.tracing.uma_process",
    title="Sionna's UMa model",
    crash_advice="Check the `sionna` extra, and the room in the cache.",
    packages=("sionna", "torch", *TRACING_PACKAGES),
)
_run_large_scale_model = replace(
    _run_model,
    module="fiveshades.oracle.tracing.uma_large_scale_process",
    crash_advice="Check the `sionna` extra, and the room for temporary files.",
)
LARGE_SCALE_FILE = "large-scale.npz"  # in the folder that its child process takes for the cache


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


def large_scale_pool(scenario: Scenario, progress: Progress | None = None) -> Pool:
    """Return the links without fast fading, each as one ray. They are drawn anew, and not kept."""
    check_model_range(scenario)
    _require_sionna()
    job = TraceJob(scenario, masts(scenario), force=True)
    total_links = len(job.masts) * scenario.tracing.pool_points
    with tempfile.TemporaryDirectory() as folder:
        _run_large_scale_model(job, total_links, progress, cache=Path(folder))
        return read_pool(Path(folder) / LARGE_SCALE_FILE)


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
    if ues.polarizations > 1:
        settings["ue_polarizations"] = ues.polarizations
    return settings


def uma_points(scenario: Scenario) -> Reals:
    """Return the positions of the pool's points: [point, xyz]."""
    return place_points(scenario).position_m


def _check_memory(scenario: Scenario) -> None:
    ray_bytes = 5 * 4 + 2 * 8 * scenario.ues.polarizations  # its float32 and complex64
    needed_bytes = 3 * _LINK_RAYS * ray_bytes * len(masts(scenario)) * scenario.tracing.pool_points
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
