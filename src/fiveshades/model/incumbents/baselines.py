"""What regulators do today, as rivals to `protect`: an exclusion zone, and a flat cut in power.

Both get every advantage. Each incumbent has its own remedy, on its own PRBs only, and just large
enough on this drop's true channels. A zone has no meaning for a satellite, which always gets a cut.
"""

from bisect import bisect_left
from typing import Literal, get_args

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.incumbents.database import database_of
from fiveshades.model.incumbents.monitors import SnapshotIncumbentMonitor
from fiveshades.model.sharing import Terms

Remedy = Literal["exclusion", "cut"]
REMEDIES: tuple[Remedy, ...] = get_args(Remedy)
# The shares of the power that a flat cut may keep: down to -150 dB in steps of 0.1 dB, then none.
_CUT_SHARES = np.append(10 ** (-np.arange(0, 150, 0.1) / 10), 0)


def least_remedy(
    monitor: SnapshotIncumbentMonitor, terms: Terms, remedy: Remedy, distances_m: Reals
) -> Reals:
    """Return the share of its power that each BS keeps on each incumbent's PRBs: [bs, incumbent].

    `distances_m` is [bs, incumbent] too. The `monitor` must have kept the contributions of the BSs
    without protection.
    """
    incumbents = database_of(monitor.network).incumbents
    kept = np.ones(distances_m.shape)

    def choose_mildest(index: int, to_protect: list[int]) -> None:
        """Give one incumbent the mildest remedy with which all of `to_protect` are within limit."""
        is_satellite = incumbents[index].kind == "satellite"
        candidates = _candidates("cut" if is_satellite else remedy, distances_m[:, index])

        def suffices(candidate: int) -> bool:
            kept[:, index] = candidates[candidate]
            return all(_limit_holds(monitor, terms, other, kept) for other in to_protect)

        # If no milder one suffices, this ends at the harshest.
        kept[:, index] = candidates[bisect_left(range(len(candidates) - 1), True, key=suffices)]

    # The remedy for a wide band also helps the incumbents within that band, so it is chosen first.
    # Their remedies may in turn allow it to be milder, which the second pass finds.
    widths = [incumbent.stop - incumbent.start for incumbent in incumbents]
    widest_first = sorted(range(len(incumbents)), key=lambda index: -widths[index])
    for index in widest_first:
        choose_mildest(index, [index])
    protectable = [index for index in widest_first if _limit_holds(monitor, terms, index, kept)]
    for index in protectable:
        choose_mildest(index, protectable)
    return kept


def _candidates(remedy: Remedy, distances_m: Reals) -> Reals:
    """Return the power shares of ever harsher remedies for one incumbent: [candidate, bs]."""
    if remedy == "cut":
        return np.broadcast_to(_CUT_SHARES[:, None], (len(_CUT_SHARES), len(distances_m)))
    radii_m = np.append(-1, np.unique(distances_m))  # the first zone excludes no BS
    return np.asarray(distances_m > radii_m[:, None], dtype=float)


def _limit_holds(monitor: SnapshotIncumbentMonitor, terms: Terms, index: int, kept: Reals) -> bool:
    """Return whether one incumbent's limit holds at the power shares `kept` [bs, incumbent]."""
    incumbent = database_of(monitor.network).incumbents[index]
    levels = [terms.protected_ranges(bs).levels(shares) for bs, shares in enumerate(kept)]
    return monitor.at_levels(index, levels).level_exceeded(incumbent.time_share) <= incumbent.limit
