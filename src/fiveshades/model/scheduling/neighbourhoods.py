"""Small sets of UEs that hold as much as they can of a large operator's correlation."""

from collections import Counter

import numpy as np
from scipy.sparse import csr_array

from fiveshades.basics import Ints, Reals

_PASSES = 40
_HEAT = 0.35  # of a BS's strongest coupling: what an exchange may lose in the first pass


def _couplings(rho: csr_array, bs: Ints) -> list[dict[int, float]]:
    """For each BS, the sum of the squared correlations between its UEs and each other BS's."""
    cells = csr_array((np.ones(len(bs)), (bs, np.arange(len(bs)))))
    coupling = cells @ rho.power(2) @ cells.T
    rows = (coupling + coupling.T).tolil()
    return [
        {c: value for c, value in zip(others, values, strict=True) if c != b}
        for b, (others, values) in enumerate(zip(rows.rows, rows.data, strict=True))
    ]


def _grow(coupling: list[dict[int, float]], load: list[int], most_ues: int) -> list[set[int]]:
    """Each block begins at the most loosely coupled BS that is left, lest that end up alone."""
    blocks, free = [], np.array([sum(row.values()) for row in coupling], float)
    while np.isfinite(free).any():
        block, room, b = set(), most_ues, int(free.argmin())
        pull: Counter[int] = Counter()
        while b >= 0:
            block.add(b)
            free[b], room = np.inf, room - load[b]
            free[list(coupling[b])] -= list(coupling[b].values())
            pull.update(coupling[b])
            b = next((c for c, _ in pull.most_common() if free[c] < np.inf and load[c] <= room), -1)
        blocks.append(block)
    return blocks


def blocks(rho: csr_array, bs: Ints, most_ues: int) -> list[Ints]:
    """The UEs, parted into blocks of whole BSs. Only a block of one BS exceeds `most_ues`."""
    coupling, load = _couplings(rho, bs), np.bincount(bs).tolist()
    parts = _grow(coupling, load, most_ues)
    part_of = {b: part for part in parts for b in part}

    def hold(b: int, part: set[int]) -> float:
        return sum(coupling[b].get(c, 0) for c in part)

    def exchanges(b: int) -> list[tuple[float, int, int]]:
        """The gain if b joins the part of c, and `back` takes its place: c, or b for no one."""
        own, found = part_of[b], []
        own_room, kept = most_ues - sum(load[c] for c in own), hold(b, own)
        for c, between in coupling[b].items():
            if (other := part_of[c]) is not own:
                room, gain = most_ues - sum(load[d] for d in other), hold(b, other) - kept
                if load[b] <= room:
                    found.append((gain, c, b))
                if -own_room <= load[b] - load[c] <= room:
                    found.append((gain + hold(c, own) - hold(c, other) - 2 * between, c, c))
        return found

    rng = np.random.default_rng(0)
    typical = np.mean([max(row.values(), default=0) for row in coupling])
    for heat in np.linspace(_HEAT * typical, 0, _PASSES):
        for b in range(len(load)):
            found = [(0.0, b, b), *exchanges(b)]
            _, c, back = found[np.argmax([f[0] for f in found] + rng.gumbel(0, heat, len(found)))]
            if c != b:
                own, other = part_of[b], part_of[c]
                own ^= {b, back}
                other ^= {b, back}
                part_of[back], part_of[b] = own, other
    first = np.cumsum([0, *load])
    return [
        np.concatenate([np.arange(first[b], first[b + 1]) for b in sorted(part)])
        for part in parts
        if part
    ]


def around(rho: csr_array, dual: Reals, need: Reals, ues: int) -> Ints:
    """The UEs that have a dual, and those in most `need` among the ones correlated with them."""
    score = np.where(dual > 0.002, np.inf, (rho @ dual + dual @ rho) * need**0.25)
    return np.sort(np.argsort(-score, kind="stable")[:ues])
