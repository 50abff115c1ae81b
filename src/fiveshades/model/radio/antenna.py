"""From traced paths to the channel of a tilted sector array.

The array axis `panel axis` holds a direction's components along `Panel.axes`. A tap is one path's
complex amplitude on one PRB, from one polarization of the panel.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints, Reals
from fiveshades.model.radio.panel import Panel, phasors, steering_factors, steering_vectors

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

    # [path, 2]: the baseband amplitude at a vertical UE antenna, of a wave that leaves with zenith
    # and with azimuth polarization. Two more columns may give the same at a horizontal antenna.
    gain: Complexes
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


def path_amplitudes(paths: Paths, panel: Panel) -> Complexes:
    """Return each path's amplitude between a vertical chain and a vertical UE antenna: [path].

    Coverage and association rest on this, so they do not change with the polarizations.
    """
    return polarized_amplitudes(paths, panel.vertical)[:, 0, 0]


def polarized_amplitudes(paths: Paths, panel: Panel) -> Complexes:
    """Return each path's amplitude from one chain: [path, UE polarization, polarization]."""
    _, amplitude = departures(paths, panel, [0, len(paths.delay_s)])
    return amplitude


def departures(paths: Paths, panel: Panel, start: list[int]) -> tuple[Reals, Complexes]:
    """Return the departures [path, panel axis] and the `polarized_amplitudes`.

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
    slant = np.arctan2(sine, cosine)[:, None, None] + panel.slants_rad
    field = paths.gain[:, 0::2, None] * np.cos(slant) + paths.gain[:, 1::2, None] * np.sin(slant)
    return local, panel.chain_amplitude(local)[:, None, None] * field


def frequency_response(paths: Paths, panel: Panel, offsets_hz: Reals) -> Complexes:
    """Return the channel to a vertical UE antenna at offsets f from the carrier: [prb, antenna].

    h[f] is the sum over paths of amplitude x exp(-2 pi j f delay) x steering vector.
    """
    taps, steering = _taps_and_steering(paths, panel, offsets_hz)
    return np.asarray(taps @ steering).reshape(len(offsets_hz), panel.chains)


def frequency_responses(start: Ints, paths: Paths, panel: Panel, offsets_hz: Reals) -> Complexes:
    """Return the channels of the links whose paths begin at `start`: [link, prb, antenna].

    Each is its `frequency_response` to the last bit, whichever others come with it.
    """
    channel = np.empty((len(start) - 1, len(offsets_hz), panel.chains), dtype=np.complex64)
    channel[np.diff(start) == 0] = 0
    reached = np.flatnonzero(np.diff(start))
    for done in range(0, len(reached), _LINKS_AT_ONCE):
        links = reached[done : done + _LINKS_AT_ONCE]
        bounds = np.append(start[links], start[links[-1] + 1])
        batch = paths.take(slice(bounds[0], bounds[-1]))
        factors = _factors_by_link((bounds - bounds[0]).tolist(), batch, panel, offsets_hz)
        for link, (taps, steering) in zip(links.tolist(), factors, strict=True):
            np.matmul(taps, steering, out=channel[link].reshape(len(taps), -1))
    return channel


def _factors_by_link(
    start: list[int], paths: Paths, panel: Panel, offsets_hz: Reals
) -> Iterator[tuple[Complexes, Complexes]]:
    """Yield `_taps_and_steering` of each link whose paths begin at `start`."""
    local, taps = _taps(paths, panel, offsets_hz, start)
    across, upward = steering_factors(local, panel)
    for first, end in pairwise(start):
        steering = across[first:end] * upward[first:end]
        yield taps[:, first:end].copy(), steering.reshape(end - first, -1)


def array_response(
    paths: Paths, panel: Panel, offsets_hz: Reals, ue_elements_m: Reals, carrier_hz: float
) -> Complexes:
    """Return the channel at a UE's vertical elements [element, xyz]: [element, prb, antenna].

    Waves are plane across the elements. An element at offset 0 has the `frequency_response`.
    """
    taps, steering = _taps_and_steering(paths, panel, offsets_hz)
    nearer_m = ue_elements_m @ arrival_directions(paths).T
    lead = np.exp(nearer_m * (2j * np.pi * carrier_hz / LIGHT_M_PER_S)).astype(np.complex64)
    channel = (lead[:, None] * taps) @ steering
    return np.asarray(channel).reshape(len(ue_elements_m), len(offsets_hz), panel.chains)


def _taps(
    paths: Paths, panel: Panel, offsets_hz: Reals, start: list[int]
) -> tuple[Reals, Complexes]:
    """Return the departures [path, panel axis] and the taps [prb x polarization, path]."""
    local, amplitude = departures(paths, panel, start)
    rotation = phasors(-2j * np.pi, offsets_hz, paths.delay_s)
    taps = (rotation[:, None] * amplitude[:, 0].T).astype(np.complex64)
    return local, taps.reshape(len(offsets_hz) * panel.polarizations, len(local))


def _taps_and_steering(
    paths: Paths, panel: Panel, offsets_hz: Reals
) -> tuple[Complexes, Complexes]:
    """Return the two factors of one link's channel: its `_taps` and its `steering_vectors`."""
    local, taps = _taps(paths, panel, offsets_hz, [0, len(paths.delay_s)])
    return taps, steering_vectors(local, panel)
