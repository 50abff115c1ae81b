"""Getting a scenario's pool, by tracing in a child process where needed."""

from fiveshades.basics import InputError
from fiveshades.oracle.cache import (
    TRACING_PACKAGES,
    cache_file,
    cached_files,
    find_pool,
    needs_nearby,
    trace_settings,
    untraced_masts,
)
from fiveshades.oracle.child import Child, Progress, job_of
from fiveshades.oracle.materials import assign_materials
from fiveshades.oracle.pool import Pool, read_masts, write_pool
from fiveshades.oracle.remote import Order, fill_on_cluster
from fiveshades.scenario import Position, Scenario, is_channel_file, masts, scene_xml

_run_tracer = Child(
    "fiveshades.oracle.tracer",
    "The ray tracer",
    "Check the scene; if memory ran out, lower tracing.rays.",
    TRACING_PACKAGES,
)


def ensure_pool(
    scenario: Scenario, progress: Progress | None = None, *, cluster: str | None = None
) -> Pool:
    """The cached or shipped pool, else a newly traced one."""
    return find_pool(scenario) or trace(scenario, progress, cluster=cluster)


def _keep_paths(scenario: Scenario, todo: list[Position]) -> None:
    """Where a wider trace lacks only what is nearby, its paths are what the tracer adds that to."""
    settings = trace_settings(scenario)
    for mast, file in cached_files(scenario, nearby=False).items():
        if mast in todo and file != (own := cache_file(settings, mast)):
            write_pool(read_masts([file], scenario.reach.radius_m), own)


def trace(
    scenario: Scenario,
    progress: Progress | None = None,
    *,
    force: bool = False,
    cluster: str | None = None,
) -> Pool:
    """Trace the masts that the cache lacks, or all of them, into the cache."""
    if is_channel_file(scenario.scene.source):
        raise InputError("This scenario runs on a channel file, so there is nothing to trace.")
    todo = masts(scenario) if force else untraced_masts(scenario)
    settings, progress = trace_settings(scenario), progress or (lambda *_: None)
    if todo:
        # Faults of the scene are told without the seconds that Sionna takes to load.
        scene = scenario.scene
        assign_materials(scene_xml(scene.source), scene, scenario.radio.carrier_hz)
        if not force:
            _keep_paths(scenario, todo)
        if cluster:
            from fiveshades.oracle.geometry import outdoor_points

            order = Order(_run_tracer, scenario, settings, outdoor_points(scenario), force)
            fill_on_cluster(cluster, order, todo, progress)
        else:
            links = (1 + needs_nearby(scenario)) * len(todo) * scenario.tracing.pool_points
            _run_tracer(job_of(scenario, todo, force), links, progress)
    if force:  # or paths of format 1 would still be preferred to the new ones
        for mast in todo:
            cache_file(settings, mast, arrivals=False).unlink(missing_ok=True)
    pool = find_pool(scenario)
    if pool is None:
        raise InputError("The scene's files changed while they were traced: trace again.")
    return pool
