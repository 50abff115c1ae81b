"""The choice of each UE's rank and SINR in each of a BS's turns, at given prices.

A choice's profit is the utility that its rate adds, less what its beams cost others, less the
price of its power. That price is the least at which the BS's power suffices in the turn.
"""

import math
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.kernels.compiling import compiled

_BISECTIONS = 14
LEAST_POWER_PRICE = 1e-5  # of all the BS's power
_MOST_POWER_PRICE = 1e4


class Utility(NamedTuple):
    """U(r) = ln(r + least) + bonus erf(ln((r + least) / claim) / width), for a UE's rate r."""

    least_mbps: float
    bonus: float
    width: float
    claim_mbps: Reals  # [ue]


class Menu(NamedTuple):
    """What a BS can choose from. A point is one SINR, which all of a UE's streams then have."""

    sinr: Reals  # [point], ascending
    stream_mbps: Reals  # [zone, point]: a stream's rate if the zone were the whole carrier
    zone_shares: Reals  # [zone]
    power: Reals  # [zone, turn, ue, rank], for each unit of SINR
    cost: Reals  # [zone, turn, ue, rank], for each unit of SINR
    fixed_cost: Reals  # [zone, turn, ue], of being served at all
    layers: int  # the most UEs in a zone and turn


class Choices(NamedTuple):
    """What a BS has chosen. Each turn's choice replaces the earlier one in place."""

    rank: Ints  # [zone, turn, ue], which is 0 for a UE that is not served
    sinr: Reals  # [zone, turn, ue]
    rate_mbps: Reals  # [zone, turn, ue], as in `Menu.stream_mbps`
    power_price: Reals  # [turn]


@compiled(inline="always")
def _utility_of(rate_mbps: float, utility: Utility, ue: int) -> float:
    over_claim = math.log((rate_mbps + utility.least_mbps) / utility.claim_mbps[ue])
    return over_claim + utility.bonus * math.erf(over_claim / utility.width)


@compiled(error_model="numpy")
def _fill_worth(
    menu: Menu, utility: Utility, rate_mbps: Reals, turn: int, worth: Reals, points: Ints
) -> None:
    """Fill in what each choice of one turn is worth, for each unit of the turn's resources.

    `worth` is [zone, ue, rank, point]. `points` [zone, ue, rank] are those within the BS's power.
    """
    zones, turns, ues, ranks = menu.power.shape
    for ue in range(ues):
        total_mbps = 0.0
        for zone in range(zones):
            for each_turn in range(turns):
                total_mbps += menu.zone_shares[zone] / turns * rate_mbps[zone, each_turn, ue]

        for zone in range(zones):
            share = menu.zone_shares[zone] / turns
            elsewhere_mbps = max(total_mbps - share * rate_mbps[zone, turn, ue], 0.0)
            without = _utility_of(elsewhere_mbps, utility, ue)
            for rank in range(ranks):
                points[zone, ue, rank] = 0
                power = menu.power[zone, turn, ue, rank] * menu.zone_shares[zone]
                for point in range(len(menu.sinr)):
                    if menu.sinr[point] * power > 1:
                        break
                    points[zone, ue, rank] = point + 1
                    added_mbps = share * (rank + 1) * menu.stream_mbps[zone, point]
                    gained = _utility_of(elsewhere_mbps + added_mbps, utility, ue) - without
                    worth[zone, ue, rank, point] = gained / share - menu.fixed_cost[zone, turn, ue]


@compiled(error_model="numpy")
def _choose_at_price(
    menu: Menu, worth: Reals, points: Ints, turn: int, price: float, profit: Reals, choices: Choices
) -> float:
    """Make one turn's most profitable choices at a price of power, and return the power used."""
    zones, _, ues, ranks = menu.power.shape
    used = 0.0
    for zone in range(zones):
        for ue in range(ues):
            profit[ue] = 0
            choices.rank[zone, turn, ue] = 0
            for rank in range(ranks):
                cost = menu.cost[zone, turn, ue, rank] + price * menu.power[zone, turn, ue, rank]
                for point in range(points[zone, ue, rank]):
                    if worth[zone, ue, rank, point] - menu.sinr[point] * cost > profit[ue]:
                        profit[ue] = worth[zone, ue, rank, point] - menu.sinr[point] * cost
                        choices.rank[zone, turn, ue] = rank + 1
                        choices.sinr[zone, turn, ue] = menu.sinr[point]
                        choices.rate_mbps[zone, turn, ue] = (rank + 1) * menu.stream_mbps[
                            zone, point
                        ]

        for ue in range(ues):
            ahead = 0
            for other in range(ues):
                ahead += profit[other] > profit[ue] or (profit[other] == profit[ue] and other < ue)
            rank = choices.rank[zone, turn, ue] if ahead < menu.layers else 0
            choices.rank[zone, turn, ue] = rank
            if rank:
                power = choices.sinr[zone, turn, ue] * menu.power[zone, turn, ue, rank - 1]
                used += menu.zone_shares[zone] * power
            else:
                choices.sinr[zone, turn, ue] = 0
                choices.rate_mbps[zone, turn, ue] = 0
    return used


@compiled(error_model="numpy")
def _choose_turns(
    menu: Menu, utility: Utility, choices: Choices, worth: Reals, points: Ints, profit: Reals
) -> None:
    """Choose each turn in the knowledge of the others. The last three arguments are scratch."""
    for turn in range(len(choices.power_price)):
        _fill_worth(menu, utility, choices.rate_mbps, turn, worth, points)
        too_low = LEAST_POWER_PRICE
        enough = _MOST_POWER_PRICE
        for _ in range(_BISECTIONS):
            price = math.sqrt(too_low * enough)
            if _choose_at_price(menu, worth, points, turn, price, profit, choices) > 1:
                too_low = price
            else:
                enough = price
        _choose_at_price(menu, worth, points, turn, enough, profit, choices)
        choices.power_price[turn] = enough


def choose_streams(menu: Menu, utility: Utility, rate_mbps: Reals) -> Choices:
    """Return the choices of all turns, from the rates [zone, turn, ue] of the earlier choices."""
    zones, turns, ues, ranks = menu.power.shape
    shape = rate_mbps.shape
    choices = Choices(np.zeros(shape, int), np.zeros(shape), rate_mbps.copy(), np.zeros(turns))
    worth = np.empty((zones, ues, ranks, len(menu.sinr)))
    # Arrays in another order of memory would have Numba compile the loops again.
    menu = Menu._make(
        np.ascontiguousarray(field) if isinstance(field, np.ndarray) else field for field in menu
    )
    _choose_turns(menu, utility, choices, worth, np.empty((zones, ues, ranks), int), np.empty(ues))
    return choices
