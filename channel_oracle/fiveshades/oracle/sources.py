"""Where a scenario's channels come from: traced paths, UMa's rays, or a user's tensors."""

from fiveshades.oracle.child import Progress
from fiveshades.oracle.pool import Pool
from fiveshades.oracle.tensors import TensorFile, TensorWorld
from fiveshades.oracle.tracing import ensure_pool
from fiveshades.oracle.tracing import trace as trace_scene
from fiveshades.oracle.uma import uma_pool
from fiveshades.oracle.world import World
from fiveshades.scenario import UMA, Scenario, is_channel_file

Source = Pool | TensorFile
AnyWorld = World | TensorWorld


def open_source(
    scenario: Scenario, progress: Progress | None = None, *, cluster: str | None = None
) -> Source:
    """The source, traced first if need be: here, or on the Dask cluster at an address."""
    if is_channel_file(scenario.scene.source):
        return TensorFile.open(scenario)
    fill = uma_pool if scenario.scene.source == UMA else ensure_pool
    return fill(scenario, progress, cluster=cluster)


def trace(
    scenario: Scenario,
    progress: Progress | None = None,
    *,
    force: bool = False,
    cluster: str | None = None,
) -> Pool:
    """Put the paths of the masts that the cache lacks, or of all of them, into the cache."""
    fill = uma_pool if scenario.scene.source == UMA else trace_scene
    return fill(scenario, progress, force=force, cluster=cluster)


def make_world(scenario: Scenario, source: Source) -> AnyWorld:
    """What draws drops from a source."""
    return World(scenario, source) if isinstance(source, Pool) else TensorWorld(scenario, source)
