"""The messages of simulated time, to the model's objects and back."""

import io
from typing import Any

import numpy as np

from fiveshades.basics import Bools, InputError
from fiveshades.model.estimation import Covariances, Sketch
from fiveshades.model.radio import Network
from fiveshades.model.sharing import ACTIVITY_LEVELS, Compressed, Policy
from fiveshades.model.timeline import (
    Arrays,
    ControlRequest,
    CoordinationMessage,
    ForeignCsi,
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
    """As they are."""
    return pb.Streams(
        bs=streams.bs,
        ues=streams.ues.tolist(),
        beams=array_to_proto(streams.beams),
        expected_snr=streams.expected_snr.tolist(),
        restraint=restraint_to_proto(streams.restraint),
    )


def streams_from_proto(message: pb.Streams) -> Streams:
    """As they are."""
    ues, beams = np.array(message.ues, dtype=int), array_from_proto(message.beams)
    restraint = restraint_from_proto([message.restraint])
    return Streams(message.bs, ues, beams, np.array(message.expected_snr), restraint)


def _told_to_proto(told: ForeignCsi) -> pb.Told:
    disclosure = _disclosure(told.covariances)
    disclosure.activity = b"" if told.activity is None else activity_to_bytes(told.activity)
    return pb.Told(disclosure=disclosure, ues=told.ues, scheduled=told.is_scheduled)


def _told_from_proto(message: pb.Told) -> ForeignCsi:
    disclosure = disclosure_from_proto(message.disclosure)
    return ForeignCsi(disclosure.covariances, message.ues, disclosure.activity, message.scheduled)


def command_to_proto(claim: int, command: ControlRequest) -> pb.Command:
    """As it is."""
    foreign = command.foreign
    return pb.Command(
        step=step_to_proto(claim, command.order),
        serves=subset_to_proto(command.serves),
        active=subset_to_proto(command.active),
        foreign_active=filter(None, map(subset_to_proto, command.foreign_active)),
        own=sketch_to_proto(Sketch.of_rows(command.own)) if command.own else None,
        foreign=None if foreign is None else pb.Command.Foreign(told=map(_told_to_proto, foreign)),
        duty=duty_to_proto(command.duty),
    )


def command_from_proto(message: pb.Command, policy: Policy, network: Network) -> ControlRequest:
    """Under the directive's policy."""
    foreign_active: list[Bools] = list(map(subset_from_proto, message.foreign_active))
    return ControlRequest(
        order_from_proto(message.step, policy),
        subset_from_proto(message.serves),
        subset_from_proto(message.active),
        foreign_active,
        sketch_from_proto(message.own).pairs if message.HasField("own") else None,
        list(map(_told_from_proto, message.foreign.told)) if message.HasField("foreign") else None,
        duty_from_proto(message.duty, network) if message.HasField("duty") else None,
    )
