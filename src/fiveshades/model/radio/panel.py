"""A BS's antenna panel: its elements, the sub-arrays that they form, and its chains.

A chain is one transceiver, and feeds one polarization of one sub-array. Beams, channels and
covariances have an entry for each chain, on the axis `antenna`. That axis counts down each column,
then across the columns, and then over the polarizations, as Sionna's `PlanarArray` does.

The array axis `panel axis` holds a direction's components along `Panel.axes`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Complexes, Reals

# The chains as a grid: the polarizations, the columns and the rows of sub-arrays. Code that takes a
# shape reads its last two entries as the columns and rows.
ArrayShape = tuple[int, ...]

_SLANTS_DEG = {1: (0.0,), 2: (-45.0, 45.0)}  # by the number of polarizations


def element_amplitude(local: Reals) -> Reals:
    """Return the field pattern of 3GPP TR 38.901, table 7.3-1, toward [direction, panel axis]."""
    elevation_deg = np.degrees(np.arcsin(np.clip(local[:, 2], -1, 1)))
    azimuth_deg = np.degrees(np.arctan2(local[:, 1], local[:, 0]))
    # The peak gain is 8 dBi, the half-power beamwidth 65 degrees, and the loss at most 30 dB.
    loss_db = np.minimum(12 * (elevation_deg**2 + azimuth_deg**2) / 65**2, 30)
    return np.asarray(10 ** ((8 - loss_db) / 20))


@dataclass(frozen=True)
class Subarray:
    """The elements of one column that share a chain, which feeds them with fixed phases."""

    rows: int = 1
    spacing: float = 0.5  # between all of a panel's rows of elements, in wavelengths
    tilt_deg: float = 0.0  # electrical: downward from the panel's boresight

    @property
    def pitch(self) -> float:
        """Return the distance between two sub-arrays of a column, in half wavelengths."""
        return 2 * self.rows * self.spacing

    def array_factor(self, up: Reals) -> Reals | float:
        """Return the field of the sub-array over that of one element with the same power.

        It is the sum of exp(2 pi j z (up + sin tilt)) / sqrt(rows) over the elements' heights z, as
        in TR 38.901, equation 7.3-1. `up` is the sine of the elevation over the panel's boresight.
        """
        if self.rows == 1:
            return 1.0
        phase_step = 2 * math.pi * self.spacing * (up + math.sin(math.radians(self.tilt_deg)))
        # The heights are symmetric about the centre, so the sines cancel.
        offsets = (row - (self.rows - 1) / 2 for row in range(self.rows))
        return sum(np.cos(offset * phase_step) for offset in offsets) / math.sqrt(self.rows)


@dataclass(frozen=True)
class Panel:
    """A planar array of TR 38.901 elements, whose columns are half a wavelength apart."""

    rows: int  # of elements
    columns: int
    azimuth_deg: float  # from the x axis toward the y axis
    tilt_deg: float  # mechanical, downward
    polarizations: int = 1  # vertical, or slanted by -45 and +45 degrees
    subarray: Subarray = Subarray()

    @property
    def shape(self) -> ArrayShape:
        """Return the grid of the panel's chains."""
        return self.polarizations, self.columns, self.rows // self.subarray.rows

    @property
    def chains(self) -> int:
        """Return the number of the panel's chains."""
        return math.prod(self.shape)

    @property
    def slants_rad(self) -> Reals:
        """Return each polarization's angle from the panel's vertical (TR 38.901's model 2)."""
        return np.radians(_SLANTS_DEG[self.polarizations])

    @property
    def vertical(self) -> "Panel":
        """Return the same panel with vertical elements alone."""
        return replace(self, polarizations=1)

    @property
    def axes(self) -> Reals:
        """Return the panel's boresight, left and up in the scene's frame: [axis, xyz]."""
        azimuth, tilt = np.radians([self.azimuth_deg, self.tilt_deg])
        cos_azimuth = np.cos(azimuth)
        sin_azimuth = np.sin(azimuth)
        cos_tilt = np.cos(tilt)
        sin_tilt = np.sin(tilt)
        boresight = [cos_azimuth * cos_tilt, sin_azimuth * cos_tilt, -sin_tilt]
        left = [-sin_azimuth, cos_azimuth, 0.0]
        up = [cos_azimuth * sin_tilt, sin_azimuth * sin_tilt, cos_tilt]
        return np.array([boresight, left, up])

    def chain_amplitude(self, local: Reals) -> Reals:
        """Return the field pattern of one chain's sub-array toward [direction, panel axis]."""
        return np.asarray(element_amplitude(local) * self.subarray.array_factor(local[:, 2]))

    def phase_steps(self, local: Reals) -> Reals:
        """Return the phase from chain to chain over pi: [direction, leftward and upward].

        Where chains are half a wavelength apart, these are the direction cosines.
        """
        return np.asarray(local[:, 1:] * np.array([1, self.subarray.pitch], local.dtype))


def phasors(factor: complex, grid: Reals, values: Reals) -> Complexes:
    """Return exp(factor x grid x value) for an imaginary factor: [grid, value].

    If the grid is symmetric about zero, only half is computed. The rest is its exact conjugate.
    """
    mirrored = len(grid) // 2 if np.array_equal(grid, -grid[::-1]) else 0
    table = np.empty((len(grid), len(values)), dtype=complex)
    np.exp(factor * np.outer(grid[mirrored:], values), out=table[mirrored:])
    np.conjugate(table[::-1][:mirrored], out=table[:mirrored])
    return table


def steering_factors(local: Reals, panel: Panel) -> tuple[Complexes, Complexes]:
    """Return the array response's two factors: [direction, column, 1] and [direction, 1, row]."""
    _, columns, rows = panel.shape
    leftward_step, upward_step = panel.phase_steps(local).T
    column = np.arange(columns) - (columns - 1) / 2
    row = (rows - 1) / 2 - np.arange(rows)
    across = phasors(1j * np.pi, column, leftward_step).T.astype(np.complex64, order="C")
    upward = phasors(1j * np.pi, row, upward_step).T.astype(np.complex64, order="C")
    return across[:, :, None], upward[:, None, :]


def steering_vectors(local: Reals, panel: Panel) -> Complexes:
    """Return the response of one polarization's chains toward [direction, panel axis]."""
    across, upward = steering_factors(local, panel)
    return (across * upward).reshape(len(local), panel.vertical.chains)
