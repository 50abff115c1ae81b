"""All that an operator has learnt of its UEs and chosen for them, as one table.

The carrier has a shared zone and a private one, and time has a few equal turns. Interference is
over the noise, and includes it. A price is the utility that a unit of interference or power costs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fiveshades.basics import Bools, InputError, Ints, Reals
from fiveshades.model.radio import Network, Schedule
from fiveshades.model.sharing import Terms
from fiveshades.model.tuned.utility import NO_CLAIM_MBPS

SHARED = 0
PRIVATE = 1

# Before any report. Starting from much interference keeps the rounds from settling on low powers
# and needlessly deep nulls.
_FIRST_FLOOR = 15.0
_LEAST_FIRST_FLOOR = 1.5
_FIRST_SINR_ALONE = 20.0  # that a weak UE is first taken to have with all of its BS's power
_FIRST_GAIN = 0.7
_FIRST_ELASTICITY = 0.3  # d ln rate / d ln SINR
_FIRST_POWER_PRICE = 0.3


def band_shares_of(terms: Terms, operator: int) -> tuple[float, float]:
    """Return the share of each zone that an operator sends in."""
    return float(terms.band(operator).share), float(terms.network.band_share[operator])


def turns_for(network: Network, serving_bs: Ints) -> int:
    """Return an operator's number of turns. It is 4 if each BS can serve all its UEs at once."""
    return 2 + 2 * -(-int(np.bincount(serving_bs).max()) // network.layers)


@dataclass(frozen=True)
class TuningState:
    """The state of some of an operator's UEs, which are the last axis of every array but the first.

    The rounds change the arrays in place.
    """

    zone_shares: Reals  # [zone], of the carrier
    # These are learnt from the reports.
    floor: Reals  # [zone, ue]: the interference that the BS's own beams do not explain
    gain: Reals  # [zone, rank, ue]: the reported SINR over the one that the sounding promises
    victim_price: Reals  # [zone, ue], of interference from another cell
    claim_mbps: Reals  # [ue], as in `Utility`
    # These are chosen by each UE's BS.
    rank: Ints  # [zone, turn, ue], which is 0 where the UE is not served
    power: Reals  # [zone, turn, ue]: over the BS's power, times the zone's share of the carrier
    price: Reals  # [zone, turn, ue], of interference from the BS's other beams
    power_price: Reals  # [turn, ue], at which the BS formed its beams
    clearing_price: Reals  # [turn, ue], at which its power then just sufficed
    regularization: Reals  # [zone, ue], of the BS's `BeamSpace`
    # These are predicted by the BS, until a report replaces them.
    sinr: Reals  # [zone, turn, ue]
    interference: Reals  # [zone, turn, ue]

    @classmethod
    def first(cls, private_share: float, turns: int, ranks: int, ues: int) -> "TuningState":
        """Return the state before any round, in which nobody is served."""
        by_turn = (2, turns, ues)
        return cls(
            zone_shares=np.array([1 - private_share, private_share]),
            floor=np.full((2, ues), _FIRST_FLOOR),
            gain=np.full((2, ranks, ues), _FIRST_GAIN),
            victim_price=np.full((2, ues), _FIRST_ELASTICITY / _FIRST_FLOOR),
            claim_mbps=np.full(ues, NO_CLAIM_MBPS),
            rank=np.zeros(by_turn, dtype=int),
            power=np.zeros(by_turn),
            price=np.zeros(by_turn),
            power_price=np.full((turns, ues), _FIRST_POWER_PRICE),
            clearing_price=np.full((turns, ues), _FIRST_POWER_PRICE),
            regularization=np.ones((2, ues)),
            sinr=np.zeros(by_turn),
            interference=np.ones(by_turn),
        )

    def expect_service(self, ues: Ints, snr: Reals) -> None:
        """Lower the first floors of weak UEs, which would look hopeless and never be tried."""
        self.floor[:, ues] = np.clip(snr / _FIRST_SINR_ALONE, _LEAST_FIRST_FLOOR, _FIRST_FLOOR)
        self.victim_price[:, ues] = _FIRST_ELASTICITY / self.floor[:, ues]

    @property
    def zones(self) -> Ints:
        """Return the zones that have a share of the carrier."""
        return np.flatnonzero(self.zone_shares)

    @property
    def turns(self) -> int:
        """Return the number of turns."""
        return len(self.power_price)

    def set_private_share(self, private_share: float) -> None:
        """Divide the carrier anew."""
        self.zone_shares[:] = 1 - private_share, private_share

    def _by_ue(self) -> dict[str, NDArray[Any]]:
        return {name: array for name, array in vars(self).items() if name != "zone_shares"}

    def take(self, ues: slice | Ints | Bools = slice(None)) -> "TuningState":
        """Return a copy that has some of the UEs."""
        by_ue = {name: array[..., ues].copy() for name, array in self._by_ue().items()}
        return TuningState(self.zone_shares.copy(), **by_ue)

    def put(self, ues: Ints, part: "TuningState") -> None:
        """Replace the entries of some UEs."""
        for name, array in part._by_ue().items():
            getattr(self, name)[..., ues] = array

    def schedule(self) -> Schedule:
        """Return who is served when, with a pattern for each turn of each zone."""
        patterns = self.rank[self.zones].reshape(-1, self.rank.shape[-1]) > 0
        shares = np.repeat(self.zone_shares[self.zones] / self.turns, self.turns)
        return Schedule(patterns, shares, private_share=float(self.zone_shares[PRIVATE]))

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return its arrays by name, for a message or a checkpoint."""
        return dict(vars(self.take()))

    @classmethod
    def of(cls, arrays: Mapping[str, NDArray[Any]], ranks: int, ues: int) -> "TuningState":
        """Return the state that `arrays` gave, and raise `InputError` unless it is a sound one."""
        turns = len(np.atleast_1d(arrays.get("power_price", ())))
        model = cls.first(0.0, max(turns, 1), ranks, ues)
        for field in fields(cls):
            expected = getattr(model, field.name)
            array = arrays.get(field.name, np.zeros(0))
            is_alike = (array.shape, array.dtype) == (expected.shape, expected.dtype)
            if not (is_alike and np.isfinite(array).all() and (array >= 0).all()):
                raise InputError(
                    f"`tuning` needs {field.name} as {expected.dtype} of the shape "
                    f"{expected.shape}, finite and not negative."
                )
        if arrays["rank"].max() > ranks or not np.isclose(arrays["zone_shares"].sum(), 1):
            raise InputError(f"`tuning` needs ranks of at most {ranks}, and shares that sum to 1.")
        return cls(**{field.name: arrays[field.name].copy() for field in fields(cls)})
