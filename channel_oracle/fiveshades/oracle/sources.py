"""Where a scenario's channels come from: traced paths, or a user's tensors."""

from fiveshades.oracle.pool import Pool
from fiveshades.oracle.tensors import TensorFile, TensorWorld
from fiveshades.oracle.tracing import Progress, ensure_pool
from fiveshades.oracle.world import World
from fiveshades.scenario import Scenario, is_channel_file

Source = Pool | TensorFile
AnyWorld = World | TensorWorld


def open_source(scenario: Scenario, progress: Progress | None = None) -> Source:
    """The source, traced first if need be."""
    if is_channel_file(scenario.scene.source):
        return TensorFile.open(scenario)
    return ensure_pool(scenario, progress)


def make_world(scenario: Scenario, source: Source) -> AnyWorld:
    """What draws drops from a source."""
    return World(scenario, source) if isinstance(source, Pool) else TensorWorld(scenario, source)
