"""The sources of a scenario's channels: traced paths, UMa's rays, or a user's channel file."""

from dataclasses import replace

from fiveshades.oracle.drops import DropGenerator, FileDropGenerator, TensorFile
from fiveshades.oracle.incumbents import incumbent_pools, trace_incumbents
from fiveshades.oracle.pool import Pool
from fiveshades.oracle.tracing import Progress, find_or_trace_scene, trace_scene, uma_pool
from fiveshades.scenario import UMA, Scenario, is_channel_file

Source = Pool | TensorFile
AnyDropGenerator = DropGenerator | FileDropGenerator


def open_source(
    scenario: Scenario, progress: Progress | None = None, *, cluster: str | None = None
) -> Source:
    """Return the scenario's source of channels, after tracing whatever the cache lacks.

    `cluster` is the address of a Dask scheduler whose workers trace in place of this machine.
    """
    if is_channel_file(scenario.scene.source):
        return TensorFile.open(scenario)
    get_pool = uma_pool if scenario.scene.source == UMA else find_or_trace_scene
    incumbents = incumbent_pools(scenario, progress)  # first, as their faults show at once
    pool = get_pool(scenario, progress, cluster=cluster)
    return replace(pool, incumbents=incumbents) if incumbents else pool


def trace(
    scenario: Scenario,
    progress: Progress | None = None,
    *,
    force: bool = False,
    cluster: str | None = None,
) -> Pool:
    """Trace the masts that the cache lacks, or with `force` all of them, and return the pool."""
    fill_cache = uma_pool if scenario.scene.source == UMA else trace_scene
    trace_incumbents(scenario, progress, force=force)
    return fill_cache(scenario, progress, force=force, cluster=cluster)


def make_drop_generator(scenario: Scenario, source: Source) -> AnyDropGenerator:
    """Return the generator that draws the scenario's drops from this kind of source."""
    if isinstance(source, Pool):
        return DropGenerator(scenario, source)
    return FileDropGenerator(scenario, source)
