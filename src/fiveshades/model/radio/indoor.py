"""The loss into a building, by 3GPP TR 38.901 (release 19), clause 7.4.3.1."""

import numpy as np

_SIGMA_DB = {False: 4.4, True: 6.5}  # of the wall's loss, by whether the loss is high
_MOST_DEPTH_M = 25.0  # a UE's depth indoors is the lesser of two uniform draws up to this
_DB_PER_M = 0.5  # the loss for each metre of that depth


def wall_loss_db(carrier_hz: float, *, high: bool) -> float:
    """Return the mean loss of a facade of concrete and glass.

    A low-loss facade is 30% plain glass, and a `high`-loss one 70% coated glass.
    """
    ghz = carrier_hz / 1e9
    glass_share = 0.7 if high else 0.3
    # The standard gives each material's loss in dB as a linear function of the frequency in GHz.
    glass_db = 25.4 + 0.11 * ghz if high else 2 + 0.2 * ghz
    concrete_db = 5 + 4 * ghz
    passed = glass_share * 10 ** (-glass_db / 10) + (1 - glass_share) * 10 ** (-concrete_db / 10)
    return float(5 - 10 * np.log10(passed))  # the standard adds 5 dB for oblique incidence


def indoor_depth_m(rng: np.random.Generator) -> float:
    """Draw how far an indoor UE is from the outer wall."""
    return float(rng.uniform(0, _MOST_DEPTH_M, 2).min())


def indoor_loss_db(carrier_hz: float, rng: np.random.Generator, *, high: bool) -> float:
    """Draw one indoor UE's depth, and its loss at that depth."""
    return building_loss_db(carrier_hz, indoor_depth_m(rng), rng, high=high)


def building_loss_db(
    carrier_hz: float, depth_m: float, rng: np.random.Generator, *, high: bool
) -> float:
    """Draw one indoor UE's loss: that of its wall, and of the way from the wall to the UE."""
    wall_db = wall_loss_db(carrier_hz, high=high) + _SIGMA_DB[high] * rng.normal()
    return float(max(wall_db + _DB_PER_M * depth_m, 0))  # no building amplifies
