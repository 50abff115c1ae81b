"""A RIC's rounds under the method `tuned`. Each request goes to the broker or over the air."""

import asyncio

from fiveshades import wire
from fiveshades.model import Operator
from fiveshades.model.sharing import Compressed, Terms
from fiveshades.model.tuned import OfferRequest, PriceRequest, Request, Rounds, Tuned
from fiveshades.runtime import Node, OracleClient
from fiveshades.wire.v1.broker_pb2 import Epoch, Offer


def _next_request(rounds: Rounds, answer: object) -> Request | Tuned:
    """Return what the rounds ask for after an answer, or their outcome."""
    try:
        return rounds.send(answer)
    except StopIteration as end:
        outcome: Tuned = end.value
        return outcome


async def _exchange_prices(
    node: Node, epoch: Epoch, terms: Terms, request: PriceRequest
) -> dict[int, list[Compressed]]:
    """Return one round's messages to each of the operator's BSs that gets any."""
    by_bs: dict[int, list[Compressed]] = {}
    if request.messages or terms.senders(node.member.operator):
        prices = wire.prices_to_proto(epoch.number, request.number, request.messages.items())
        for message in (await node.call_broker(node.broker.ExchangePrices, prices)).messages:
            by_bs.setdefault(message.bs, []).append(wire.compressed_from_proto(message.compressed))
    return by_bs


async def _answer(node: Node, epoch: Epoch, terms: Terms, request: Request) -> object:
    if isinstance(request, PriceRequest):
        return await _exchange_prices(node, epoch, terms, request)
    if isinstance(request, OfferRequest):
        gain, is_final = request.offer
        offer = Offer(
            epoch=epoch.number, round=request.number, gains=gain.tolist(), is_final=is_final
        )
        return (await node.call_broker(node.broker.Bargain, offer)).private_share
    return await OracleClient(node).probe(epoch, request)


async def take_rounds(node: Node, epoch: Epoch, terms: Terms, operator: Operator) -> Tuned:
    """Take an epoch's rounds in step with the other RICs, and return their outcome."""
    rounds = (await asyncio.to_thread(operator.rounds, terms)).run()
    answer = None
    while not isinstance(request := await asyncio.to_thread(_next_request, rounds, answer), Tuned):
        answer = await _answer(node, epoch, terms, request)
    return request
