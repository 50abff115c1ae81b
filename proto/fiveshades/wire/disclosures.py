"""The conversion of policies, schedules and disclosures to protobuf messages and back.

Reading checks everything that a sender could get wrong.
"""

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing import (
    ACTIVITY_LEVELS,
    BARGAIN,
    Disclosure,
    Options,
    Policy,
    make_policy,
)
from fiveshades.wire.arrays import subset_from_proto, subset_to_proto
from fiveshades.wire.covariances import covariance_fields, covariances_from_proto
from fiveshades.wire.v1 import broker_pb2
from fiveshades.wire.v1 import types_pb2 as pb
from fiveshades.wire.v1.broker_pb2 import Epoch

_SHARE_TOLERANCE = 1e-6


def options_to_proto(options: Options) -> broker_pb2.Options:
    """Return the message of a policy's options."""
    fields = options.model_dump()
    if options.private_share == BARGAIN:
        fields |= {"private_share": 0, "bargain": True}
    return broker_pb2.Options(**fields)


def policy_from_proto(epoch: Epoch) -> Policy:
    """Return an epoch's policy."""
    options = {field.name: value for field, value in epoch.options.ListFields()}
    options["operator_shades"] = dict(epoch.options.operator_shades)
    options["cheaters"] = list(epoch.options.cheaters)
    if options.pop("bargain", False):
        options["private_share"] = BARGAIN
    mu = epoch.mu if epoch.HasField("mu") else None
    xi = epoch.xi if epoch.HasField("xi") else None
    return make_policy(epoch.shade, mu, xi, options)


def schedule_to_proto(schedule: Schedule) -> pb.Schedule:
    """Return the message of a schedule's patterns and shares."""
    return pb.Schedule(
        ues=schedule.patterns.shape[1],
        patterns=np.packbits(schedule.patterns).tobytes(),
        shares=schedule.shares.tolist(),
        private_share=schedule.private_share,
    )


def schedule_from_proto(message: pb.Schedule) -> Schedule:
    """Return a message's schedule, whose shares must be a distribution."""
    shares = np.array(message.shares)
    bits = len(shares) * message.ues
    if not bits or len(message.patterns) != (bits + 7) // 8:
        raise InputError(
            f"A schedule needs a bit for each of its {len(shares)} patterns and {message.ues} UEs, "
            f"at least one, but has {len(message.patterns)} bytes."
        )
    are_in_range = ((shares > 0) & (shares <= 1 + _SHARE_TOLERANCE)).all()
    if not (are_in_range and abs(shares.sum() - 1) <= _SHARE_TOLERANCE):
        raise InputError("A schedule's shares must be positive and sum to 1.")
    patterns = np.unpackbits(np.frombuffer(message.patterns, np.uint8), count=bits)
    members = patterns.astype(bool).reshape(len(shares), message.ues)
    schedule = Schedule(members, shares, private_share=message.private_share)
    has_halves = message.private_share in (0, 1) or not len(shares) % 2
    private_share = shares @ schedule.is_private
    if not (has_halves and abs(private_share - message.private_share) <= _SHARE_TOLERANCE):
        raise InputError("The second half of a schedule's patterns must have its private share.")
    return schedule


def activity_to_bytes(activity: Reals | None) -> bytes:
    """Return each UE's activity as a byte, or no bytes if there is no activity."""
    if activity is None:
        return b""
    return np.round(activity * ACTIVITY_LEVELS).astype(np.uint8).tobytes()


def activity_from_bytes(levels: bytes) -> Reals | None:
    """Return each UE's activity from 0 to 1, or None if there are no bytes."""
    return np.frombuffer(levels, np.uint8) / ACTIVITY_LEVELS if levels else None


def disclosure_to_proto(disclosure: Disclosure) -> pb.Disclosure:
    """Return the message of a disclosure, without its sender."""
    return pb.Disclosure(
        **covariance_fields(disclosure.covariances),
        schedule=schedule_to_proto(disclosure.schedule) if disclosure.schedule else None,
        activity=activity_to_bytes(disclosure.activity),
        known=subset_to_proto(disclosure.known),
    )


def disclosure_from_proto(message: pb.Disclosure) -> Disclosure:
    """Return a message's disclosure."""
    return Disclosure(
        covariances_from_proto(message),
        schedule_from_proto(message.schedule) if message.HasField("schedule") else None,
        activity_from_bytes(message.activity),
        subset_from_proto(message.known) if message.HasField("known") else None,
    )
