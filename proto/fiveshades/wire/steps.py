"""The messages of simulated time, to the model's objects and back."""

import io
from typing import Any

import numpy as np

from fiveshades.basics import InputError
from fiveshades.model.estimation import Covariances, Sketch
from fiveshades.model.radio import Network, Transmissions
from fiveshades.model.sharing import ACTIVITY_LEVELS, Compressed, Policy, Terms
from fiveshades.model.timeline import (
    Arrays,
    ControlRequest,
    CoordinationMessage,
    ForeignCsi,
    OwnCsi,
    Plan,
    StepContext,
    Streams,
)
from fiveshades.wire.arrays import array_from_proto, array_to_proto
from fiveshades.wire.convert import (
    activity_to_bytes,
    compressed_to_proto,
    covariances_to_proto,
    disclosure_from_proto,
    schedule_from_proto,
    schedule_to_proto,
)
from fiveshades.wire.incumbents import (
    duty_from_proto,
    duty_to_proto,
    restraint_from_proto,
    restraint_to_proto,
)
from fiveshades.wire.reduced import (
    sketch_from_proto,
    sketch_to_proto,
    subset_from_proto,
    subset_to_proto,
)
from fiveshades.wire.v1 import timeline_pb2 as pb
from fiveshades.wire.v1.types_pb2 import Disclosure


def archive_of(arrays: Arrays) -> bytes:
    """As a NumPy archive."""
    named: dict[str, Any] = arrays
    np.savez_compressed(buffer := io.BytesIO(), **named)
    return buffer.getvalue()


def arrays_of(archive: bytes) -> Arrays:
    """No bytes are no arrays."""
    if not archive:
        return {}
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
        return dict(arrays)


def step_to_proto(claim: int, order: StepContext) -> pb.Step:
    """The policy is the directive's."""
    return pb.Step(claim=claim, step=order.step, since=order.since)


def order_from_proto(message: pb.Step, policy: Policy) -> StepContext:
    """Under the directive's policy."""
    return StepContext(message.step, policy, message.since)


def _disclosure(held: Covariances | Compressed) -> Disclosure:
    if isinstance(held, Compressed):
        return Disclosure(compressed=compressed_to_proto(held))
    if isinstance(held, Sketch):
        return Disclosure(sketch=sketch_to_proto(held))
    return Disclosure(covariances=covariances_to_proto(held))


def letter_to_proto(letter: CoordinationMessage) -> pb.Letter:
    """As it is."""
    plan = letter.plan
    return pb.Letter(
        sender=letter.sender,
        recipient=letter.recipient,
        sent=letter.sent,
        ues=letter.ues,
        covariances=map(_disclosure, letter.covariances.values()),
        schedule=schedule_to_proto(plan.schedule) if plan else None,
        serving_bs=plan.serving_bs.tolist() if plan else (),
        activity=b"" if letter.activity is None else activity_to_bytes(letter.activity),
        waiting=subset_to_proto(letter.waiting),
    )


def letter_from_proto(message: pb.Letter, network: Network) -> CoordinationMessage:
    """`DelayLine` checks whether it may cross."""
    stations, plan = network.stations_of(message.recipient), None
    if len(message.covariances) not in (0, len(stations)):
        raise InputError("A letter has covariances for all of the recipient's BSs, or for none.")
    if message.HasField("schedule"):
        plan = Plan(schedule_from_proto(message.schedule), np.array(message.serving_bs, dtype=int))
    covariances = (disclosure_from_proto(part).covariances for part in message.covariances)
    activity = np.frombuffer(message.activity, np.uint8) / ACTIVITY_LEVELS
    return CoordinationMessage(
        message.sender,
        message.recipient,
        message.sent,
        message.ues,
        dict(zip(stations, covariances, strict=False)),
        plan,
        activity if len(activity) else None,
        subset_from_proto(message.waiting) if message.HasField("waiting") else None,
    )


def streams_to_proto(streams: Streams) -> pb.Streams:
    """Return the message of what one BS sends."""
    return pb.Streams(
        bs=streams.bs,
        ues=streams.transmissions.ue.tolist(),
        beams=array_to_proto(streams.beams),
        expected_snr=streams.expected_snr.tolist(),
        restraint=restraint_to_proto(streams.restraint),
        cap_unmet=streams.cap_unmet,
    )


def streams_from_proto(message: pb.Streams, terms: Terms) -> Streams:
    """Return what one BS sends, in the band part that the terms give its operator."""
    ues = np.array(message.ues, dtype=int)
    band_part = terms.band_plan.part_of(int(terms.network.operator[message.bs]))
    return Streams(
        transmissions=Transmissions.one_per_ue(message.bs, band_part, np.zeros_like(ues), ues),
        beams=array_from_proto(message.beams),
        expected_snr=np.array(message.expected_snr),
        restraint=restraint_from_proto([message.restraint]),
        cap_unmet=message.cap_unmet,
    )


def _foreign_to_proto(csi: ForeignCsi) -> pb.Told:
    disclosure = _disclosure(csi.covariances)
    if csi.activity is not None:
        disclosure.activity = activity_to_bytes(csi.activity)
    if csi.schedule:
        disclosure.schedule.CopyFrom(schedule_to_proto(csi.schedule))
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


def command_to_proto(lease: int, request: ControlRequest) -> pb.Command:
    """Return the message of a RIC's request to one of its BSs."""
    message = pb.Command(
        step=step_to_proto(lease, request.context),
        serves=subset_to_proto(request.serves),
        active=subset_to_proto(request.active),
        foreign_active=filter(None, map(subset_to_proto, request.foreign_active)),
        duty=duty_to_proto(request.allowance),
    )
    if request.own is not None:
        message.own.CopyFrom(sketch_to_proto(Sketch.of_rows(request.own.pairs)))
        message.interference.extend(request.own.interference.tolist())
        if request.own.schedule:
            message.schedule.CopyFrom(schedule_to_proto(request.own.schedule))
    if request.foreign is not None:
        message.foreign.CopyFrom(pb.Command.Foreign(told=map(_foreign_to_proto, request.foreign)))
    return message


def command_from_proto(message: pb.Command, policy: Policy, network: Network) -> ControlRequest:
    """Return a RIC's request to one of its BSs, under the policy in force."""
    own = None
    if message.HasField("own"):
        own = OwnCsi(
            pairs=sketch_from_proto(message.own).pairs,
            interference=np.array(message.interference),
            schedule=schedule_from_proto(message.schedule)
            if message.HasField("schedule")
            else None,
        )
    foreign = None
    if message.HasField("foreign"):
        foreign = [_foreign_from_proto(told) for told in message.foreign.told]
    return ControlRequest(
        context=order_from_proto(message.step, policy),
        serves=subset_from_proto(message.serves),
        active=subset_from_proto(message.active),
        foreign_active=[subset_from_proto(subset) for subset in message.foreign_active],
        own=own,
        foreign=foreign,
        allowance=duty_from_proto(message.duty, network) if message.HasField("duty") else None,
    )
