"""Reception where each part of the band has beams and powers of its own."""

from collections.abc import Callable

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.radio import Downlink, on_prbs
from fiveshades.model.sharing import Terms

Arrivals = tuple[Reals, Complexes]  # the arguments of `Receivers.arrival`


def arrivals_by_part(
    wideband: Callable[[Downlink, Complexes, int], Arrivals],
    channel: Downlink,
    beams: Complexes,
    of_prb: Ints,
) -> Arrivals:
    """For beams [beam, part, antenna]. `wideband` takes one part's, with its count of PRBs."""
    pieces = [
        wideband(on_prbs(channel, of_prb == part), own, int((of_prb == part).sum()))
        for part, own in enumerate(np.ascontiguousarray(beams.swapaxes(0, 1)))
    ]
    order = np.argsort(np.argsort(of_prb, kind="stable"))
    covariance, wanted = (np.concatenate(p, -1).take(order, -1) for p in zip(*pieces, strict=True))
    return covariance, wanted


def efficiency_by_part(terms: Terms, sinr: Reals, operator: Ints) -> Reals:
    """Of samples [sample, prb] of those operators' UEs. Each part has its own transport blocks."""
    network, efficiency = terms.network, np.zeros(len(sinr))
    for index in network.operators:
        band, own = terms.band(index), operator == index
        parts = network.parts(band, merged=True)
        for part in np.flatnonzero(parts.shares):
            its_sinr, width = sinr[np.ix_(own, parts.of_prb == part)], parts.shares[part]
            of_carrier = np.full(len(its_sinr), width * band.share)
            efficiency[own] += width * network.link.efficiency(its_sinr, of_carrier)
    return efficiency
