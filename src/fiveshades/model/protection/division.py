"""Dividing each incumbent's limit: by the broker among operators, and by a RIC among its BSs.

A claim rests on sites, powers and the map. No UE enters it, so none can be told from an allowance.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Once, Reals
from fiveshades.model.protection.sight import Sight
from fiveshades.model.radio import Network, stray_share
from fiveshades.model.sharing import Terms

TIERS = 3  # of a claim: the I/N that it takes to leave the PRBs, to null, and to do nothing
HEADROOM = 4.0  # of a real beam's gain toward an incumbent, over that of a random one
_DEEPEST_NULL = 1e-4  # that a claim counts on


@dataclass(frozen=True)
class Duty:
    """What a RIC gives one of its BSs."""

    sights: Sequence[Sight]  # [incumbent]
    allowance: Reals  # [incumbent]: the BS's part of the limit on I/N
    operator_allowance: Reals  # [incumbent]


def _claims(terms: Terms, bs: int, sights: Sequence[Sight]) -> Reals:
    """What each tier adds to those before it, with the BS's margin: [tier, incumbent]."""
    network = terms.network
    assert (register := network.register)
    margins = np.array([register.margin_for(one) for one in register.incumbents])
    whole = margins * terms.power_w(bs) * np.array([sight.totals().max() for sight in sights])
    band = terms.band(int(network.operator[bs]))
    on_band = whole * register.overlaps(band, network.prbs).sum(axis=1)
    nulled = 2 * max(stray_share(network), _DEEPEST_NULL)
    return np.array([register.emission * whole, nulled * on_band, HEADROOM * on_band])


def operator_claims(terms: Terms, sights: Mapping[int, Sequence[Sight]]) -> Reals:
    """What a RIC tells the broker, from the sights of each of its BSs: [tier, incumbent]."""
    return np.asarray(sum(_claims(terms, bs, own) for bs, own in sights.items()))


def _max_min(total: float, claims: Reals) -> Reals:
    """Equal parts, but none above its claim: [party]."""
    ordered = np.sort(claims)
    levels = (total - np.append(0, ordered[:-1].cumsum())) / np.arange(len(claims), 0, -1)
    return np.minimum(claims, levels.max())


def divide(total: float, claims: Reals) -> Reals:
    """Max-min fair parts of a total for claims [party, tier], tier after tier: [party].

    What is left at the end goes in equal parts to those that claim anything.
    """
    parts = np.zeros(len(claims))
    for tier in claims.T:
        parts += _max_min(max(total - parts.sum(), 0), tier)
    claiming = claims.any(axis=1)
    return np.asarray(parts + claiming * max(total - parts.sum(), 0) / max(claiming.sum(), 1))


def operator_allowances(network: Network, claims: Reals) -> Reals:
    """The broker's step, from claims [operator, tier, incumbent]: [operator, incumbent]."""
    assert network.register
    limits = (one.limit for one in network.register.incumbents)
    return np.column_stack([divide(limit, claims[..., n]) for n, limit in enumerate(limits)])


def _among_stations(allowance: float, claims: Reals, least_power: float) -> Reals:
    """A BS that has to leave the PRBs whatever it gets, gets only what leaving takes."""
    claims = claims.copy()
    while True:
        parts = divide(allowance, claims)
        lacking = least_power * claims[:, 1] / 2 - np.maximum(parts - claims[:, 0], 0)
        if lacking.max() <= 0:
            return parts
        claims[lacking.argmax(), 1:] = 0


def duties_of(
    terms: Terms, sights: Mapping[int, Sequence[Sight]], allowance: Reals
) -> dict[int, Duty]:
    """A RIC's step, from the sights of each of its BSs and its allowance [incumbent]."""
    assert (register := terms.network.register)
    claims = np.array([_claims(terms, bs, own) for bs, own in sights.items()])
    parts = np.column_stack(
        [_among_stations(a, claims[..., n], register.least_power) for n, a in enumerate(allowance)]
    )
    return {bs: Duty(sights[bs], own, allowance) for bs, own in zip(sights, parts, strict=True)}


class LocalDivision:
    """The broker's and all RICs' steps in one process. `sights_at` gives a BS's sights."""

    def __init__(self, sights_at: Callable[[int], Sequence[Sight]]) -> None:
        self._sights_at, self._once = sights_at, Once()

    def duties(self, terms: Terms, operator: int) -> dict[int, Duty]:
        """Of one operator's BSs. Of a policy, only its bands count."""
        network = terms.network

        def of_all() -> list[dict[int, Duty]]:
            stations = map(network.stations_of, network.operators)
            sights = [{bs: self._sights_at(bs) for bs in own} for own in stations]
            claims = np.array([operator_claims(terms, own) for own in sights])
            pairs = zip(sights, operator_allowances(network, claims), strict=True)
            return [duties_of(terms, own, allowance) for own, allowance in pairs]

        return self._once(terms.band(0), of_all)[operator]
