"""What services ask the oracle about the incumbents, if the scenario has any."""

from fiveshades import wire
from fiveshades.basics import Complexes
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.runtime.node import Node
from fiveshades.wire.v1.incumbents_pb2 import IncumbentsRequest
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub


async def fetch_channels(node: Node, seed: int, bs: int) -> list[Complexes]:
    """The true ones from a BS, for the evaluator."""
    if not node.options.scenario.incumbents:
        return []
    ask = OracleStub(node.peers.channel("oracle")).GetIncumbentChannels
    answer = await node.peers.call("oracle", ask, IncumbentsRequest(bs=bs, seed=seed))
    return list(map(wire.array_from_proto, answer.channels))


async def fetch_sights(node: Node, bs: int) -> list[IncumbentGainMap]:
    """A BS's map."""
    if not node.options.scenario.incumbents:
        return []
    ask = OracleStub(node.peers.channel("oracle")).GetSights
    answer = await node.peers.call("oracle", ask, IncumbentsRequest(bs=bs))
    return list(map(wire.gain_map_from_proto, answer.sights))
