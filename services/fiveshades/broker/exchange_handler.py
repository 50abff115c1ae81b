"""The handling of operators' messages in an epoch: waiting for senders, and the audit log.

`Exchange` stores the messages, and `ExchangeRules` decides which may cross the broker.
"""

from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager
from functools import partial

import numpy as np

from fiveshades import wire
from fiveshades.basics import InputError, Reals
from fiveshades.broker.audit import audit_entry, bytes_by_kind, covariance_kind
from fiveshades.broker.exchange import Exchange
from fiveshades.broker.state import BrokerState
from fiveshades.model.sharing import Compressed, Detail, NotAllowed, Offer
from fiveshades.runtime import WAIT_S, NotReady, Refused, Superseded
from fiveshades.wire.v1 import broker_pb2 as pb
from fiveshades.wire.v1.types_pb2 import Disclosure

# These payloads go to whole operators, while covariances are addressed to one BS.
_TIMING_PAYLOADS = {"schedule": Detail.SCHEDULE, "activity": Detail.ACTIVITY}
_DOUBLE_BYTES = 8


def _published_kind(exchange: Exchange, sender: int, request: pb.PublishRequest) -> str:
    """Return the audit log's name for a request's payload, even if that will be refused."""
    payload = str(request.WhichOneof("payload"))
    if payload in _TIMING_PAYLOADS:
        return payload
    detail = exchange.terms.addressed(sender).get(request.bs, Detail.NONE)
    victims = max(
        request.covariances.victims, request.compressed.victims, len(request.sketch.ranks)
    )
    return covariance_kind(detail > Detail.SUM or victims > 1)


def _accept(exchange: Exchange, sender: int, request: pb.PublishRequest) -> int:
    """Put a request's payload into the exchange, and return its size in bytes."""
    known_ues = request.known if request.HasField("known") else None
    match request.WhichOneof("payload"):
        case "schedule":
            return exchange.publish_schedule(sender, request.schedule)
        case "activity":
            return exchange.publish_activity(sender, Disclosure(activity=request.activity))
        case "compressed":
            return exchange.publish_compressed(sender, request.bs, request.compressed, known_ues)
        case "sketch":
            return exchange.publish_sketch(sender, request.bs, request.sketch, known_ues)
        case _:
            return exchange.publish_covariances(sender, request.bs, request.covariances, known_ues)


class ExchangeHandler:
    """The handler of the RICs' calls in an epoch. The servicer has identified the operator."""

    def __init__(self, state: BrokerState) -> None:
        self._state = state
        self._audit_entry = partial(audit_entry, state.network)

    @asynccontextmanager
    async def _auditing_refusals(self, operator: int, kind: str) -> AsyncIterator[None]:
        """Record in the audit log if the block refuses the operator's message."""
        try:
            yield
        except (Refused, InputError) as error:
            entry = self._audit_entry(self._state.epoch_number, "refused", kind, sender=operator)
            await self._state.store.add_audit_entries([entry])
            if isinstance(error, NotAllowed):
                raise Refused(str(error)) from error
            raise

    async def _wait_for(self, epoch: int, awaited: Callable[[], list[str]]) -> None:
        """Wait until no operator is awaited. If that takes long, the caller is to ask again."""
        state = self._state
        await state.changed.until(lambda: state.epoch_number != epoch or not awaited(), WAIT_S)
        state.exchange(epoch)  # raises if the epoch has ended
        if names := awaited():
            raise NotReady(f"waiting for {', '.join(names)}")

    async def publish(self, sender: int, request: pb.PublishRequest) -> None:
        """Accept one part of an operator's disclosure, and log it once for each recipient."""
        exchange = self._state.exchange(request.epoch)
        kind = _published_kind(exchange, sender, request)
        async with self._auditing_refusals(sender, kind):
            size_bytes = _accept(exchange, sender, request)
        if kind in _TIMING_PAYLOADS:
            bs = None
            recipients = exchange.terms.recipients(sender, _TIMING_PAYLOADS[kind])
        else:
            bs = request.bs
            recipients = [exchange.rules.operator_of(bs)]
        self._state.changed.fire()
        await self._state.store.add_audit_entries(
            self._audit_entry(
                request.epoch,
                "published",
                kind,
                sender=sender,
                recipient=recipient,
                bs=bs,
                size_bytes=size_bytes,
            )
            for recipient in recipients
        )

    async def wait_for_disclosures(
        self, epoch: int, bs: int, *, covariances: bool, timing: bool
    ) -> list[Disclosure]:
        """Return those parts of what is addressed to a BS, once all senders have published.

        `timing` stands for the senders' schedules or activity.
        """
        exchange = self._state.exchange(epoch)
        await self._wait_for(epoch, partial(exchange.awaited, bs, covariances, timing))
        return exchange.disclosures(bs, covariances, timing)

    async def deliver(self, recipient: int, request: pb.FetchRequest) -> list[Disclosure]:
        """Return the disclosures for one of an operator's BSs, and log their delivery."""
        state = self._state
        exchange = state.exchange(request.epoch)
        async with self._auditing_refusals(recipient, "fetch"):
            exchange.authorize_fetch(recipient, request.bs)
        disclosures = await self.wait_for_disclosures(
            request.epoch,
            request.bs,
            covariances=request.part != request.PART_TIMING,
            timing=request.part != request.PART_COVARIANCES,
        )
        entries = []
        for disclosure in disclosures:
            detail = exchange.terms.detail(disclosure.operator, recipient)
            for kind, size_bytes in bytes_by_kind(disclosure, detail).items():
                entry = self._audit_entry(
                    request.epoch,
                    "delivered",
                    kind,
                    sender=disclosure.operator,
                    recipient=recipient,
                    bs=request.bs,
                    size_bytes=size_bytes,
                )
                entries.append(entry)
        # The delivery is logged before the answer, so that nothing leaves unrecorded.
        await state.store.add_audit_entries(entries)
        if state.epoch_number != request.epoch:
            raise Superseded(f"epoch {request.epoch} has ended")
        return disclosures

    async def _log_priced(
        self, epoch: int, action: str, messages: Iterable[tuple[int, int, Compressed]]
    ) -> None:
        """Log priced covariances, each of which comes with its sender and its BS."""
        await self._state.store.add_audit_entries(
            self._audit_entry(
                epoch,
                action,
                covariance_kind(is_per_ue=False),
                sender=sender,
                recipient=self._state.network.operator[bs],
                bs=bs,
                size_bytes=message.nbytes,
            )
            for sender, bs, message in messages
        )

    async def exchange_prices(self, operator: int, request: pb.Prices) -> pb.Prices:
        """Take an operator's messages of one round, and return those for its BSs."""
        state = self._state
        rounds = state.exchange(request.epoch).rounds
        async with self._auditing_refusals(operator, covariance_kind(is_per_ue=False)):
            sent = {
                each.bs: wire.compressed_from_proto(each.compressed) for each in request.messages
            }
            is_new = rounds.add_messages(operator, request.round, sent)
        state.changed.fire()
        if is_new:
            published = ((operator, bs, message) for bs, message in sent.items())
            await self._log_priced(request.epoch, "published", published)

        await self._wait_for(request.epoch, partial(rounds.awaited_senders, request.round))
        delivery = rounds.delivery(operator, request.round)
        await self._log_priced(request.epoch, "delivered", delivery)
        state.exchange(request.epoch)  # raises if the epoch has ended in the meantime
        addressed = ((bs, message) for _, bs, message in delivery)
        return wire.prices_to_proto(request.epoch, request.round, addressed)

    async def bargain(self, operator: int, request: pb.Offer) -> float:
        """Take an operator's offer, and return the private share once all have made theirs."""
        state = self._state
        rounds = state.exchange(request.epoch).rounds
        offer = Offer(np.array(request.gains), request.is_final)
        async with self._auditing_refusals(operator, "offer"):
            is_new = rounds.add_offer(operator, request.round, offer)
        state.changed.fire()
        if is_new:
            entry = self._audit_entry(
                request.epoch, "published", "offer", sender=operator, size_bytes=offer.nbytes
            )
            await state.store.add_audit_entries([entry])
        await self._wait_for(request.epoch, partial(rounds.awaited_offers, request.round))
        return rounds.agreed_share(request.round)

    async def divide_limits(self, operator: int, epoch: int, demands: Sequence[float]) -> Reals:
        """Take an operator's demands on the incumbents' limits, and return its allowance.

        The allowance is [incumbent, moment], and is known once every operator has asked.
        """
        state = self._state
        division = state.exchange(epoch).division
        async with self._auditing_refusals(operator, "claim"):
            division.add_demands(operator, demands)
        state.changed.fire()
        await self._wait_for(epoch, division.awaited)
        entry = self._audit_entry(
            epoch, "published", "claim", sender=operator, size_bytes=_DOUBLE_BYTES * len(demands)
        )
        await state.store.add_audit_entries([entry])
        return division.allowance(operator)
