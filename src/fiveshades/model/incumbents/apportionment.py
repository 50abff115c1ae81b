"""Dividing each incumbent's limit: by the broker among operators, and by a RIC among its BSs.

Each party makes a request, which is the I/N that it would cause without protection, and gets an
allowance. A request rests on sites, powers and the map. No UE enters it, so an allowance reveals
nothing about any UE.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Once, Reals
from fiveshades.model.incumbents.database import database_of
from fiveshades.model.incumbents.gain_map import IncumbentGainMap
from fiveshades.model.radio import Network
from fiveshades.model.sharing import Terms

# A request has two tiers: the I/N of unwanted emissions, which remains if the BSs leave the
# incumbent's PRBs, and the I/N that using those PRBs adds.
TIERS = 2
_UNAVOIDABLE = 0
_AVOIDABLE = 1

GainMapsByBs = Mapping[int, Sequence[IncumbentGainMap]]  # for each BS, one for each incumbent


@dataclass(frozen=True)
class InterferenceAllowance:
    """One BS's part of each incumbent's limit on I/N, with the gain maps to keep it by."""

    gain_maps: Sequence[IncumbentGainMap]  # [incumbent]
    allowance: Reals  # [incumbent, moment]: the BS's part
    operator_allowance: Reals  # [incumbent, moment]: its operator's part


def _bs_request(terms: Terms, bs: int, gain_maps: Sequence[IncumbentGainMap]) -> Reals:
    """Return the I/N of a BS's random beams, times `margins`: [tier, incumbent, moment]."""
    database = database_of(terms.network)
    worst_gains = [
        np.resize(gain_map.totals().max(axis=1), database.moments) for gain_map in gain_maps
    ]
    at_full_overlap = terms.power_w(bs) * database.margins()[:, None] * worst_gains
    overlap = terms.protected_ranges(bs).overlaps.sum(axis=1)
    return np.array([database.emission * at_full_overlap, overlap[:, None] * at_full_overlap])


def operator_request(terms: Terms, gain_maps: GainMapsByBs) -> Reals:
    """Return a RIC's request to the broker, the sum of its BSs': [tier, incumbent, moment]."""
    return np.asarray(sum(_bs_request(terms, bs, maps) for bs, maps in gain_maps.items()))


def _proportions(weights: Reals) -> Reals:
    return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-300))


def divide(total: Reals, requests: Reals) -> Reals:
    """Return each party's part [party, ...] of a total, for requests [party, tier, ...].

    The unavoidable tier is granted first. The remainder is divided in proportion to the square
    roots of the avoidable tier, which gives the least sum of the factors by which the parties must
    cut their interference.
    """
    unavoidable = np.minimum(requests[:, _UNAVOIDABLE].sum(axis=0), total)
    first_parts = unavoidable * _proportions(requests[:, _UNAVOIDABLE])
    second_parts = (total - unavoidable) * _proportions(requests[:, _AVOIDABLE] ** 0.5)
    return np.asarray(first_parts + second_parts)


def operator_allowances(network: Network, requests: Reals) -> Reals:
    """Return the broker's division of the limits: [operator, incumbent, moment].

    `requests` has each operator's `operator_request`.
    """
    limits = np.array([[incumbent.limit] for incumbent in database_of(network).incumbents])
    return divide(limits, requests)


def bs_allowances(
    terms: Terms, gain_maps: GainMapsByBs, operator_allowance: Reals
) -> dict[int, InterferenceAllowance]:
    """Return a RIC's division of its operator's allowance [incumbent, moment], by BS."""
    requests = np.array([_bs_request(terms, bs, maps) for bs, maps in gain_maps.items()])
    allowances = divide(operator_allowance, requests)
    return {
        bs: InterferenceAllowance(gain_maps[bs], allowance, operator_allowance)
        for bs, allowance in zip(gain_maps, allowances, strict=True)
    }


class LocalApportionment:
    """The broker's and all RICs' divisions in one process. `gain_maps_at` returns a BS's maps."""

    def __init__(self, gain_maps_at: Callable[[int], Sequence[IncumbentGainMap]]) -> None:
        self._gain_maps_at = gain_maps_at
        self._once = Once()

    def allowances(self, terms: Terms, operator: int) -> dict[int, InterferenceAllowance]:
        """Return the allowances of one operator's BSs, by BS."""
        # Of a policy, only the operators' bands affect the division.
        by_operator = self._once(terms.band_plan, lambda: self._divide_all(terms))
        return by_operator[operator]

    def _divide_all(self, terms: Terms) -> list[dict[int, InterferenceAllowance]]:
        network = terms.network
        maps_by_operator = [
            {bs: self._gain_maps_at(bs) for bs in network.stations_of(operator)}
            for operator in network.operators
        ]
        requests = np.array([operator_request(terms, maps) for maps in maps_by_operator])
        allowances = operator_allowances(network, requests)
        return [
            bs_allowances(terms, maps, allowance)
            for maps, allowance in zip(maps_by_operator, allowances, strict=True)
        ]
