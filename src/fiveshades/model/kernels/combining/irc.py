"""MMSE-IRC on every PRB of every sample. A sample is one UE in one joint state.

A Hermitian matrix is packed as a real one: real parts on and below the diagonal, and above it the
imaginary parts of the entries below. PRBs come last, so that the loops over them are vectorized.
"""

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.compiling import compiled


@compiled
def sum_outer_products(field: Complexes, ue: Ints, first: Ints, end: Ints, out: Reals) -> None:
    """Add y y^H to `out` for the fields y of the beams `first` to `end` at each sample's `ue`.

    `field` is [beam, ue, antenna, prb], and `out` the packed [sample, antenna, antenna, prb].
    """
    antennas, prbs = field.shape[2:]
    real = np.empty((antennas, prbs))
    imag = np.empty((antennas, prbs))
    for sample in range(len(ue)):
        for beam in range(first[sample], end[sample]):
            for i in range(antennas):
                for f in range(prbs):
                    real[i, f] = field[beam, ue[sample], i, f].real
                    imag[i, f] = field[beam, ue[sample], i, f].imag
                for j in range(i + 1):
                    for f in range(prbs):
                        out[sample, i, j, f] += real[i, f] * real[j, f] + imag[i, f] * imag[j, f]
                for j in range(i):
                    for f in range(prbs):
                        out[sample, j, i, f] += imag[i, f] * real[j, f] - real[i, f] * imag[j, f]


@compiled
def add_rows(packed: Reals, row: Ints, place: Ints, totals: Reals) -> None:
    """Add each `packed[row[n]]` to `totals[place[n]]`, with no copy in between."""
    antennas, prbs = packed.shape[2:]
    for n in range(len(row)):
        source = packed[row[n]]
        total = totals[place[n]]
        for i in range(antennas):
            for j in range(antennas):
                for f in range(prbs):
                    total[i, j, f] += source[i, j, f]


@compiled
def combined_sinr(signal: Complexes, received: Reals, out: Reals) -> None:
    """Write `irc_sinr` to `out` [sample, prb], as s^H C^-1 s = |L^-1 s|^2 with C = L L^H.

    `signal` s is [sample, antenna, prb], and `received` the packed covariance of all beams, both
    in units of the noise. So the interference and noise have the covariance
    C = I + received - s s^H.
    """
    samples, antennas, prbs = signal.shape
    lower = np.empty((antennas, antennas), np.complex128)  # L, with its diagonal inverted
    solved = np.empty(antennas, np.complex128)  # L^-1 s
    for sample in range(samples):
        for f in range(prbs):
            s = signal[sample, :, f]
            sinr = 0.0
            for i in range(antennas):  # one row of Cholesky's factor, and of the substitution
                pivot = 1 + received[sample, i, i, f] - (s[i] * s[i].conjugate()).real
                remainder = s[i]
                for j in range(i):
                    entry = complex(received[sample, i, j, f], received[sample, j, i, f])
                    entry -= s[i] * s[j].conjugate()
                    for k in range(j):
                        entry -= lower[i, k] * lower[j, k].conjugate()
                    entry = entry * lower[j, j].real
                    lower[i, j] = entry
                    pivot -= entry.real**2 + entry.imag**2
                    remainder -= entry * solved[j]
                # Only rounding could take a pivot below the noise.
                lower[i, i] = 1 / np.sqrt(max(pivot, 1.0))
                solved[i] = remainder * lower[i, i].real
                sinr += solved[i].real ** 2 + solved[i].imag ** 2
            out[sample, f] = sinr
