"""Directions that leave a BS with their gains, and the power that beams send along them.

The power pattern |a(u, v)^H w|^2 of a planar array is a trigonometric polynomial. So a beam's FFT
gives it exactly in any direction, and a sum over many paths is one product with a kernel. Here a
is the steering vector at the direction cosines u and v, and a kernel is a weight for each point of
the FFT's grid.

An incumbent's polarization is not known. So it is taken to receive each of an array's polarizations
as it would a vertical one, and their powers add.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.radio import ArrayShape


@dataclass(frozen=True, eq=False)
class IncumbentGainMap:
    """The paths from one BS to one incumbent as the BS's map predicts them, with no phases.

    A view is one place where the incumbent may be. A satellite's pass has the same number of views
    at each of its moments. The paths lie view after view, and the views moment after moment.
    """

    start: Ints  # [view + 1]: where its paths begin
    cosines: Reals  # [path, 2]: the departure's `Panel.phase_steps`
    gain: Reals  # [path]: the I/N from one chain with 1 W in every PRB of the incumbent's band
    moments: int = 1

    def totals(self) -> Reals:
        """Return the mean gain of a random beam of norm 1: [moment, view]."""
        views = len(self.start) - 1
        view_of_path = np.repeat(np.arange(views), np.diff(self.start))
        return np.bincount(view_of_path, self.gain, views).astype(float).reshape(self.moments, -1)

    def kernels(self, shape: ArrayShape) -> Reals:
        """Return the kernel K of each view: [moment, view, grid].

        K times a beam's `power_patterns` is the sum over the view's paths of gain x |a^H w|^2.
        """
        columns, rows = shape[-2:]
        left, up = self.cosines.T
        across = _interpolation(left, columns) * self.gain[:, None]
        upward = _interpolation(-up, rows)  # rows count downward
        kernels = np.array(
            [
                (across[first:end].T @ upward[first:end]).ravel()
                for first, end in pairwise(self.start)
            ]
        )
        return kernels.reshape(self.moments, -1, kernels.shape[1])


def _interpolation(cosines: Reals, elements: int) -> Reals:
    """Return the Dirichlet kernel from the FFT's points to some directions: [direction, point]."""
    lags = np.arange(elements)
    points = np.arange(2 * elements) / elements
    path_phase = np.pi * np.outer(cosines, lags)
    grid_phase = np.pi * np.outer(lags, points)
    sums = np.cos(path_phase) @ np.cos(grid_phase) + np.sin(path_phase) @ np.sin(grid_phase)
    return np.asarray((sums - 0.5) / elements)


def power_patterns(beams: Complexes, shape: ArrayShape) -> Reals:
    """Return the power patterns of beams [..., antenna] on the FFT's grid: [..., grid].

    The grid has twice as many points each way as the array has chains.
    """
    columns, rows = shape[-2:]
    polarizations = beams.shape[-1] // (columns * rows)
    weights = beams.reshape(*beams.shape[:-1], polarizations, columns, rows).astype(complex)
    field = scipy.fft.fft2(weights, (2 * columns, 2 * rows))
    power = (field.real**2 + field.imag**2).sum(axis=-3)
    return np.asarray(power.reshape(*beams.shape[:-1], 4 * columns * rows))


def covariance_of(kernel: Reals, shape: ArrayShape) -> Complexes:
    """Return the sum over paths of gain x a a^H, from their kernel [grid]: [antenna, antenna]."""
    columns, rows = shape[-2:]
    by_lag = scipy.fft.ifft2(kernel.reshape(2 * columns, 2 * rows), norm="forward")
    column, row = np.divmod(np.arange(columns * rows), rows)
    of_one_polarization = by_lag[column[:, None] - column, row[:, None] - row]
    return np.kron(np.eye(math.prod(shape[:-2])), of_one_polarization)
