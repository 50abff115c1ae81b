"""Small sets of UEs that hold as much as they can of a large operator's correlation.

Two BSs are coupled by the sum of the squared correlations between their UEs. A block is a set of
whole BSs with as much coupling inside as its size allows.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fiveshades.basics import Ints, Reals

_PASSES = 40
_TEMPERATURE = 0.35  # in the annealing's first pass, over the mean of each BS's strongest coupling
_LEAST_DUAL = 0.002  # a UE with a larger dual always stays in the bottleneck

_Couplings = list[dict[int, float]]  # [bs]: its coupling with each other BS that has any


def blocks(rho: csr_array, serving_bs: Ints, most_ues: int) -> list[Ints]:
    """Return the UEs in blocks of whole BSs. Only a block of one BS exceeds `most_ues`.

    UEs are in the order of their BSs, which count from 0 without gaps.
    """
    coupling = _couplings(rho, serving_bs)
    load = np.bincount(serving_bs).tolist()
    bs_blocks = _grow_blocks(coupling, load, most_ues)
    _Annealer(bs_blocks, coupling, load, most_ues).run()
    first_ue = np.cumsum([0, *load])
    return [
        np.concatenate([np.arange(first_ue[bs], first_ue[bs + 1]) for bs in sorted(block)])
        for block in bs_blocks
        if block
    ]


def around_bottleneck(rho: csr_array, dual: Reals, need: Reals, count: int) -> Ints:
    """Return `count` UEs: those that have a dual, and the neediest that correlate with them.

    `dual` [ue] comes from the last bottleneck's LP, and `need` [ue] is a guess at the whole
    operator's duals. A UE's score is its correlation with the UEs that have a dual, weighted by
    those duals, times the fourth root of its need.
    """
    score = np.where(dual > _LEAST_DUAL, np.inf, (rho @ dual + dual @ rho) * need**0.25)
    return np.sort(np.argsort(-score, kind="stable")[:count])


def _couplings(rho: csr_array, serving_bs: Ints) -> _Couplings:
    """Return the coupling of every two BSs, with both directions summed."""
    ues = len(serving_bs)
    serves = csr_array((np.ones(ues), (serving_bs, np.arange(ues))))  # [bs, ue]
    one_way = serves @ rho.power(2) @ serves.T
    matrix = (one_way + one_way.T).tolil()
    return [
        {other: value for other, value in zip(others, values, strict=True) if other != bs}
        for bs, (others, values) in enumerate(zip(matrix.rows, matrix.data, strict=True))
    ]


def _grow_blocks(coupling: _Couplings, load: list[int], most_ues: int) -> list[set[int]]:
    """Return blocks of BSs, each grown by the BS that is most coupled to it and still fits.

    Each block begins at the most loosely coupled BS that is left, lest that end up alone.
    """
    # A BS's coupling with those in no block yet. It is infinite once the BS is in one.
    open_coupling = np.array([sum(row.values()) for row in coupling], float)
    grown = []
    while np.isfinite(open_coupling).any():
        block = set()
        room = most_ues
        to_block: Counter[int] = Counter()  # each BS's coupling with the block
        bs: int | None = int(open_coupling.argmin())
        while bs is not None:
            block.add(bs)
            room -= load[bs]
            open_coupling[bs] = np.inf
            open_coupling[list(coupling[bs])] -= list(coupling[bs].values())
            to_block.update(coupling[bs])
            fitting = (
                other
                for other, _ in to_block.most_common()
                if open_coupling[other] < np.inf and load[other] <= room
            )
            bs = next(fitting, None)
        grown.append(block)
    return grown


class _Exchange(NamedTuple):
    """A move of one BS into the block of a neighbour."""

    gain: float  # in the coupling within blocks
    neighbour: int  # the BS itself if it stays where it is
    replacement: int  # the neighbour if the two swap, or else the BS itself


class _Annealer:
    """Simulated annealing that moves and swaps BSs between blocks, which it changes in place."""

    def __init__(
        self, bs_blocks: list[set[int]], coupling: _Couplings, load: list[int], most_ues: int
    ) -> None:
        self._block_of = {bs: block for block in bs_blocks for bs in block}
        self._coupling = coupling
        self._load = load
        self._most_ues = most_ues

    def run(self) -> None:
        """Offer every BS its exchanges in each pass, at a falling temperature."""
        rng = np.random.default_rng(0)
        typical = np.mean([max(row.values(), default=0) for row in self._coupling])
        for temperature in np.linspace(_TEMPERATURE * typical, 0, _PASSES):
            for bs in range(len(self._load)):
                options = [_Exchange(0.0, bs, bs), *self._exchanges(bs)]
                noise = rng.gumbel(0, temperature, len(options))
                chosen = options[np.argmax([option.gain for option in options] + noise)]
                if chosen.neighbour != bs:
                    self._apply(bs, chosen)

    def _coupling_to(self, bs: int, block: set[int]) -> float:
        return sum(self._coupling[bs].get(member, 0) for member in block)

    def _room_in(self, block: set[int]) -> int:
        return self._most_ues - sum(self._load[member] for member in block)

    def _exchanges(self, bs: int) -> list[_Exchange]:
        """Return the moves and swaps of a BS that leave both blocks within their size."""
        home = self._block_of[bs]
        home_room = self._room_in(home)
        home_coupling = self._coupling_to(bs, home)
        exchanges = []
        for neighbour, between in self._coupling[bs].items():
            target = self._block_of[neighbour]
            if target is home:
                continue
            room = self._room_in(target)
            gain = self._coupling_to(bs, target) - home_coupling
            if self._load[bs] <= room:
                exchanges.append(_Exchange(gain, neighbour, bs))
            if -home_room <= self._load[bs] - self._load[neighbour] <= room:
                swap_gain = (
                    gain
                    + self._coupling_to(neighbour, home)
                    - self._coupling_to(neighbour, target)
                    - 2 * between
                )
                exchanges.append(_Exchange(swap_gain, neighbour, neighbour))
        return exchanges

    def _apply(self, bs: int, exchange: _Exchange) -> None:
        """Move a BS into its neighbour's block, and in a swap the neighbour into the BS's."""
        home = self._block_of[bs]
        target = self._block_of[exchange.neighbour]
        movers = {bs, exchange.replacement}
        home ^= movers
        target ^= movers
        self._block_of[exchange.replacement] = home
        self._block_of[bs] = target
