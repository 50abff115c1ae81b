"""From traced paths to the channel of a tilted sector array.

The array axis `panel axis` holds a direction's components along `Panel.axes`. A tap is one path's
complex amplitude on one PRB.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints, Reals

LIGHT_M_PER_S = 299_792_458.0
_LINKS_AT_ONCE = 64  # more would not stay in the cache


class Wavefront(IntEnum):
    """What a path's wave spreads from as it reaches the UE.

    The values of the two images are signs. If a move turns the arrival about the path's axis (see
    `Paths`) by an angle, the departure turns by that angle times the sign.
    """

    UPRIGHT = -1  # the BS, or its image in an even number of mirrors
    DIFFUSE = 0  # a point of a rough surface
    MIRRORED = 1  # the BS's image in an odd number of mirrors
    EDGE = 2  # an edge that diffracts, or its image


@dataclass(frozen=True)
class Paths:
    """Propagation paths from an isotropic element, in the scene's frame."""

    gain: Complexes  # [path, 2]: baseband amplitude for zenith and azimuth polarization
    delay_s: Reals  # [path]
    zenith_rad: Reals  # [path], of departure
    azimuth_rad: Reals  # [path], of departure
    # [path]: where the UE sees a path come from. Pools stored in file format 1 lack these.
    arrival_zenith_rad: Reals | None = None
    arrival_azimuth_rad: Reals | None = None
    # The next four fields say how the angles follow a UE's move. Either all are set, or none is.
    # A path's axis is the edge that diffracts it, or else any line through its source. Each end of
    # the path sees that axis through the mirrors in between.
    wavefront: Ints | None = None  # [path]: a `Wavefront`
    radius_m: Reals | None = None  # [path]: from the UE back to the edge or diffuse point, else 0
    cone_rad: Reals | None = None  # [path]: between the path and its axis
    # [path, BS and UE]: the side of the ray on which the axis lies, as an angle from the ray's
    # zenith unit vector toward its azimuth unit vector.
    roll_rad: Reals | None = None

    def take(self, index: slice | Ints) -> "Paths":
        """Return the paths at an index."""
        present = {name: array for name, array in vars(self).items() if array is not None}
        return Paths(**{name: array[index] for name, array in present.items()})


@dataclass(frozen=True)
class Panel:
    """A half-wavelength planar array of vertically polarized TR 38.901 elements."""

    rows: int
    columns: int
    azimuth_deg: float  # from the x axis toward the y axis
    tilt_deg: float  # downward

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


def unit_vectors(zenith_rad: Reals, azimuth_rad: Reals) -> Reals:
    """Return each direction's radial, zenith and azimuth unit vectors: [vector, direction, xyz]."""
    zenith = zenith_rad.astype(float)
    azimuth = azimuth_rad.astype(float)
    sin_zenith = np.sin(zenith)
    cos_zenith = np.cos(zenith)
    sin_azimuth = np.sin(azimuth)
    cos_azimuth = np.cos(azimuth)
    radial = [sin_zenith * cos_azimuth, sin_zenith * sin_azimuth, cos_zenith]
    down = [cos_zenith * cos_azimuth, cos_zenith * sin_azimuth, -sin_zenith]
    left = [-sin_azimuth, cos_azimuth, np.zeros_like(sin_azimuth)]
    return np.array([radial, down, left]).transpose(0, 2, 1)


def angles_of(vectors: Reals) -> tuple[Reals, Reals]:
    """Return the zenith and azimuth angles in radians of vectors [direction, xyz]."""
    x, y, z = vectors.T
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def arrival_directions(paths: Paths) -> Reals:
    """Return unit vectors from the UE toward where each path comes from: [path, xyz]."""
    if paths.arrival_zenith_rad is None or paths.arrival_azimuth_rad is None:
        raise InputError(
            "These paths lack the arrival angles that a moving UE, or one with several antennas, "
            "needs. Open the paths with the scenario that has those settings."
        )
    return np.asarray(unit_vectors(paths.arrival_zenith_rad, paths.arrival_azimuth_rad)[0])


def element_amplitude(local: Reals) -> Reals:
    """Return the field pattern of 3GPP TR 38.901, table 7.3-1, toward [direction, panel axis]."""
    elevation_deg = np.degrees(np.arcsin(np.clip(local[:, 2], -1, 1)))
    azimuth_deg = np.degrees(np.arctan2(local[:, 1], local[:, 0]))
    # The peak gain is 8 dBi, the half-power beamwidth 65 degrees, and the loss at most 30 dB.
    loss_db = np.minimum(12 * (elevation_deg**2 + azimuth_deg**2) / 65**2, 30)
    return np.asarray(10 ** ((8 - loss_db) / 20))


def path_amplitudes(paths: Paths, panel: Panel) -> Complexes:
    """Return each path's amplitude from one element of the panel: [path]."""
    _, amplitude = _departures(paths, panel, [0, len(paths.delay_s)])
    return amplitude


def _departures(paths: Paths, panel: Panel, start: list[int]) -> tuple[Reals, Complexes]:
    """Return the departures [path, panel axis] and the amplitudes [path] from one element.

    `start` [link + 1] says where each link's paths begin.
    """
    radial, zenith, azimuth = unit_vectors(paths.zenith_rad, paths.azimuth_rad)
    # A tilted element radiates along its own "down", which mixes the scene's two polarizations.
    axes = panel.axes.T
    down = -panel.axes[2]
    local = np.empty(radial.shape)
    sine, cosine = np.empty((2, len(radial)))  # of the polarization's slant, up to a factor
    # BLAS rounds a row differently by its place in the matrix. One product for each link keeps a
    # link's result independent of the other links.
    for first, end in pairwise(start):
        np.matmul(radial[first:end], axes, out=local[first:end])
        np.matmul(azimuth[first:end], down, out=sine[first:end])
        np.matmul(zenith[first:end], down, out=cosine[first:end])
    slant = np.arctan2(sine, cosine)
    field = paths.gain[:, 0] * np.cos(slant) + paths.gain[:, 1] * np.sin(slant)
    return local, element_amplitude(local) * field


def _phasors(factor: complex, grid: Reals, values: Reals) -> Complexes:
    """Return exp(factor x grid x value) for an imaginary factor: [grid, value].

    If the grid is symmetric about zero, only half is computed. The rest is its exact conjugate.
    """
    mirrored = len(grid) // 2 if np.array_equal(grid, -grid[::-1]) else 0
    phasors = np.empty((len(grid), len(values)), dtype=complex)
    np.exp(factor * np.outer(grid[mirrored:], values), out=phasors[mirrored:])
    np.conjugate(phasors[::-1][:mirrored], out=phasors[:mirrored])
    return phasors


def _steering_factors(local: Reals, panel: Panel) -> tuple[Complexes, Complexes]:
    """Return the array response's two factors: [direction, column, 1] and [direction, 1, row]."""
    column = np.arange(panel.columns) - (panel.columns - 1) / 2
    row = (panel.rows - 1) / 2 - np.arange(panel.rows)
    across = _phasors(1j * np.pi, column, local[:, 1]).T.astype(np.complex64, order="C")
    upward = _phasors(1j * np.pi, row, local[:, 2]).T.astype(np.complex64, order="C")
    return across[:, :, None], upward[:, None, :]


def steering_vectors(local: Reals, panel: Panel) -> Complexes:
    """Return the array response toward [direction, panel axis]: [direction, antenna].

    Antennas count down each column first, as in Sionna's `PlanarArray`.
    """
    across, upward = _steering_factors(local, panel)
    return (across * upward).reshape(len(local), panel.rows * panel.columns)


def frequency_response(paths: Paths, panel: Panel, offsets_hz: Reals) -> Complexes:
    """Return one link's channel at offsets f from the carrier: [prb, antenna].

    h[f] is the sum over paths of amplitude x exp(-2 pi j f delay) x steering vector.
    """
    taps, steering = _taps_and_steering(paths, panel, offsets_hz)
    return np.asarray(taps @ steering)


def frequency_responses(start: Ints, paths: Paths, panel: Panel, offsets_hz: Reals) -> Complexes:
    """Return the channels of the links whose paths begin at `start`: [link, prb, antenna].

    Each is its `frequency_response` to the last bit, whichever others come with it.
    """
    antennas = panel.rows * panel.columns
    channel = np.empty((len(start) - 1, len(offsets_hz), antennas), dtype=np.complex64)
    channel[np.diff(start) == 0] = 0
    reached = np.flatnonzero(np.diff(start))
    for done in range(0, len(reached), _LINKS_AT_ONCE):
        links = reached[done : done + _LINKS_AT_ONCE]
        bounds = np.append(start[links], start[links[-1] + 1])
        batch = paths.take(slice(bounds[0], bounds[-1]))
        factors = _factors_by_link((bounds - bounds[0]).tolist(), batch, panel, offsets_hz)
        for link, (taps, steering) in zip(links.tolist(), factors, strict=True):
            np.matmul(taps, steering, out=channel[link])
    return channel


def _factors_by_link(
    start: list[int], paths: Paths, panel: Panel, offsets_hz: Reals
) -> Iterator[tuple[Complexes, Complexes]]:
    """Yield `_taps_and_steering` of each link whose paths begin at `start`."""
    local, taps = _taps(paths, panel, offsets_hz, start)
    across, upward = _steering_factors(local, panel)
    for first, end in pairwise(start):
        steering = across[first:end] * upward[first:end]
        yield taps[:, first:end].copy(), steering.reshape(-1, panel.rows * panel.columns)


def array_response(
    paths: Paths, panel: Panel, offsets_hz: Reals, ue_elements_m: Reals, carrier_hz: float
) -> Complexes:
    """Return the channel at a UE's isotropic elements [element, xyz]: [element, prb, antenna].

    Waves are plane across the elements. An element at offset 0 has the `frequency_response`.
    """
    taps, steering = _taps_and_steering(paths, panel, offsets_hz)
    nearer_m = ue_elements_m @ arrival_directions(paths).T
    lead = np.exp(nearer_m * (2j * np.pi * carrier_hz / LIGHT_M_PER_S)).astype(np.complex64)
    return np.asarray((lead[:, None] * taps) @ steering)


def _taps(
    paths: Paths, panel: Panel, offsets_hz: Reals, start: list[int]
) -> tuple[Reals, Complexes]:
    """Return the departures [path, panel axis] and the paths' amplitudes [prb, path]."""
    local, amplitude = _departures(paths, panel, start)
    rotation = _phasors(-2j * np.pi, offsets_hz, paths.delay_s)
    return local, (rotation * amplitude).astype(np.complex64)


def _taps_and_steering(
    paths: Paths, panel: Panel, offsets_hz: Reals
) -> tuple[Complexes, Complexes]:
    """Return the two factors of one link's channel: [prb, path] and [path, antenna]."""
    local, taps = _taps(paths, panel, offsets_hz, [0, len(paths.delay_s)])
    return taps, steering_vectors(local, panel)
