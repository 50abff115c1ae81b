"""What the audit finds at one BS, and how it compares a disclosure with its own soundings."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy

from fiveshades.basics import Complexes, InputError, Reals
from fiveshades.model.estimation import Victims
from fiveshades.model.method import Method
from fiveshades.model.radio import ArrayShape, Network

_NOISE_MARGIN = 2.0  # times the sounding noise, which two receivers draw differently
_FEWEST_BEAMS = 16  # the least DFT beams that the margin counts, as fewer average out less noise


@dataclass(frozen=True)
class Discrepancy:
    """The auditor's finding on one operator's disclosure to one BS."""

    covariances_db: float  # 0 if they are as the auditor estimates them
    has_false_timing: bool  # whether its schedule or activity is not the one that it uses


@dataclass(frozen=True)
class PluginTrial:
    """The leakage in further replays, which show whether a plug-in uses disclosures."""

    uninformed_db: float | None  # of the plug-in without disclosures. None if it then fails.
    built_in_db: float  # of the built-in precoder with the disclosures
    built_in_uninformed_db: float  # of the built-in precoder without them


@dataclass(frozen=True)
class Leakage:
    """Noise plus the summed power at the UEs that a BS is to protect, over the noise."""

    measured_db: float
    expected_db: float  # from a replay of the declared shade on the disclosures that the BS got
    plugin: PluginTrial | None = None


@dataclass(frozen=True)
class Evidence:
    """All that the audit finds at one BS."""

    discrepancies: dict[int, Discrepancy]  # by the operator that disclosed
    leakage: Leakage | None = None  # if the BS transmits, and has UEs to protect
    failure: str | None = None  # why its beams could not be replayed


def replayed_leakage(
    measured_db: float, replayed_db: Callable[[Method, bool], float], declared: Method
) -> Leakage:
    """Return a BS's leakage beside that of its replays.

    `replayed_db` gives the leakage under a method, with the BS's disclosures or without them. A
    plug-in is replayed both ways, and so is the built-in precoder in its place.
    """
    expected_db = replayed_db(declared, True)
    if declared.plugin is None:
        return Leakage(measured_db, expected_db)
    uninformed_db = None
    with suppress(InputError):  # a plug-in that fails without disclosures does use them
        uninformed_db = replayed_db(declared, False)
    trial = PluginTrial(
        uninformed_db=uninformed_db,
        built_in_db=replayed_db(declared.built_in, True),
        built_in_uninformed_db=replayed_db(declared.built_in, False),
    )
    return Leakage(measured_db, expected_db, trial)


def _power_by_beam(rows: Complexes, shape: ArrayShape) -> Reals:
    """Return the power of rows [..., antenna] in each of the array's DFT beams."""
    beams = scipy.fft.fft2(rows.reshape(-1, *shape), norm="ortho")
    return np.asarray(np.abs(beams) ** 2, dtype=float).reshape(rows.shape)


def angular_power(victims: Victims, shape: ArrayShape) -> Reals:
    """Return the diagonal of each victim's covariance in the DFT beams: [victim, beam]."""
    sketch = victims.sketch
    if not sketch:
        by_row = _power_by_beam(victims.factors, shape)
        return np.asarray(by_row.sum(axis=2).mean(axis=1) + victims.floor)
    power = np.full((sketch.pairs.victims, math.prod(shape)), sketch.residual_variance)
    np.add.at(power, sketch.pairs.owner, _power_by_beam(sketch.pairs.rows, shape))
    return power


def _is_same_timing(disclosed: Victims, observed: Victims) -> bool:
    """Return whether two versions of a disclosure agree on the schedule, or on the activity."""
    if disclosed.activity is None or observed.activity is None:
        return np.array_equal(disclosed.patterns, observed.patterns)
    return np.array_equal(disclosed.activity, observed.activity)


def discrepancy(
    network: Network, bs: int, noise: float, disclosed: Victims, observed: Victims
) -> Discrepancy:
    """Compare a disclosure with the one that the auditor makes of its own soundings.

    With a and b as their powers by victim and DFT beam, the figure is

        (T + sum of max(a, b)) / (T + sum of min(a, b))

    It grows alike if power is added, withheld, or moved to another direction or victim. T is the
    power that noise and compression can hide. Only the auditor's side sets it, so no lie raises it.
    `noise` is the most sounding noise that a disclosure may hold, for each antenna.
    """
    disclosed_power = angular_power(disclosed, network.array_shapes[bs])
    observed_power = angular_power(observed, network.array_shapes[bs])
    sum_of_min = 0.0
    if len(disclosed_power) == len(observed_power):
        sum_of_min = np.minimum(disclosed_power, observed_power).sum()
    sum_of_max = disclosed_power.sum() + observed_power.sum() - sum_of_min
    hidden_per_beam = _NOISE_MARGIN * noise + observed.unseen * len(observed_power)
    hidden = hidden_per_beam * max(network.antennas_at(bs), _FEWEST_BEAMS)
    gap_db = 10 * np.log10((hidden + sum_of_max) / (hidden + sum_of_min))
    return Discrepancy(float(gap_db), not _is_same_timing(disclosed, observed))
