"""What follows from a scenario's incumbents: their register, and their antennas."""

from collections.abc import Sequence
from math import pi

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model import incumbents, radio
from fiveshades.scenario.incumbents import Incumbent
from fiveshades.scenario.schema import Scenario

_BOLTZMANN_J_PER_K, _ROOM_K = 1.380649e-23, 290
_WINDOWS_DEG = (0, 5, 10, 15, 20, 30, 60)  # those of WRC-23's Resolution 220
_PATTERNS_HZ = {"F.699": (1e9, 70e9), "F.1245": (1e9, 70e9), "S.465": (2e9, 31e9)}


def _ratio(db: float) -> float:
    return float(10 ** (db / 10))


def _registered(scenario: Scenario, one: Incumbent) -> incumbents.Incumbent:
    carrier_hz, band_hz = scenario.radio.carrier_hz, scenario.radio.prbs * scenario.radio.prb_hz
    middle = 0.5 + ((one.centre_hz or carrier_hz) - carrier_hz) / band_hz
    half = (one.bandwidth_hz or band_hz) / band_hz / 2
    edges = middle - half, middle + half
    return incumbents.Incumbent(
        one.name, one.kind, *edges, one.limit_db, one.time_share, bool(one.tle)
    )


def register_of(
    scenario: Scenario, tilts_deg: Sequence[float]
) -> incumbents.IncumbentDatabase | None:
    """If the scenario has incumbents or a mask."""
    rules, mask = scenario.protection, scenario.protection.eirp_mask
    if not scenario.incumbents and not mask:
        return None
    unwanted_db = rules.unwanted_emissions_db
    return incumbents.IncumbentDatabase(
        incumbents=tuple(_registered(scenario, one) for one in scenario.incumbents),
        margin=_ratio(rules.margin_db),
        least_power=_ratio(-rules.max_cut_db),
        nulls_only=rules.nulls_only,
        emission=0 if unwanted_db is None else _ratio(-unwanted_db),
        prb_hz=scenario.radio.prb_hz,
        tilts_deg=tuple(tilts_deg),
        windows_deg=tuple(float(low) for low, _ in mask) if mask else _WINDOWS_DEG,
        mask_dbm_per_mhz=tuple(float(most) for _, most in mask) if mask else None,
    )


def direction_of(one: Incumbent) -> Reals:
    """The unit vector [xyz] along which a dish points, or toward a satellite that stands still."""
    angles = np.radians([[90 - (one.elevation_deg or 0)], [one.azimuth_deg or 0]])
    return np.asarray(radio.unit_vectors(*angles)[0, 0])


class Aerial:
    """An incumbent's antenna and receiver. Making one checks that its figures fit the carrier."""

    def __init__(self, one: Incumbent, carrier_hz: float) -> None:
        self._one, self.error_deg = one, 0.0
        if one.kind == "satellite":
            return
        self.error_deg = 1 if one.pointing_error_deg is None else one.pointing_error_deg
        self._pattern = one.pattern or ("F.699" if one.kind == "fixed-link" else "S.465")
        size = (one.diameter_m or 0) * carrier_hz / radio.LIGHT_M_PER_S
        self._peak_dbi = one.gain_dbi or incumbents.peak_for(size)
        self._size = size or incumbents.size_for(self._peak_dbi)
        low_hz, high_hz = _PATTERNS_HZ[self._pattern]
        if not low_hz <= carrier_hz <= high_hz:
            raise InputError(
                f"{one.name}'s pattern {self._pattern} holds from {low_hz / 1e9:g} to "
                f"{high_hz / 1e9:g} GHz: choose another, or another carrier."
            )
        least_dbi, most_dbi = (
            incumbents.first_sidelobe_dbi(self._size),
            20 * np.log10(pi * self._size),
        )
        if not least_dbi < self._peak_dbi <= most_dbi:
            raise InputError(
                f"A dish of {one.diameter_m:g} m has {least_dbi:.0f} to {most_dbi:.0f} dBi on this "
                f"carrier, not {self._peak_dbi:.3g}: check {one.name}'s diameter_m and gain_dbi."
            )

    def sensitivity(self, off_axis_deg: Reals) -> Reals:
        """G / (k T L): the I/N for each W/Hz that an isotropic antenna would get."""
        one = self._one
        if one.g_over_t_db_per_k is not None:
            per_k = np.full(len(off_axis_deg), _ratio(one.g_over_t_db_per_k))
        else:
            gain_dbi = incumbents.PATTERNS[self._pattern](off_axis_deg, self._peak_dbi, self._size)
            noise_k = one.noise_temperature_k or _ROOM_K * _ratio(one.noise_figure_db or 0)
            per_k = 10 ** (gain_dbi / 10) / noise_k
        loss_db = one.loss_db + one.feeder_loss_db + one.polarization_loss_db
        return np.asarray(per_k / _BOLTZMANN_J_PER_K / _ratio(loss_db))
