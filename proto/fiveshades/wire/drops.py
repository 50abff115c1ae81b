"""The conversion of the oracle's drops and channels to protobuf messages and back.

The oracle is trusted, so reading checks little.
"""

import numpy as np

from fiveshades.basics import Ints
from fiveshades.model.radio import Drop, FactoredChannel, Neighbourhoods
from fiveshades.wire.arrays import array_from_proto, array_to_proto
from fiveshades.wire.v1 import oracle_pb2 as pb


def known_ues_from_proto(message: pb.DropResponse) -> list[Ints]:
    """Return the UEs that each BS knows. The list is empty if every BS knows all."""
    return [np.array(neighbourhood.ues, dtype=int) for neighbourhood in message.known]


def drop_from_proto(message: pb.DropResponse, seed: int) -> Drop:
    """Return the whole drop, which the oracle gives to the evaluator alone."""
    reach = None
    if message.known:
        far_w = np.reshape(message.far_w, (len(message.ids), -1))
        reach = Neighbourhoods(tuple(known_ues_from_proto(message)), far_w)
    return Drop(
        seed,
        np.array(message.serving_bs),
        np.reshape(message.position_m, (-1, 3)),
        np.array(message.ids),
        tuple(message.warnings),
        np.array(message.speed_mps),
        reach,
    )


def factored_to_proto(channel: FactoredChannel) -> pb.FactoredChannels:
    """Return the message of the fast engine's channels."""
    return pb.FactoredChannels(
        ranks=channel.ranks.tolist(),
        mixes=array_to_proto(channel.mixes),
        rows=array_to_proto(channel.rows),
    )


def factored_from_proto(message: pb.FactoredChannels) -> FactoredChannel:
    """Return the fast engine's channels."""
    ranks = np.array(message.ranks, dtype=np.int64)
    return FactoredChannel(ranks, array_from_proto(message.mixes), array_from_proto(message.rows))
