"""A RIC's part in protecting the incumbents: its claim, and the division among its BSs."""

from fiveshades import wire
from fiveshades.model.protection import Duty, duties_of, operator_claims
from fiveshades.model.sharing import Terms
from fiveshades.runtime import Node
from fiveshades.wire.v1.incumbents_pb2 import ClaimsRequest, IncumbentsRequest
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub


async def fetch_duties(node: Node, epoch: int, terms: Terms) -> dict[int, Duty]:
    """By own BS. There are none unless the policy protects."""
    if not terms.options.protect:
        return {}
    peers, sights = node.peers, {}
    for bs in node.network.stations_of(node.member.operator):
        ask = OracleStub(peers.channel("oracle")).GetSights
        answer = await peers.call("oracle", ask, IncumbentsRequest(bs=bs))
        sights[bs] = list(map(wire.sight_from_proto, answer.sights))
    request = ClaimsRequest(epoch=epoch, claims=operator_claims(terms, sights).ravel().tolist())
    granted = await peers.call("broker", node.broker.DivideLimits, request)
    return duties_of(terms, sights, wire.ratios_from_proto(granted.allowance, node.network))
