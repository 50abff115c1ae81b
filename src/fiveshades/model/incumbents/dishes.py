"""The reference patterns of dishes, from the ITU-R's formulas.

Each gives the gain in dBi at angles phi off the axis, in degrees. `peak_dbi` is G_max, and `size`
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
    """20 log(D / lambda) = G_max - 7.7, where the diameter is not known."""
    return float(10 ** ((peak_dbi - _PEAK_OVER_SIZE_DB) / 20))


def peak_for(size: float) -> float:
    """The same, where the gain is not known."""
    return 20 * log10(size) + _PEAK_OVER_SIZE_DB


def first_sidelobe_dbi(size: float) -> float:
    """G_1 = 2 + 15 log(D / lambda)."""
    return 2 + 15 * log10(size)


def _main_lobe(phi_deg: Reals, peak_dbi: float, size: float) -> Reals:
    return peak_dbi - 2.5e-3 * (size * phi_deg) ** 2


def _sidelobes(phi_deg: Reals, at_one_dbi: float, far_dbi: float) -> Reals:
    slope = at_one_dbi - 25 * np.log10(np.maximum(phi_deg, 1e-9))
    return np.where(phi_deg < _FAR_DEG, slope, far_dbi)


def _fixed(phi_deg: Reals, peak_dbi: float, size: float, flat_deg: float, rest: Reals) -> Reals:
    """The main lobe down to G_1, then G_1 as far as `flat_deg`, and then the rest."""
    main, first = _main_lobe(phi_deg, peak_dbi, size), first_sidelobe_dbi(size)
    return np.select([main > first, phi_deg < flat_deg], [main, first], rest)


def f699(phi_deg: Reals, peak_dbi: float, size: float) -> Reals:
    """F.699-8, recommends 2.1 and 2.2: the peaks of a fixed link's sidelobes, at 1 to 70 GHz."""
    if size > 100:
        return _fixed(phi_deg, peak_dbi, size, 15.85 * size**-0.6, _sidelobes(phi_deg, 32, -10))
    rest = _sidelobes(phi_deg, 52 - 10 * log10(size), 10 - 10 * log10(size))
    return _fixed(phi_deg, peak_dbi, size, 100 / size, rest)


def f1245(phi_deg: Reals, peak_dbi: float, size: float) -> Reals:
    """F.1245-3, recommends 2.1 and 2.2: their average, for many interferers, at 1 to 70 GHz."""
    if size > 100:
        return _fixed(phi_deg, peak_dbi, size, 12.02 * size**-0.6, _sidelobes(phi_deg, 29, -13))
    rest = _sidelobes(phi_deg, 39 - 5 * log10(size), -3 - 5 * log10(size))
    return _fixed(phi_deg, peak_dbi, size, 0, rest)


def s465(phi_deg: Reals, peak_dbi: float, size: float) -> Reals:
    """S.465-6, recommends 2: an earth station, at 2 to 31 GHz.

    It says nothing inside phi_min. There we take F.699's main lobe, or the sidelobes' curve no
    higher than G_1, whichever is more.
    """
    least_deg = max(1, 100 / size) if size >= 50 else max(2, 114 * size**-1.09)
    rest = _sidelobes(phi_deg, 32, -10)
    ceiling = max(first_sidelobe_dbi(size), 32 - 25 * log10(least_deg))
    inside = np.maximum(_main_lobe(phi_deg, peak_dbi, size), np.minimum(rest, ceiling))
    return np.where(phi_deg < least_deg, np.minimum(inside, peak_dbi), rest)


PATTERNS: dict[PatternName, Callable[[Reals, float, float], Reals]] = {
    "F.699": f699,
    "F.1245": f1245,
    "S.465": s465,
}
