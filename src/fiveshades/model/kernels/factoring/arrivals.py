"""What beams deliver over factored channels."""

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.compiling import compiled


@compiled(fastmath=True)
def sum_arrivals(
    on_rows: Complexes,
    mixes: Reals,
    start: Ints,
    ue: Ints,
    case: Ints,
    first_beam: Ints,
    own_beam: Ints,
    field: Reals,
    seen: Ints,
    out: Reals,
    wanted: Reals,
) -> None:
    """For each sample's `ue`, add y y^H over the beams of its `case` to `out`, packed as in IRC.

    A beam's field y is the sum over the UE's rows, from `start[ue]` on, of `on_rows` [row, beam]
    times `mixes` [row, real or imaginary, UE antenna x prb]. The fields of the samples' `own_beam`,
    where that is not -1, go to `wanted` [served sample, real or imaginary, UE antenna x prb] in
    turn. `out` is [sample, UE antenna, UE antenna, prb], and `field` is scratch. So is
    `seen` [case], which begins as -1.
    """
    (antennas, prbs), taps, served = out.shape[2:], mixes.shape[2], 0
    flat = out.reshape(len(out), antennas * antennas * prbs)
    for sample in range(len(ue)):
        low, high, like = start[ue[sample]], start[ue[sample] + 1], seen[case[sample]]
        if like >= 0 and ue[like] == ue[sample] and own_beam[sample] < 0:
            for k in range(flat.shape[1]):  # below S4, many states are one case
                flat[sample, k] = flat[like, k]
            continue
        seen[case[sample]] = sample
        for beam in range(first_beam[case[sample]], first_beam[case[sample] + 1] * (high > low)):
            for t in range(taps):
                field[0, t] = field[1, t] = 0
            for row in range(low, high):
                real, imag = on_rows[row, beam].real, on_rows[row, beam].imag
                for t in range(taps):
                    field[0, t] += real * mixes[row, 0, t] - imag * mixes[row, 1, t]
                    field[1, t] += real * mixes[row, 1, t] + imag * mixes[row, 0, t]
            if beam == own_beam[sample]:
                for t in range(taps):
                    wanted[served, 0, t], wanted[served, 1, t] = field[0, t], field[1, t]
            for i in range(antennas):
                for j in range(antennas):
                    # Unsigned, so that no test for a negative index keeps the loops scalar.
                    a, b = np.uint64(i * prbs), np.uint64(j * prbs)
                    for f in range(np.uint64(prbs)):
                        m, n = a + np.uint64(f), b + np.uint64(f)
                        if j <= i:
                            entry = field[0, m] * field[0, n] + field[1, m] * field[1, n]
                        else:
                            entry = field[1, n] * field[0, m] - field[0, n] * field[1, m]
                        out[sample, i, j, f] += entry
        served += own_beam[sample] >= 0
