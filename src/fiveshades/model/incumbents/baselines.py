"""What regulators do today, as rivals to `protect`: an exclusion zone, and a flat cut in power.

Both get every advantage. Each incumbent has its own, on its own PRBs only, and just large enough
on this drop's true channels. No zone has a meaning for a satellite, so it always gets the cut.
"""

from bisect import bisect_left
from typing import Literal, get_args

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.incumbents.aggregate import level_exceeded
from fiveshades.model.incumbents.ranges import ProtectedRanges
from fiveshades.model.incumbents.snapshot_monitor import SnapshotIncumbentMonitor
from fiveshades.model.sharing import Terms

Remedy = Literal["exclusion", "cut"]
REMEDIES: tuple[Remedy, ...] = get_args(Remedy)
_CUTS = np.append(10 ** (-np.arange(0, 150, 0.1) / 10), 0)


def _keeps(watch: SnapshotIncumbentMonitor, terms: Terms, n: int, kept: Reals) -> bool:
    """Whether one incumbent's limit holds."""
    network = watch.network
    assert network.register
    parts = map(terms.parts, range(len(kept)))
    distribution = watch.at_levels(n, list(map(ProtectedRanges.levels, parts, kept)))
    incumbent = network.register.incumbents[n]
    return level_exceeded(distribution, incumbent.time_share) <= incumbent.limit


def _steps(remedy: Remedy, is_satellite: bool, distances_m: Reals) -> Reals:
    """From the mildest to the harshest: [step, bs]."""
    if remedy == "cut" or is_satellite:
        return np.broadcast_to(_CUTS[:, None], (len(_CUTS), len(distances_m)))
    radii_m = np.append(-1, np.unique(distances_m))
    return np.asarray(distances_m > radii_m[:, None], dtype=float)


def least_remedy(
    watch: SnapshotIncumbentMonitor, terms: Terms, remedy: Remedy, distances_m: Reals
) -> Reals:
    """The power that each BS keeps on each incumbent's PRBs: [bs, incumbent], as the distances.

    `watch` has kept the footprints of the BSs without protection.
    """
    register = watch.network.register
    assert register
    incumbents, kept = register.incumbents, np.ones(distances_m.shape)

    def size(n: int, heeded: list[int]) -> None:
        steps = _steps(remedy, incumbents[n].kind == "satellite", distances_m[:, n])

        def suffices(step: int) -> bool:
            kept[:, n] = steps[step]
            return all(_keeps(watch, terms, other, kept) for other in heeded)

        kept[:, n] = steps[bisect_left(range(len(steps) - 1), True, key=suffices)]

    # A wide band's remedy helps those within it. Theirs may then let it ease off in turn.
    order = sorted(range(len(incumbents)), key=lambda n: incumbents[n].start - incumbents[n].stop)
    for n in order:
        size(n, [n])
    keepable = [n for n in order if _keeps(watch, terms, n, kept)]
    for n in keepable:
        size(n, keepable)
    return kept
