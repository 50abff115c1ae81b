"""A RIC's part in protecting the incumbents: its claim, and the division among its BSs."""

from fiveshades import wire
from fiveshades.model.incumbents import InterferenceAllowance, duties_of, operator_claims
from fiveshades.model.sharing import Terms
from fiveshades.runtime import Node, fetch_sights
from fiveshades.wire.v1.incumbents_pb2 import ClaimsRequest


async def fetch_duties(node: Node, epoch: int, terms: Terms) -> dict[int, InterferenceAllowance]:
    """By own BS. There are none unless the policy protects."""
    if not terms.options.protect:
        return {}
    stations = node.network.stations_of(node.member.operator)
    sights = {bs: await fetch_sights(node, bs) for bs in stations}
    request = ClaimsRequest(epoch=epoch, claims=operator_claims(terms, sights).ravel().tolist())
    granted = await node.peers.call("broker", node.broker.DivideLimits, request)
    return duties_of(terms, sights, wire.ratios_from_proto(granted.allowance, node.network))
