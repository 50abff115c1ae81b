"""Where a scenario's channels come from: traced paths, UMa's rays, or a user's tensors."""

from dataclasses import replace

from fiveshades.oracle.child import Progress
from fiveshades.oracle.drops import DropGenerator
from fiveshades.oracle.incumbents import incumbent_pools, trace_incumbents
from fiveshades.oracle.pool import Pool
from fiveshades.oracle.tensors import TensorDropGenerator, TensorFile
from fiveshades.oracle.tracing import ensure_pool
from fiveshades.oracle.tracing import trace as trace_scene
from fiveshades.oracle.uma import uma_pool
from fiveshades.scenario import UMA, Scenario, is_channel_file

Source = Pool | TensorFile
AnyDropGenerator = DropGenerator | TensorDropGenerator


def open_source(
    scenario: Scenario, progress: Progress | None = None, *, cluster: str | None = None
) -> Source:
    """The source, traced first if need be: here, or on the Dask cluster at an address."""
    if is_channel_file(scenario.scene.source):
        return TensorFile.open(scenario)
    fill = uma_pool if scenario.scene.source == UMA else ensure_pool
    incumbents = incumbent_pools(scenario, progress)  # first, as their faults show at once
    pool = fill(scenario, progress, cluster=cluster)
    return replace(pool, incumbents=incumbents) if incumbents else pool


def trace(
    scenario: Scenario,
    progress: Progress | None = None,
    *,
    force: bool = False,
    cluster: str | None = None,
) -> Pool:
    """Put the paths of the masts that the cache lacks, or of all of them, into the cache."""
    fill = uma_pool if scenario.scene.source == UMA else trace_scene
    trace_incumbents(scenario, progress, force=force)
    return fill(scenario, progress, force=force, cluster=cluster)


def make_drop_generator(scenario: Scenario, source: Source) -> AnyDropGenerator:
    """What draws drops from a source."""
    return (
        DropGenerator(scenario, source)
        if isinstance(source, Pool)
        else TensorDropGenerator(scenario, source)
    )
