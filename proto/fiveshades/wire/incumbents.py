"""The messages about incumbents, to the model's objects and back."""

from collections.abc import Sequence
from math import prod

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model.incumbents import IncumbentGainMap, InterferenceAllowance, ProtectionAction
from fiveshades.model.radio import Network
from fiveshades.wire.v1 import incumbents_pb2 as pb


def ratios_from_proto(values: Sequence[float], network: Network, *first: int) -> Reals:
    """Values of I/N as [*first, incumbent, moment]."""
    shape = *first, len(network.register.incumbents) if network.register else 0, network.moments
    ratios = np.array(values)
    if len(ratios) != prod(shape) or not ((ratios >= 0) & (ratios < 1e100)).all():
        raise InputError(
            f"Claims and allowances are ratios of at least 0, here in the shape {shape}."
        )
    return ratios.reshape(shape)


def sight_to_proto(sight: IncumbentGainMap) -> pb.Sight:
    """As it is."""
    return pb.Sight(
        moments=sight.moments,
        start=sight.start.tolist(),
        cosines=sight.cosines.ravel().tolist(),
        gain=sight.gain.tolist(),
    )


def sight_from_proto(message: pb.Sight) -> IncumbentGainMap:
    """As it is."""
    start, gain = np.array(message.start, dtype=int), np.array(message.gain)
    cosines, views = np.array(message.cosines), len(start) - 1
    has_views = 0 < message.moments <= views and not views % message.moments
    has_paths = has_views and (start[0], start[-1], len(cosines)) == (0, len(gain), 2 * len(gain))
    are_numbers = np.isfinite(gain).all() and (gain >= 0).all() and np.isfinite(cosines).all()
    if not (has_paths and are_numbers and (np.diff(start) >= 0).all()):
        raise InputError("A sight has as many views for each moment, and a gain for each path.")
    return IncumbentGainMap(start, cosines.reshape(-1, 2), gain, message.moments)


def duty_to_proto(duty: InterferenceAllowance | None) -> pb.Duty | None:
    """If there is one."""
    if duty is None:
        return None
    return pb.Duty(
        sights=map(sight_to_proto, duty.sights),
        allowance=duty.allowance.ravel().tolist(),
        operator_allowance=duty.operator_allowance.ravel().tolist(),
    )


def duty_from_proto(message: pb.Duty, network: Network) -> InterferenceAllowance:
    """It must fit the network."""
    sights = list(map(sight_from_proto, message.sights))
    own, operator = (
        ratios_from_proto(values, network)
        for values in (message.allowance, message.operator_allowance)
    )
    if len(sights) != len(own) or any(s.moments not in (1, network.moments) for s in sights):
        raise InputError("A duty has a sight of each of the scenario's incumbents.")
    return InterferenceAllowance(sights, own, operator)


def restraint_to_proto(restraint: ProtectionAction | None) -> pb.Restraint | None:
    """If there is one."""
    if restraint is None:
        return None
    return pb.Restraint(**{name: own.ravel().tolist() for name, own in vars(restraint).items()})


def restraint_from_proto(batches: Sequence[pb.Restraint]) -> ProtectionAction | None:
    """Of the beams of some messages together. Empty ones stand for none."""
    if not (first := batches[0]).allowance:
        return None
    kept = np.concatenate([np.reshape(b.kept, (-1, len(first.allowance))) for b in batches])
    own = first.nulls, first.allowance, first.operator_allowance, first.unmeetable
    nulls, allowance, operator_allowance, unmeetable = map(np.array, own)
    return ProtectionAction(kept, nulls, allowance, operator_allowance, unmeetable)
