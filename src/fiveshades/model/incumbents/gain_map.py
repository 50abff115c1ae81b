"""Directions that leave a BS with their gains, and the power that beams send along them.

The power pattern |a(u, v)^H w|^2 of a planar array is a trigonometric polynomial. So a beam's FFT
gives it exactly in any direction, and a sum over many paths is one product with a kernel.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fiveshades.basics import Complexes, Ints, Reals

Shape = tuple[int, int]  # an array's columns and rows


@dataclass(frozen=True, eq=False)
class IncumbentGainMap:
    """What a BS's map shows of one incumbent, with no phases.

    A view is one place where it may be. A satellite's pass has as many for each of its moments.
    """

    start: Ints  # [view + 1]: where its paths begin
    cosines: Reals  # [path, 2]: of the departure, along the array's left and up
    gain: Reals  # [path]: the I/N from one element with 1 W in every PRB of the incumbent's band
    moments: int = 1

    def totals(self) -> Reals:
        """The gain of a beam of norm 1 that points nowhere in particular: [moment, view]."""
        views = len(self.start) - 1
        view = np.repeat(np.arange(views), np.diff(self.start))
        return np.bincount(view, self.gain, views).astype(float).reshape(self.moments, -1)

    def kernels(self, shape: Shape) -> Reals:
        """K [moment, view, grid]: `spectra` @ K is the sum over paths of gain x |a^H w|^2."""
        across = _interpolation(self.cosines[:, 0], shape[0]) * self.gain[:, None]
        upward = _interpolation(-self.cosines[:, 1], shape[1])  # rows count downward
        views = map(slice, self.start[:-1], self.start[1:])
        kernels = np.array([(across[own].T @ upward[own]).ravel() for own in views])
        return kernels.reshape(self.moments, -1, kernels.shape[1])


def _interpolation(cosines: Reals, elements: int) -> Reals:
    """The Dirichlet kernel from the FFT's points to some directions: [direction, point]."""
    lags, points = np.arange(elements), np.arange(2 * elements) / elements
    there, grid = np.pi * np.outer(cosines, lags), np.pi * np.outer(lags, points)
    sums = np.cos(there) @ np.cos(grid) + np.sin(there) @ np.sin(grid)
    return np.asarray((sums - 0.5) / elements)


def spectra(beams: Complexes, shape: Shape) -> Reals:
    """The power patterns of beams [..., antenna], at twice as many points each way: [..., grid]."""
    arrays = beams.reshape(*beams.shape[:-1], *shape).astype(complex)
    field = scipy.fft.fft2(arrays, (2 * shape[0], 2 * shape[1]))
    power = field.real**2 + field.imag**2
    return np.asarray(power.reshape(*beams.shape[:-1], 4 * beams.shape[-1]))


def covariance_of(kernel: Reals, shape: Shape) -> Complexes:
    """G = the sum over paths of gain x a a^H, from their kernel [grid]: [antenna, antenna]."""
    by_lag = scipy.fft.ifft2(kernel.reshape(2 * shape[0], 2 * shape[1]), norm="forward")
    column, row = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
    return np.asarray(by_lag[column[:, None] - column, row[:, None] - row])
