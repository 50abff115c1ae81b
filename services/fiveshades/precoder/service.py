"""A BS's precoder: it holds covariances toward its BS, and forms beams from them."""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from fiveshades import wire
from fiveshades.basics import InputError
from fiveshades.model import BaseStation, Method, bs_csi
from fiveshades.model.estimation import PlainCovariances, Sketched, Victims, victims_of
from fiveshades.model.precoding import BsCsi
from fiveshades.model.radio import Network
from fiveshades.precoder.stepping import SteppingPrecoder
from fiveshades.runtime import WAIT_S, Context, Node, NotReady, Options, Refused
from fiveshades.scenario import method_of
from fiveshades.wire.v1 import precoder_pb2 as pb
from fiveshades.wire.v1 import precoder_pb2_grpc
from fiveshades.wire.v1.broker_pb2 import Epoch

_BATCH_BYTES = 2**20  # about; a cancelled call stops after the batch in hand
_MAX_BATCH = 64


def _check_sizes(network: Network, bs: int, group: Victims) -> None:
    """LAPACK trusts them."""
    shape = group.factors.shape
    expected = (group.patterns.shape[1], network.subbands, network.antennas_at(bs))
    if shape[:2] + shape[3:] != expected or not (group.factors.size or group.sketch):
        raise InputError(f"Factors of the shape {shape} do not fit the scenario.")
    if group.activity is not None and len(group.activity) != len(group.factors):
        raise InputError("`activity` needs an entry for each victim.")


class Precoder(SteppingPrecoder):
    """Configured by its RIC for one epoch at a time."""

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self._knowledge: dict[int, BsCsi] = {}  # by epoch
        self._own: dict[str, PlainCovariances] = {}  # the last of its operator's, by their id

    def _method(self, epoch: Epoch) -> Method:
        return method_of(self._node.options.scenario, wire.policy_from_proto(epoch))

    def _covariances(self, request: pb.ConfigureRequest) -> PlainCovariances | None:
        """The request's, or those that it names."""
        if covariances := wire.own_covariances_from_proto(request):
            self._own = {request.covariances_id: covariances}
        return self._own.get(request.covariances_id)

    async def forget_old_epochs(self) -> None:
        """What an earlier shade disclosed must not outlive it."""
        node = self._node
        while True:
            await node.changed.until(lambda: self._knowledge.keys() - {node.epoch.number})
            self._knowledge = {n: k for n, k in self._knowledge.items() if n == node.epoch.number}

    async def Configure(
        self, request: pb.ConfigureRequest, context: Context
    ) -> pb.ConfigureResponse:
        node = self._node
        if node.caller(context, "ric").operator != node.member.operator:
            raise Refused(f"{node.name} takes orders from its own operator's RIC only.")
        epoch = await node.at_epoch(request.epoch)
        parts = self._method(epoch).parts[node.member.operator]
        patterns = wire.schedule_from_proto(request.schedule).patterns
        if (covariances := self._covariances(request)) is None:
            return pb.ConfigureResponse(epoch=request.epoch, lacks_covariances=True)
        own = victims_of(covariances, patterns)
        disclosures = map(wire.disclosure_from_proto, request.disclosures)
        foreign = [disclosure.victims(node.network, node.member.bs) for disclosure in disclosures]
        for group in (own, *foreign):
            _check_sizes(node.network, node.member.bs, group)
        if bool(own.sketch) != isinstance(parts.estimator, Sketched):
            raise InputError(f"This policy takes {'factors' if own.sketch else 'a sketch'}.")
        if len(request.serves) != len(own.factors):
            raise InputError("`serves` needs an entry for each of the operator's UEs.")
        serves, interference = np.array(request.serves), np.array(request.interference)
        given = len(interference) == len(serves) and (interference >= 1).all()
        if parts.estimator.expects_interference and not given:
            raise InputError("`interference` needs an entry of at least 1 for each UE.")
        knowledge = bs_csi(parts, node.member.bs, serves, own, foreign, interference)
        if epoch.options.protect:
            knowledge = replace(
                knowledge, allowance=wire.allowance_from_proto(request.duty, node.network)
            )
        self._knowledge[request.epoch] = knowledge
        node.changed.fire()
        return pb.ConfigureResponse(epoch=request.epoch)

    async def FormBeams(
        self, request: pb.BeamsRequest, context: Context
    ) -> AsyncIterator[pb.BeamsResponse]:
        node, network = self._node, self._node.network
        node.caller(context, "evaluator")
        method = self._method(await node.at_epoch(request.epoch))
        if not await node.changed.until(lambda: request.epoch in self._knowledge, WAIT_S):
            raise NotReady("its RIC has not configured it")
        held = self._knowledge[request.epoch]
        width = 1 + len(method.terms.watched(node.member.operator))
        cases = np.array(request.cases, dtype=int).reshape(-1, width + method.terms.follows_passes)
        patterns = cases[:, :width][:, : 1 + len(held.foreign)]
        cases = np.column_stack([patterns, cases[:, width:] % network.moments])
        # Copies, so that the dense sums that they cache go when the call ends.
        own, *foreign = (
            replace(victims, in_use=used)
            for victims, used in zip_longest([held.own, *held.foreign], patterns.T)
        )
        csi = replace(held, own=own, foreign=foreign, memo={})
        station = await asyncio.to_thread(BaseStation, method, csi)
        case_bytes = 8 * network.layers * network.most_subbands * network.most_antennas
        step = min(max(_BATCH_BYTES // case_bytes, 1), _MAX_BATCH)
        for start in range(0, len(cases), step):
            beams = await asyncio.to_thread(station.beams_for_patterns, cases[start : start + step])
            yield pb.BeamsResponse(
                epoch=request.epoch,
                beams=wire.array_to_proto(beams.vectors),
                choices=beams.choices.ravel().tolist(),
                restraint=wire.protection_to_proto(beams.protection),
            )


async def serve(name: str, options: Options) -> None:
    """Run a precoder until cancelled."""
    node = Node(name, options)
    precoder = Precoder(node)
    register = partial(precoder_pb2_grpc.add_PrecoderServicer_to_server, precoder)
    await node.run(register, precoder.forget_old_epochs, precoder.forget_old_claims)
