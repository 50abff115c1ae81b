"""The conversion of what concerns incumbents to protobuf messages and back.

On the wire a gain map is a `Sight`, an allowance a `Duty`, and a protection action a `Restraint`.
"""

from collections.abc import Sequence
from math import prod

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model.incumbents import IncumbentGainMap, InterferenceAllowance, ProtectionAction
from fiveshades.model.radio import Network
from fiveshades.wire.v1 import incumbents_pb2 as pb

# An I/N must be below this, which also refuses infinity.
_MAX_RATIO = 1e100


def ratios_from_proto(values: Sequence[float], network: Network, *leading_sizes: int) -> Reals:
    """Return values of I/N, once checked, as [*leading_sizes, incumbent, moment]."""
    incumbents = len(network.incumbent_database.incumbents) if network.incumbent_database else 0
    shape = (*leading_sizes, incumbents, network.moments)
    ratios = np.array(values)
    if len(ratios) != prod(shape) or not ((ratios >= 0) & (ratios < _MAX_RATIO)).all():
        raise InputError(
            f"Claims and allowances are ratios of at least 0, here in the shape {shape}."
        )
    return ratios.reshape(shape)


def gain_map_to_proto(gain_map: IncumbentGainMap) -> pb.Sight:
    """Return the message of a BS's gain map toward one incumbent."""
    return pb.Sight(
        moments=gain_map.moments,
        start=gain_map.start.tolist(),
        cosines=gain_map.cosines.ravel().tolist(),
        gain=gain_map.gain.tolist(),
    )


def gain_map_from_proto(message: pb.Sight) -> IncumbentGainMap:
    """Return a message's gain map, whose parts must fit each other."""
    start = np.array(message.start, dtype=int)
    gain = np.array(message.gain)
    cosines = np.array(message.cosines)
    views = len(start) - 1
    has_views = 0 < message.moments <= views and not views % message.moments
    has_paths = has_views and (start[0], start[-1], len(cosines)) == (0, len(gain), 2 * len(gain))
    are_numbers = np.isfinite(gain).all() and (gain >= 0).all() and np.isfinite(cosines).all()
    if not (has_paths and are_numbers and (np.diff(start) >= 0).all()):
        raise InputError("A `Sight` has as many views for each moment, and a gain for each path.")
    return IncumbentGainMap(start, cosines.reshape(-1, 2), gain, message.moments)


def allowance_to_proto(allowance: InterferenceAllowance | None) -> pb.Duty | None:
    """Return the message of a BS's allowance toward the incumbents, or None if it has none."""
    if allowance is None:
        return None
    return pb.Duty(
        sights=map(gain_map_to_proto, allowance.gain_maps),
        allowance=allowance.allowance.ravel().tolist(),
        operator_allowance=allowance.operator_allowance.ravel().tolist(),
    )


def allowance_from_proto(message: pb.Duty, network: Network) -> InterferenceAllowance:
    """Return a BS's allowance toward the incumbents, which must be those of the network."""
    gain_maps = [gain_map_from_proto(gain_map) for gain_map in message.sights]
    bs_allowance = ratios_from_proto(message.allowance, network)
    operator_allowance = ratios_from_proto(message.operator_allowance, network)
    moments_fit = all(gain_map.moments in (1, network.moments) for gain_map in gain_maps)
    if len(gain_maps) != len(bs_allowance) or not moments_fit:
        raise InputError("A `Duty` has a `Sight` of each of the scenario's incumbents.")
    return InterferenceAllowance(gain_maps, bs_allowance, operator_allowance)


def protection_to_proto(action: ProtectionAction | None) -> pb.Restraint | None:
    """Return the message of what a BS did to protect the incumbents, or None without `protect`."""
    if action is None:
        return None
    return pb.Restraint(**{name: array.ravel().tolist() for name, array in vars(action).items()})


def protection_from_proto(batches: Sequence[pb.Restraint]) -> ProtectionAction | None:
    """Return a BS's protection action over some batches of beams, or None if they are empty.

    Only `kept` is joined over the batches. The other fields are read from the first.
    """
    first = batches[0]
    incumbents = len(first.allowance)
    if not incumbents:
        return None
    return ProtectionAction(
        np.concatenate([np.reshape(batch.kept, (-1, incumbents)) for batch in batches]),
        np.array(first.nulls),
        np.array(first.allowance),
        np.array(first.operator_allowance),
        np.array(first.unmeetable),
    )
