"""Where a BS's beams point, and where its UEs lie as the array sees them."""

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.kernels import principal_directions, shortened
from fiveshades.model.radio import Panel, steering_vectors

# From boresight. A planar array cannot tell back from front, so the front half is all there is.
AZIMUTHS_DEG = np.arange(-90.0, 91.0)
ELEVATIONS_DEG = np.arange(-60.0, 41.0)


def _directions() -> Reals:
    """Return the unit vectors of the grid of directions: [elevation x azimuth, panel axis]."""
    azimuth, elevation = np.radians(np.meshgrid(AZIMUTHS_DEG, ELEVATIONS_DEG)).reshape(2, -1)
    horizontal = np.cos(elevation)
    return np.column_stack(
        [horizontal * np.cos(azimuth), horizontal * np.sin(azimuth), np.sin(elevation)]
    )


def radiated_gain(panel: Panel, beams: Complexes) -> Reals:
    """Return the summed gain of beams over an isotropic antenna: [elevation, azimuth].

    `beams` is [beam, subband, antenna], and the gain is a mean over the subbands and a sum
    over the polarizations.
    """
    directions = _directions()
    rows = shortened(beams.reshape(-1, panel.vertical.chains)).astype(beams.dtype)
    field = steering_vectors(directions, panel).conj() @ rows.T
    array_gain = (np.abs(field) ** 2).sum(axis=1) / beams.shape[1]
    gain = array_gain * panel.chain_amplitude(directions) ** 2
    return np.asarray(gain.reshape(len(ELEVATIONS_DEG), len(AZIMUTHS_DEG)))


def strongest_directions_deg(panel: Panel, channel: Complexes) -> tuple[Reals, Reals]:
    """Return the azimuth and elevation that best match each channel [ue, prb, antenna]."""
    directions = _directions()
    channel = channel.reshape(
        len(channel), channel.shape[1] * panel.polarizations, panel.vertical.chains
    )
    with np.errstate(invalid="ignore"):  # a link with no path has no direction
        principal = np.nan_to_num(principal_directions(channel)).astype(np.complex64)
    match = np.abs(principal.conj() @ steering_vectors(directions, panel).T)
    # Chains that are far apart cannot tell a direction from its grating lobes. Of those, this takes
    # the one that is nearest to the sub-arrays' tilt.
    tilt_rad = np.radians(panel.subarray.tilt_deg)
    is_main_lobe = np.abs(directions[:, 2] + np.sin(tilt_rad)) * panel.subarray.pitch <= 1
    best = (match * is_main_lobe).argmax(axis=1)
    elevation, azimuth = np.divmod(best, len(AZIMUTHS_DEG))
    return AZIMUTHS_DEG[azimuth], ELEVATIONS_DEG[elevation]
