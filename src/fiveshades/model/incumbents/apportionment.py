"""Dividing each incumbent's limit: by the broker among operators, and by a RIC among its BSs.

A claim rests on sites, powers and the map. No UE enters it, so none can be told from an allowance.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Once, Reals
from fiveshades.model.incumbents.gain_map import IncumbentGainMap
from fiveshades.model.radio import Network
from fiveshades.model.sharing import Terms

TIERS = 2  # of a claim: the I/N if the BSs leave the PRBs, and what using them adds
_POWER = 0.5


@dataclass(frozen=True)
class InterferenceAllowance:
    """What a RIC gives one of its BSs."""

    sights: Sequence[IncumbentGainMap]  # [incumbent]
    allowance: Reals  # [incumbent, moment]: the BS's part of the limit on I/N
    operator_allowance: Reals  # [incumbent, moment]


def _claims(terms: Terms, bs: int, sights: Sequence[IncumbentGainMap]) -> Reals:
    """Of beams that point nowhere in particular, with the margin: [tier, incumbent, moment]."""
    network = terms.network
    register = network.register
    assert register
    gains = [np.resize(sight.totals().max(axis=1), register.moments) for sight in sights]
    whole = terms.power_w(bs) * register.margins()[:, None] * gains
    covered = terms.parts(bs).overlaps.sum(axis=1)
    return np.array([register.emission * whole, covered[:, None] * whole])


def operator_claims(terms: Terms, sights: Mapping[int, Sequence[IncumbentGainMap]]) -> Reals:
    """What a RIC tells the broker, from the sights of each of its BSs. It is shaped as theirs."""
    return np.asarray(sum(_claims(terms, bs, own) for bs, own in sights.items()))


def _shares(weights: Reals) -> Reals:
    return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-300))


def divide(total: Reals, claims: Reals) -> Reals:
    """Parts [party, ...] of a total for claims [party, tier, ...].

    What no one can avoid comes first. The rest goes by the square roots of the claims, which gives
    the least sum of the factors by which the parties must cut their interference.
    """
    unavoidable = np.minimum(claims[:, 0].sum(axis=0), total)
    parts = unavoidable * _shares(claims[:, 0])
    return np.asarray(parts + (total - unavoidable) * _shares(claims[:, 1] ** _POWER))


def operator_allowances(network: Network, claims: Reals) -> Reals:
    """The broker's step, from all `operator_claims`: [operator, incumbent, moment]."""
    assert network.register
    return divide(np.array([[one.limit] for one in network.register.incumbents]), claims)


def duties_of(
    terms: Terms, sights: Mapping[int, Sequence[IncumbentGainMap]], allowance: Reals
) -> dict[int, InterferenceAllowance]:
    """A RIC's step, from the sights of each of its BSs and what the broker allows it."""
    parts = divide(allowance, np.array([_claims(terms, bs, own) for bs, own in sights.items()]))
    return {
        bs: InterferenceAllowance(sights[bs], own, allowance)
        for bs, own in zip(sights, parts, strict=True)
    }


class LocalApportionment:
    """The broker's and all RICs' steps in one process. `sights_at` gives a BS's sights."""

    def __init__(self, sights_at: Callable[[int], Sequence[IncumbentGainMap]]) -> None:
        self._sights_at, self._once = sights_at, Once()

    def duties(self, terms: Terms, operator: int) -> dict[int, InterferenceAllowance]:
        """Of one operator's BSs. Of a policy, only its bands count."""
        network = terms.network

        def of_all() -> list[dict[int, InterferenceAllowance]]:
            stations = map(network.stations_of, network.operators)
            sights = [{bs: self._sights_at(bs) for bs in own} for own in stations]
            claims = np.array([operator_claims(terms, own) for own in sights])
            pairs = zip(sights, operator_allowances(network, claims), strict=True)
            return [duties_of(terms, own, allowance) for own, allowance in pairs]

        return self._once(terms.band(0), of_all)[operator]
