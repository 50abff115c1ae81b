"""Getting the pool of a scenario with a 3D scene, by ray tracing where the cache lacks it."""

from fiveshades.basics import InputError
from fiveshades.oracle.cache import (
    TRACING_PACKAGES,
    cache_file,
    cached_files,
    find_pool,
    needs_path_changes,
    trace_settings,
    untraced_masts,
)
from fiveshades.oracle.pool import Pool, read_masts, write_pool
from fiveshades.oracle.scene import assign_materials
from fiveshades.oracle.tracing.child_process import ChildProcess, Progress, TraceJob
from fiveshades.oracle.tracing.on_cluster import trace_on_cluster
from fiveshades.scenario import Scenario, is_channel_file, masts, scene_xml

_run_tracer = ChildProcess(
    module="fiveshades.oracle.tracer",
    title="The ray tracer",
    crash_advice="Check the scene; if memory ran out, lower tracing.rays.",
    packages=TRACING_PACKAGES,
)


def find_or_trace_scene(
    scenario: Scenario, progress: Progress | None = None, *, cluster: str | None = None
) -> Pool:
    """Return the cached or shipped pool, or else a newly traced one."""
    return find_pool(scenario) or trace_scene(scenario, progress, cluster=cluster)


def trace_scene(
    scenario: Scenario,
    progress: Progress | None = None,
    *,
    force: bool = False,
    cluster: str | None = None,
) -> Pool:
    """Trace the masts that the cache lacks, or with `force` all of them, and return the pool."""
    if is_channel_file(scenario.scene.source):
        raise InputError("This scenario runs on a channel file, so there is nothing to trace.")
    job = TraceJob(scenario, masts(scenario) if force else untraced_masts(scenario), force)
    settings = trace_settings(scenario)
    if job.masts:
        # A fault of the scene shows here, without the seconds that Sionna takes to load.
        scene = scenario.scene
        assign_materials(scene_xml(scene.source), scene, scenario.radio.carrier_hz)
        if not force:
            _copy_paths_of_wider_traces(job)
        if cluster:
            from fiveshades.oracle.scene_geometry import outdoor_points

            points_m = outdoor_points(scenario)
            trace_on_cluster(cluster, _run_tracer, job, settings, points_m, progress)
        else:
            passes = 2 if needs_path_changes(scenario) else 1
            _run_tracer(job, passes * len(job.masts) * scenario.tracing.pool_points, progress)
    if force:  # or paths of format 1 would still be preferred to the new ones
        for mast in job.masts:
            cache_file(settings, mast, arrivals=False).unlink(missing_ok=True)
    pool = find_pool(scenario)
    if pool is None:
        raise InputError("The scene's files changed while they were traced: trace again.")
    return pool


def _copy_paths_of_wider_traces(job: TraceJob) -> None:
    """Reuse a trace to a wider radius that lacks only path changes: the tracer then adds those."""
    settings = trace_settings(job.scenario)
    for mast, file in cached_files(job.scenario, with_changes=False).items():
        target = cache_file(settings, mast)
        if mast in job.masts and file != target:
            write_pool(read_masts([file], job.scenario.reach.radius_m), target)
