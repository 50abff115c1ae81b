"""The messages of the fast engine and of a limited reach. Reading checks them, as in `convert`."""

import numpy as np

from fiveshades.basics import Bools, InputError
from fiveshades.model.estimation import MAX_GROUPS, Eigenpairs, Sketch
from fiveshades.model.radio import Factored
from fiveshades.wire.arrays import array_from_proto, array_to_proto
from fiveshades.wire.v1 import oracle_pb2, types_pb2


def sketch_to_proto(sketch: Sketch) -> types_pb2.Sketch:
    """As it is."""
    return types_pb2.Sketch(
        ranks=np.bincount(sketch.pairs.owner, minlength=sketch.pairs.victims).tolist(),
        rows=array_to_proto(sketch.pairs.rows),
        rests=array_to_proto(sketch.rests),
        grouped=sketch.grouped,
    )


def sketch_from_proto(message: types_pb2.Sketch) -> Sketch:
    """A sketch whose parts fit each other."""
    rows, rests = array_from_proto(message.rows), array_from_proto(message.rests)
    ranks, grouped = np.array(message.ranks, dtype=int), message.grouped
    if rows.ndim != 2 or not len(ranks) or len(rows) != ranks.sum():
        raise InputError("A sketch needs a rank for each victim, and so many rows [row, antenna].")
    entries = rows.shape[1] * (rows.shape[1] + 1) // 2
    if rests.shape[1:] != (entries,) or grouped > len(ranks):
        raise InputError(
            f"A sketch's rests are [group, {entries}], and are of at most its {len(ranks)} victims."
        )
    if not min(grouped, 1) <= len(rests) <= min(grouped, MAX_GROUPS):
        raise InputError(f"A sketch has 1 to {MAX_GROUPS} groups, and a victim in each.")
    owner = np.repeat(np.arange(len(ranks)), ranks)
    return Sketch(Eigenpairs(rows, owner, len(ranks)), rests, grouped)


def factored_to_proto(channel: Factored) -> oracle_pb2.FactoredChannels:
    """As they are."""
    mixes, rows = array_to_proto(channel.mixes), array_to_proto(channel.rows)
    return oracle_pb2.FactoredChannels(ranks=channel.ranks.tolist(), mixes=mixes, rows=rows)


def factored_from_proto(message: oracle_pb2.FactoredChannels) -> Factored:
    """From the oracle, which is trusted."""
    ranks = np.array(message.ranks, dtype=np.int64)
    return Factored(ranks, array_from_proto(message.mixes), array_from_proto(message.rows))


def subset_to_proto(known: Bools | None) -> types_pb2.Subset | None:
    """None stands for all UEs."""
    if known is None:
        return None
    return types_pb2.Subset(ues=len(known), members=np.packbits(known).tobytes())


def subset_from_proto(message: types_pb2.Subset) -> Bools:
    """[ue]."""
    bits = np.unpackbits(np.frombuffer(message.members, np.uint8))
    if len(message.members) != (message.ues + 7) // 8 or bits[message.ues :].any():
        raise InputError(f"A subset needs a bit for each of its {message.ues} UEs, and no more.")
    return bits[: message.ues].astype(bool)
