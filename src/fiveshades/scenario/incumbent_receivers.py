"""A scenario's incumbents as receivers: their database for the model, and their antennas."""

from collections.abc import Sequence
from math import pi

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model import incumbents
from fiveshades.model.radio import LIGHT_M_PER_S, unit_vectors
from fiveshades.scenario.schema import Scenario
from fiveshades.scenario.sections import Incumbent, Radio

_BOLTZMANN_J_PER_K = 1.380649e-23
_REFERENCE_TEMPERATURE_K = 290
_EIRP_WINDOWS_DEG = (0, 5, 10, 15, 20, 30, 60)  # the lower edges in WRC-23's Resolution 220
_PATTERN_RANGES_HZ = {"F.699": (1e9, 70e9), "F.1245": (1e9, 70e9), "S.465": (2e9, 31e9)}


def _linear(db: float) -> float:
    return float(10 ** (db / 10))


def _database_entry(incumbent: Incumbent, radio: Radio) -> incumbents.IncumbentReceiver:
    """Return an incumbent as the model takes it, with its band in fractions of the carrier's."""
    band_hz = radio.prbs * radio.prb_hz
    centre = 0.5 + ((incumbent.centre_hz or radio.carrier_hz) - radio.carrier_hz) / band_hz
    half_width = (incumbent.bandwidth_hz or band_hz) / band_hz / 2
    return incumbents.IncumbentReceiver(
        incumbent.name,
        incumbent.kind,
        centre - half_width,
        centre + half_width,
        incumbent.limit_db,
        incumbent.time_share,
        bool(incumbent.tle),
    )


def incumbent_database(
    scenario: Scenario, tilts_deg: Sequence[float]
) -> incumbents.IncumbentDatabase | None:
    """Return a scenario's incumbents and their rules, or None if it has none and no EIRP mask."""
    rules = scenario.protection
    mask = rules.eirp_mask
    if not scenario.incumbents and not mask:
        return None
    unwanted_db = rules.unwanted_emissions_db
    return incumbents.IncumbentDatabase(
        incumbents=tuple(
            _database_entry(incumbent, scenario.radio) for incumbent in scenario.incumbents
        ),
        margin=_linear(rules.margin_db),
        least_power=_linear(-rules.max_cut_db),
        nulls_only=rules.nulls_only,
        emission=0 if unwanted_db is None else _linear(-unwanted_db),
        prb_hz=scenario.radio.prb_hz,
        tilts_deg=tuple(tilts_deg),
        windows_deg=tuple(float(edge_deg) for edge_deg, _ in mask) if mask else _EIRP_WINDOWS_DEG,
        mask_dbm_per_mhz=tuple(float(limit) for _, limit in mask) if mask else None,
    )


def direction_of(incumbent: Incumbent) -> Reals:
    """Return the unit vector [xyz] along which a dish points, or toward a stationary satellite."""
    zenith_rad = np.radians([90 - (incumbent.elevation_deg or 0)])
    azimuth_rad = np.radians([incumbent.azimuth_deg or 0])
    return np.asarray(unit_vectors(zenith_rad, azimuth_rad)[0, 0])


class IncumbentAntenna:
    """An incumbent's antenna and receiver. Making one checks that its figures fit the carrier.

    `error_deg` is how far a dish may point from its registered direction, and 0 for a satellite.
    """

    def __init__(self, incumbent: Incumbent, carrier_hz: float) -> None:
        self._incumbent = incumbent
        self.error_deg = 0.0
        if incumbent.kind == "satellite":
            return
        self.error_deg = 1 if incumbent.pointing_error_deg is None else incumbent.pointing_error_deg
        self._pattern = incumbent.pattern or (
            "F.699" if incumbent.kind == "fixed-link" else "S.465"
        )
        diameter_wavelengths = (incumbent.diameter_m or 0) * carrier_hz / LIGHT_M_PER_S
        self._peak_dbi = incumbent.gain_dbi or incumbents.peak_for(diameter_wavelengths)
        self._diameter_wavelengths = diameter_wavelengths or incumbents.size_for(self._peak_dbi)
        self._check_pattern_holds(carrier_hz)
        self._check_gain_fits_diameter()

    def _check_pattern_holds(self, carrier_hz: float) -> None:
        low_hz, high_hz = _PATTERN_RANGES_HZ[self._pattern]
        if not low_hz <= carrier_hz <= high_hz:
            raise InputError(
                f"{self._incumbent.name}'s pattern {self._pattern} holds from {low_hz / 1e9:g} to "
                f"{high_hz / 1e9:g} GHz: choose another, or another carrier."
            )

    def _check_gain_fits_diameter(self) -> None:
        lowest_dbi = incumbents.first_sidelobe_dbi(self._diameter_wavelengths)
        highest_dbi = 20 * np.log10(pi * self._diameter_wavelengths)  # of an ideal aperture
        if not lowest_dbi < self._peak_dbi <= highest_dbi:
            raise InputError(
                f"A dish of {self._incumbent.diameter_m:g} m has {lowest_dbi:.0f} to "
                f"{highest_dbi:.0f} dBi on this carrier, not {self._peak_dbi:.3g}: check "
                f"{self._incumbent.name}'s diameter_m and gain_dbi."
            )

    def sensitivity(self, off_axis_deg: Reals) -> Reals:
        """Return G / (k T L) at each angle: the I/N for each W/Hz at an isotropic antenna."""
        incumbent = self._incumbent
        if incumbent.g_over_t_db_per_k is not None:
            gain_per_k = np.full(len(off_axis_deg), _linear(incumbent.g_over_t_db_per_k))
        else:
            pattern = incumbents.PATTERNS[self._pattern]
            gain_dbi = pattern(off_axis_deg, self._peak_dbi, self._diameter_wavelengths)
            noise_factor = _linear(incumbent.noise_figure_db or 0)
            noise_k = incumbent.noise_temperature_k or _REFERENCE_TEMPERATURE_K * noise_factor
            gain_per_k = 10 ** (gain_dbi / 10) / noise_k
        loss_db = incumbent.loss_db + incumbent.feeder_loss_db + incumbent.polarization_loss_db
        return np.asarray(gain_per_k / _BOLTZMANN_J_PER_K / _linear(loss_db))
