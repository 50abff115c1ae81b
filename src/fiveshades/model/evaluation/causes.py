"""The rule that names the one cause that limits a UE most.

Each limit has a factor by which it lowers the UE's capacity, and `Factors.worst` compares them.
Capacity is Shannon's, up to the link's top efficiency, whichever link model gives the rates.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fiveshades.basics import Ints, Reals, Record

CauseKind = Literal[
    "not_served",
    "weak_signal",
    "own_cell",
    "own_operator",
    "rival",
    "time_share",
    "split_band",
    "protection",
    "top_rate",
]

_NATS_PER_BIT = math.log(2)
_NEGLIGIBLE = 1.1  # A UE with no larger factor has about all that its link can carry.
_LEAST_CAPACITY = 1e-10  # bit/s/Hz, which keeps the factors of a UE with no signal finite


class Cause(Record):
    """The one cause that limits a UE most."""

    kind: CauseKind
    """The limit that costs it most. Interference is `own_cell` from its BS's other streams,
    `own_operator` from its operator's other cells, or `rival`, by which takes most capacity."""
    text: str
    """One sentence that gives the cause with its figures."""


class Factors(Record):
    """The factor by which each limit lowers a UE's Shannon capacity. With 1 it costs nothing."""

    weak_signal: float
    """The link's top efficiency, over the capacity that its signal gives with no interference."""
    interference: float
    """The capacity with no interference from any other stream, over the capacity with it."""
    time_share: float
    """1 over its scheduled share."""
    split_band: float
    """The capacity if its operator spread the same power over the whole band, and had it alone."""
    protection: float
    """The capacity if its BS had the PRBs and the power that it gives up for incumbents."""
    top_rate: float
    """The capacity if the link had no top efficiency."""

    def worst(self) -> str:
        """Return the name of the limit that costs most, or `top_rate` if none costs anything.

        A weak signal and interference both lower the SINR. So they count as one, with the product
        of their factors, and if that is the largest, the larger of the two is named.
        """
        by_name = dict(self)
        link = {name: by_name.pop(name) for name in ("weak_signal", "interference")}
        by_name[max(link, key=link.__getitem__)] = math.prod(link.values())
        name = max(by_name, key=by_name.__getitem__)
        return name if by_name[name] > _NEGLIGIBLE else "top_rate"


@dataclass(frozen=True)
class SampleLinks:
    """The samples' links on each column, which is a PRB or a segment of the operator's band.

    All fields broadcast to [sample, column], and powers are over the noise.
    """

    sinr: Reals
    snr: Reals  # after the UE combines its antennas, so it is the SINR with no interference
    intra_cell: Reals
    inter_cell: Reals
    width: Reals  # the column's share of the operator's band
    band_share: Reals | None = None  # the operator's share of the carrier, if the band is split
    power_kept: Reals | None = None  # the share that the BS sends, if it protects incumbents


class Capacities(NamedTuple):
    """Capacities in bit/s/Hz of the operator's band, as they are and with one limit removed."""

    actual: Reals
    without_interference: Reals
    without_top: Reals
    on_whole_band: Reals
    at_full_power: Reals  # on the PRBs that the BS has not left, as are the next two
    signal_alone: Reals  # at full power, and without interference
    top: Reals


def capacities_of(links: SampleLinks, max_efficiency: float) -> Capacities:
    """Return each sample's capacities.

    Where a counterfactual changes the interference plus noise, the SINR changes in proportion.
    That is exact for one UE antenna. With several, it takes the combiner's gain to stay the same.
    """

    def band_mean(values: Reals) -> Reals:
        return np.asarray(np.einsum("sc,sc->s", *np.broadcast_arrays(values, links.width)))

    def capacity(sinr: Reals, top: float = max_efficiency) -> Reals:
        nats = np.log1p(sinr, dtype=np.float32)
        np.minimum(nats, top * _NATS_PER_BIT, out=nats)
        return band_mean(nats) / _NATS_PER_BIT

    actual = capacity(links.sinr)
    without_interference = capacity(links.snr)
    capacities = Capacities(
        actual=actual,
        without_interference=without_interference,
        without_top=capacity(links.sinr, np.inf),
        on_whole_band=actual,
        at_full_power=actual,
        signal_alone=without_interference,
        top=np.full(len(actual), max_efficiency),
    )
    if links.band_share is not None:
        # The same power on a wider band meets more noise.
        interference = links.intra_cell + links.inter_cell
        sinr = links.sinr * (interference + 1) / (interference + 1 / links.band_share)
        capacities = capacities._replace(on_whole_band=capacity(sinr) / links.band_share[:, 0])
    if links.power_kept is not None:
        is_used = links.power_kept > 0
        kept = np.where(is_used, links.power_kept, 1)
        others = links.inter_cell + 1
        sinr = links.sinr * (links.intra_cell + others) / (links.intra_cell + kept * others)
        capacities = capacities._replace(
            at_full_power=capacity(sinr),
            signal_alone=capacity(links.snr / kept),
            top=max_efficiency * band_mean(is_used.astype(float)),
        )
    return capacities


def factors_of(
    capacities: Capacities, ue: Ints, weight: Reals, scheduled_share: Reals, max_efficiency: float
) -> Reals:
    """Return the fields of `Factors` [ue, field], from the capacities of the weighted samples.

    Only the row of a UE that has a sample has a meaning.
    """
    ues = len(scheduled_share)
    ue_weight = np.bincount(ue, weight, ues)
    share = weight / ue_weight[ue]
    mean = Capacities(
        *(np.bincount(ue, share * capacity, ues) + _LEAST_CAPACITY for capacity in capacities)
    )
    # The PRBs that a BS has left are taken to be as good as those that it uses.
    all_prbs = max_efficiency / mean.top
    factors = {
        "weak_signal": mean.top / mean.signal_alone,
        "interference": mean.without_interference / mean.actual,
        "time_share": 1 / np.where(ue_weight > 0, scheduled_share, 1),
        "split_band": mean.on_whole_band / mean.actual,
        "protection": all_prbs * mean.at_full_power / mean.actual,
        "top_rate": mean.without_top / mean.actual,
    }
    # Rounding can leave a factor just below 1.
    return np.maximum(np.column_stack([factors[name] for name in Factors.model_fields]), 1)
