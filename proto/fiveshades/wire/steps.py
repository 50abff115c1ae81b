"""The conversion of the objects of simulated time to protobuf messages and back.

On the wire a lease is a `claim`, a coordination message a `Letter`, foreign CSI a `Told`, and a
control request a `Command`.
"""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import InputError
from fiveshades.model.estimation import Sketch
from fiveshades.model.radio import PRIVATE_PART, Network, Transmissions
from fiveshades.model.sharing import Disclosure, Policy, Terms
from fiveshades.model.timeline import (
    ControlRequest,
    CoordinationMessage,
    ForeignCsi,
    OwnCsi,
    Plan,
    StepContext,
    Streams,
)
from fiveshades.wire.arrays import (
    array_from_proto,
    array_to_proto,
    subset_from_proto,
    subset_to_proto,
)
from fiveshades.wire.covariances import sketch_from_proto, sketch_to_proto
from fiveshades.wire.disclosures import (
    activity_from_bytes,
    activity_to_bytes,
    disclosure_from_proto,
    disclosure_to_proto,
    schedule_from_proto,
    schedule_to_proto,
)
from fiveshades.wire.incumbents import (
    allowance_from_proto,
    allowance_to_proto,
    protection_from_proto,
    protection_to_proto,
)
from fiveshades.wire.reports import reports_from_proto, reports_to_proto
from fiveshades.wire.rounds import tuning_from_bytes, tuning_to_bytes
from fiveshades.wire.v1 import timeline_pb2 as pb


def step_to_proto(lease: int, context: StepContext) -> pb.Step:
    """Return the message of a step. It has no policy, since every service knows the epoch's."""
    return pb.Step(claim=lease, step=context.step, since=context.since)


def step_from_proto(message: pb.Step, policy: Policy) -> StepContext:
    """Return a message's step, under the policy in force."""
    return StepContext(message.step, policy, message.since)


def coordination_to_proto(message: CoordinationMessage) -> pb.Letter:
    """Return a coordination message as it crosses the broker."""
    plan = message.plan
    return pb.Letter(
        sender=message.sender,
        recipient=message.recipient,
        sent=message.sent,
        ues=message.ues,
        covariances=[
            disclosure_to_proto(Disclosure(covariances))
            for covariances in message.covariances.values()
        ],
        schedule=schedule_to_proto(plan.schedule) if plan else None,
        serving_bs=plan.serving_bs.tolist() if plan else (),
        activity=activity_to_bytes(message.activity),
        waiting=subset_to_proto(message.has_data),
    )


def coordination_from_proto(message: pb.Letter, network: Network) -> CoordinationMessage:
    """Return a coordination message. Whether it may cross is for the `DelayLine` to check."""
    stations = network.stations_of(message.recipient)
    if len(message.covariances) not in (0, len(stations)):
        raise InputError("A message has covariances for all of the recipient's BSs, or for none.")
    plan = None
    if message.HasField("schedule"):
        plan = Plan(schedule_from_proto(message.schedule), np.array(message.serving_bs, dtype=int))
    covariances = (disclosure_from_proto(part).covariances for part in message.covariances)
    return CoordinationMessage(
        sender=message.sender,
        recipient=message.recipient,
        sent=message.sent,
        ues=message.ues,
        covariances=dict(zip(stations, covariances, strict=False)),
        plan=plan,
        activity=activity_from_bytes(message.activity),
        has_data=subset_from_proto(message.waiting) if message.HasField("waiting") else None,
    )


def streams_to_proto(streams: Streams) -> pb.Streams:
    """Return the message of what one BS sends."""
    return pb.Streams(
        bs=streams.bs,
        ues=streams.transmissions.ue.tolist(),
        beams=array_to_proto(streams.beams),
        expected_snr=streams.expected_snr.tolist(),
        restraint=protection_to_proto(streams.protection),
        cap_unmet=streams.cap_unmet,
        private_streams=int((streams.transmissions.band_part == PRIVATE_PART).sum()),
        predictions=() if streams.predictions is None else streams.predictions.ravel().tolist(),
    )


def _zone_streams(
    bs: int, is_private: bool, stream_ues: Sequence[int], terms: Terms
) -> Transmissions:
    """Return a BS's streams in one zone, from the UE of each."""
    ues, ranks = np.unique(np.array(stream_ues, dtype=int), return_counts=True)
    if ranks.max(initial=1) > terms.network.ue_streams or list(stream_ues) != sorted(stream_ues):
        raise InputError(
            f"Streams must be in the order of their UEs, with at most {terms.network.ue_streams} "
            "for each."
        )
    band_part = terms.band_plan.part_of(int(terms.network.operator[bs]))
    allocation = np.full(len(ues), int(is_private))
    served = Transmissions.one_per_ue(
        bs, PRIVATE_PART if is_private else band_part, allocation, ues
    )
    return served.with_ranks(ranks)


def streams_from_proto(message: pb.Streams, terms: Terms) -> Streams:
    """Return what one BS sends, in the band parts that the terms give its operator."""
    if message.private_streams > len(message.ues) * bool(terms.private_share):
        raise InputError("Only a private share has private streams, which are among all streams.")
    shared_streams = len(message.ues) - message.private_streams
    shared = _zone_streams(message.bs, False, message.ues[:shared_streams], terms)
    private = _zone_streams(message.bs, True, message.ues[shared_streams:], terms)
    predictions = (
        np.reshape(message.predictions, (len(message.ues), -1)) if message.predictions else None
    )
    return Streams(
        transmissions=Transmissions.joined([shared, private]),
        beams=array_from_proto(message.beams),
        expected_snr=np.array(message.expected_snr),
        protection=protection_from_proto([message.restraint]),
        cap_unmet=message.cap_unmet,
        predictions=predictions,
    )


def _foreign_to_proto(csi: ForeignCsi) -> pb.Told:
    disclosure = disclosure_to_proto(Disclosure(csi.covariances, csi.schedule, csi.activity))
    return pb.Told(disclosure=disclosure, ues=csi.ues, scheduled=csi.is_scheduled)


def _foreign_from_proto(message: pb.Told) -> ForeignCsi:
    disclosure = disclosure_from_proto(message.disclosure)
    return ForeignCsi(
        covariances=disclosure.covariances,
        ues=message.ues,
        activity=disclosure.activity,
        is_scheduled=message.scheduled,
        schedule=disclosure.schedule,
    )


def control_to_proto(lease: int, request: ControlRequest) -> pb.Command:
    """Return the message of a RIC's request to one of its BSs."""
    message = pb.Command(
        step=step_to_proto(lease, request.context),
        serves=subset_to_proto(request.serves),
        active=subset_to_proto(request.active),
        foreign_active=filter(None, map(subset_to_proto, request.foreign_active)),
        duty=allowance_to_proto(request.allowance),
        reports=reports_to_proto(request.own.reports if request.own else None),
    )
    if request.own is not None:
        message.own.CopyFrom(sketch_to_proto(Sketch.of_rows(request.own.pairs)))
        message.interference.extend(request.own.interference.tolist())
        message.tuning = tuning_to_bytes(request.own.tuning)
        if request.own.schedule:
            message.schedule.CopyFrom(schedule_to_proto(request.own.schedule))
    if request.foreign is not None:
        message.foreign.CopyFrom(pb.Command.Foreign(told=map(_foreign_to_proto, request.foreign)))
    return message


def control_from_proto(message: pb.Command, policy: Policy, network: Network) -> ControlRequest:
    """Return a RIC's request to one of its BSs, under the policy in force."""
    own = foreign = allowance = None
    if message.HasField("own"):
        schedule = schedule_from_proto(message.schedule) if message.HasField("schedule") else None
        pairs = sketch_from_proto(message.own).pairs
        reports = reports_from_proto(message.reports)
        tuning = tuning_from_bytes(message.tuning, network, pairs.victims)
        own = OwnCsi(pairs, np.array(message.interference), schedule, reports, tuning)
    if message.HasField("foreign"):
        foreign = [_foreign_from_proto(csi) for csi in message.foreign.told]
    if message.HasField("duty"):
        allowance = allowance_from_proto(message.duty, network)
    return ControlRequest(
        context=step_from_proto(message.step, policy),
        serves=subset_from_proto(message.serves),
        active=subset_from_proto(message.active),
        foreign_active=[subset_from_proto(subset) for subset in message.foreign_active],
        own=own,
        foreign=foreign,
        allowance=allowance,
    )
