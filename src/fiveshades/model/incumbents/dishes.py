"""The reference patterns of dishes, from the ITU-R's formulas.

Each returns the gain in dBi at angles phi off the axis, in degrees. `peak_dbi` is G_max, and `size`
is the diameter over the wavelength, D / lambda.
"""

from collections.abc import Callable
from math import log10
from typing import Literal

import numpy as np

from fiveshades.basics import Reals

PatternName = Literal["F.699", "F.1245", "S.465"]
_FAR_DEG = 48.0  # from here on, all three are flat
_PEAK_OVER_SIZE_DB = 7.7  # F.699, recommends 3


def size_for(peak_dbi: float) -> float:
    """Return D / lambda for a dish of unknown diameter, by 20 log(D / lambda) = G_max - 7.7."""
    return float(10 ** ((peak_dbi - _PEAK_OVER_SIZE_DB) / 20))


def peak_for(size: float) -> float:
    """Return G_max in dBi for a dish of unknown gain, by G_max = 20 log(D / lambda) + 7.7."""
    return 20 * log10(size) + _PEAK_OVER_SIZE_DB


def first_sidelobe_dbi(size: float) -> float:
    """Return the gain of the first sidelobe, G_1 = 2 + 15 log(D / lambda)."""
    return 2 + 15 * log10(size)


def _main_lobe(phi_deg: Reals, peak_dbi: float, size: float) -> Reals:
    return peak_dbi - 2.5e-3 * (size * phi_deg) ** 2


def _sidelobes(phi_deg: Reals, at_one_deg_dbi: float, far_dbi: float) -> Reals:
    """Return a gain that falls as 25 log(phi), and is `far_dbi` from 48 degrees on."""
    falling = at_one_deg_dbi - 25 * np.log10(np.maximum(phi_deg, 1e-9))
    return np.where(phi_deg < _FAR_DEG, falling, far_dbi)


def _fixed_link(
    phi_deg: Reals, peak_dbi: float, size: float, plateau_end_deg: float, sidelobes: Reals
) -> Reals:
    """Return the main lobe down to G_1, then a plateau at G_1, and then the sidelobes."""
    main_lobe = _main_lobe(phi_deg, peak_dbi, size)
    plateau = first_sidelobe_dbi(size)
    regions = [main_lobe > plateau, phi_deg < plateau_end_deg]
    return np.select(regions, [main_lobe, plateau], sidelobes)


def f699(phi_deg: Reals, peak_dbi: float, size: float) -> Reals:
    """Return a fixed link's gain with its sidelobes at their peaks, at 1 to 70 GHz.

    It follows F.699-8, recommends 2.1 and 2.2.
    """
    if size > 100:
        plateau_end_deg = 15.85 * size**-0.6
        sidelobes = _sidelobes(phi_deg, 32, -10)
    else:
        plateau_end_deg = 100 / size
        sidelobes = _sidelobes(phi_deg, 52 - 10 * log10(size), 10 - 10 * log10(size))
    return _fixed_link(phi_deg, peak_dbi, size, plateau_end_deg, sidelobes)


def f1245(phi_deg: Reals, peak_dbi: float, size: float) -> Reals:
    """Return a fixed link's gain with average sidelobes, for many interferers, at 1 to 70 GHz.

    It follows F.1245-3, recommends 2.1 and 2.2.
    """
    if size > 100:
        plateau_end_deg = 12.02 * size**-0.6
        sidelobes = _sidelobes(phi_deg, 29, -13)
    else:
        plateau_end_deg = 0
        sidelobes = _sidelobes(phi_deg, 39 - 5 * log10(size), -3 - 5 * log10(size))
    return _fixed_link(phi_deg, peak_dbi, size, plateau_end_deg, sidelobes)


def s465(phi_deg: Reals, peak_dbi: float, size: float) -> Reals:
    """Return an earth station's gain, at 2 to 31 GHz.

    It follows S.465-6, recommends 2, which says nothing inside phi_min. There we take F.699's main
    lobe, or the sidelobes' curve no higher than G_1, whichever is more.
    """
    phi_min_deg = max(1, 100 / size) if size >= 50 else max(2, 114 * size**-1.09)
    sidelobes = _sidelobes(phi_deg, 32, -10)
    ceiling = max(first_sidelobe_dbi(size), 32 - 25 * log10(phi_min_deg))
    inside = np.maximum(_main_lobe(phi_deg, peak_dbi, size), np.minimum(sidelobes, ceiling))
    return np.where(phi_deg < phi_min_deg, np.minimum(inside, peak_dbi), sidelobes)


PATTERNS: dict[PatternName, Callable[[Reals, float, float], Reals]] = {
    "F.699": f699,
    "F.1245": f1245,
    "S.465": s465,
}
