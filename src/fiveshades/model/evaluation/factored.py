"""What reaches the UEs over the fast engine's factored channels."""

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.evaluation.receivers import Audience
from fiveshades.model.radio import Factored


def factored_arrivals(
    channel: Factored,
    beams: Complexes,
    first_beam: Ints,
    own_beam: Ints,
    audience: Audience,
    heard: slice,
    prbs: int,
) -> tuple[Reals, Complexes]:
    """The arguments of `Receivers.arrival`, for `beams` [beam, antenna] scaled to their power.

    A case's beams begin at `first_beam` [case + 1], and a served sample's is `own_beam`. Only the
    samples `heard` are on the BS's band.
    """
    from fiveshades.model.kernels.factoring import sum_arrivals

    taps = channel.mixes.shape[1]
    antennas, beam_of = taps // prbs, np.full(len(audience.ue), -1)
    beam_of[audience.served] = own_beam
    # A covariance is inverted, which takes the digits of double precision. A power is only added.
    real: type[np.floating] = np.float32 if antennas == 1 else np.float64
    covariance = np.zeros((len(audience.ue), antennas, antennas, prbs), dtype=real)
    wanted = np.zeros((len(own_beam), 2, taps), dtype=real)
    sum_arrivals(
        channel.rows @ beams.conj().T,
        np.stack([channel.mixes.real, channel.mixes.imag], axis=1),
        channel.start,
        audience.ue[heard],
        audience.case[heard],
        first_beam,
        beam_of[heard],
        np.empty((2, taps), dtype=real),
        np.full(len(first_beam), -1),
        covariance[heard],
        wanted,
    )
    return covariance, (wanted[:, 0] + 1j * wanted[:, 1]).reshape(-1, antennas, prbs)
