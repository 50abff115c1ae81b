"""Arrays to messages and back. Reading checks everything that a sender could get wrong."""

from functools import cache

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints, Reals
from fiveshades.model.estimation import Covariances
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing import (
    ACTIVITY_LEVELS,
    Compressed,
    Disclosure,
    Policy,
    covariance_bytes,
    make_policy,
)
from fiveshades.wire.arrays import COMPLEX, finite_numbers
from fiveshades.wire.reduced import sketch_from_proto, subset_from_proto
from fiveshades.wire.v1 import broker_pb2, types_pb2


@cache
def _upper_entries(rank: int, antennas: int) -> Ints:
    return np.flatnonzero(np.triu(np.ones((rank, antennas))))


def covariances_to_proto(factors: Complexes) -> types_pb2.Covariances:
    """From upper-triangular factors [victim, subband, rank, antenna]."""
    victims, subbands, rank, antennas = factors.shape
    entries = _upper_entries(rank, antennas)
    upper = factors.reshape(victims, subbands, -1).take(entries, axis=2).astype(COMPLEX, copy=False)
    return types_pb2.Covariances(
        victims=victims, subbands=subbands, rank=rank, antennas=antennas, upper=upper.tobytes()
    )


def checked_triangles(message: types_pb2.Covariances) -> Complexes:
    """The factors' upper triangles: [victim, subband, entry]."""
    shape = (message.victims, message.subbands, message.rank, message.antennas)
    if not all(shape) or message.rank > message.antennas:
        raise InputError(
            f"Covariances cannot have the shape {shape}: every size is at least 1, and the rank "
            "at most the antennas."
        )
    upper = finite_numbers(message.upper, covariance_bytes(shape), "Covariances")
    return upper.reshape(message.victims, message.subbands, -1)


def covariances_from_proto(message: types_pb2.Covariances) -> Complexes:
    """Upper-triangular factors: [victim, subband, rank, antenna]."""
    upper, rank, antennas = checked_triangles(message), message.rank, message.antennas
    factors = np.zeros((*upper.shape[:2], rank, antennas), dtype=np.complex64)
    start = 0
    for row in range(rank):
        factors[:, :, row, row:] = upper[:, :, start : start + antennas - row]
        start += antennas - row
    return factors


def schedule_to_proto(schedule: Schedule) -> types_pb2.Schedule:
    """The patterns and shares."""
    return types_pb2.Schedule(
        ues=schedule.patterns.shape[1],
        patterns=np.packbits(schedule.patterns).tobytes(),
        shares=schedule.shares.tolist(),
    )


def schedule_from_proto(message: types_pb2.Schedule) -> Schedule:
    """A schedule whose shares are a distribution."""
    shares, bits = np.array(message.shares), len(message.shares) * message.ues
    if not bits or len(message.patterns) != (bits + 7) // 8:
        raise InputError(
            f"A schedule needs a bit for each of its {len(shares)} patterns and {message.ues} UEs, "
            f"at least one, but has {len(message.patterns)} bytes."
        )
    if not (((shares > 0) & (shares <= 1 + 1e-6)).all() and abs(shares.sum() - 1) <= 1e-6):
        raise InputError("A schedule's shares must be positive and sum to 1.")
    patterns = np.unpackbits(np.frombuffer(message.patterns, np.uint8), count=bits)
    return Schedule(patterns.astype(bool).reshape(len(shares), message.ues), shares)


def compressed_to_proto(message: Compressed) -> types_pb2.CompressedCovariances:
    """As it is."""
    return types_pb2.CompressedCovariances(**vars(message))


def compressed_from_proto(message: types_pb2.CompressedCovariances) -> Compressed:
    """`expand` checks it."""
    return Compressed(message.victims, message.step, message.floor, message.code)


def activity_to_bytes(activity: Reals) -> bytes:
    """A byte for each UE."""
    return np.round(activity * ACTIVITY_LEVELS).astype(np.uint8).tobytes()


def disclosure_from_proto(message: types_pb2.Disclosure) -> Disclosure:
    """With its covariances, in whichever form."""
    activity = np.frombuffer(message.activity, np.uint8) / ACTIVITY_LEVELS
    covariances: Covariances | Compressed
    if message.HasField("compressed"):
        covariances = compressed_from_proto(message.compressed)
    elif message.HasField("sketch"):
        covariances = sketch_from_proto(message.sketch)
    else:
        covariances = covariances_from_proto(message.covariances)
    return Disclosure(
        covariances,
        schedule_from_proto(message.schedule) if message.HasField("schedule") else None,
        activity if len(activity) else None,
        subset_from_proto(message.known) if message.HasField("known") else None,
    )


def policy_from_proto(epoch: broker_pb2.Epoch) -> Policy:
    """The epoch's policy."""
    options = {field.name: value for field, value in epoch.options.ListFields()}
    options |= {
        "operator_shades": dict(epoch.options.operator_shades),
        "cheaters": list(epoch.options.cheaters),
    }
    mu = epoch.mu if epoch.HasField("mu") else None
    return make_policy(epoch.shade, mu, epoch.xi if epoch.HasField("xi") else None, options)
