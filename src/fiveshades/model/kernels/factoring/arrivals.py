"""The covariances that beams deliver to UEs over factored channels."""

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.compiling import compiled


@compiled(fastmath=True)
def sum_arrivals(
    on_rows: Complexes,
    mixes: Reals,
    start: Ints,
    ue: Ints,
    allocation: Ints,
    first_beam: Ints,
    own_beam: Ints,
    field: Reals,
    out: Reals,
    wanted: Reals,
) -> None:
    """Add to each sample's covariance the y y^H of the fields y of one BS's beams.

    A sample is one UE under one allocation of the BS. A tap is one UE antenna on one PRB. A beam's
    field is the sum over the UE's rows of `on_rows` times `mixes`.

    Args:
        on_rows: [row, beam], each beam's product with each row of the `FactoredChannel` channel.
        mixes: [row, real or imaginary, tap].
        start: [ue + 1], where each UE's rows begin.
        ue: [sample].
        allocation: [sample].
        first_beam: [allocation + 1], where each allocation's beams begin.
        own_beam: [sample], the beam that serves the UE, or -1.
        field: Scratch [real or imaginary, tap].
        out: [sample, UE antenna, UE antenna, prb], packed as in `combining`.
        wanted: [served sample, real or imaginary, tap], which gets the own beams' fields in turn.
    """
    antennas, prbs = out.shape[2:]
    taps = mixes.shape[2]
    served = 0
    for sample in range(len(ue)):
        first_row = start[ue[sample]]
        end_row = start[ue[sample] + 1]
        end_beam = first_beam[allocation[sample] + 1] if end_row > first_row else 0
        for beam in range(first_beam[allocation[sample]], end_beam):
            # Sum the beam's field.
            for t in range(taps):
                field[0, t] = field[1, t] = 0
            for row in range(first_row, end_row):
                real = on_rows[row, beam].real
                imag = on_rows[row, beam].imag
                for t in range(taps):
                    field[0, t] += real * mixes[row, 0, t] - imag * mixes[row, 1, t]
                    field[1, t] += real * mixes[row, 1, t] + imag * mixes[row, 0, t]
            if beam == own_beam[sample]:
                for t in range(taps):
                    wanted[served, 0, t] = field[0, t]
                    wanted[served, 1, t] = field[1, t]

            # Add its outer product.
            for i in range(antennas):
                for j in range(antennas):
                    # Unsigned, so that no test for a negative index keeps the loops scalar.
                    first_i = np.uint64(i * prbs)
                    first_j = np.uint64(j * prbs)
                    for f in range(np.uint64(prbs)):
                        m = first_i + np.uint64(f)
                        n = first_j + np.uint64(f)
                        if j <= i:
                            entry = field[0, m] * field[0, n] + field[1, m] * field[1, n]
                        else:
                            entry = field[1, n] * field[0, m] - field[0, n] * field[1, m]
                        out[sample, i, j, f] += entry
        served += own_beam[sample] >= 0
