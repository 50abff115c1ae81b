"""What follows from a scenario: its BSs, and its constants in linear units."""

import hashlib
import json
import math
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model.precoding import PRECODERS
from fiveshades.model.radio import (
    LIGHT_M_PER_S,
    LinkModel,
    Network,
    NrLink,
    Panel,
    ShannonLink,
    Subarray,
    TddPattern,
    error_variance,
)
from fiveshades.scenario.incumbent_receivers import incumbent_database
from fiveshades.scenario.names import printable
from fiveshades.scenario.scenes import UMA
from fiveshades.scenario.schema import Scenario
from fiveshades.scenario.sections import OperatorSettings, Radio, Sector

Position = tuple[float, float, float]  # x, y and z in metres

# An SRS symbol holds 4 combs of 12 cyclic shifts, and has the energy of a PRB's 12 subcarriers.
_PILOTS_IN_SYMBOL = 48
_REPETITIONS_IN_SYMBOL = 12


@dataclass(frozen=True)
class Station:
    """One BS as a scenario places it. Its name is operator, site and sector, such as A-2-3."""

    name: str
    operator: int
    site: int  # among the operator's
    position_m: Position
    panel: Panel
    power_dbm: float  # over the whole band
    ues: int  # the number that it serves


def _ues_per_sector(scenario: Scenario, operator: OperatorSettings) -> int:
    return operator.ues_per_sector or scenario.ues.per_sector


def _power_dbm(radio: Radio, operator: OperatorSettings, sector: Sector) -> float:
    """Return a sector's transmit power, from the most specific setting that gives one."""
    if sector.tx_power_dbm is not None:
        return sector.tx_power_dbm
    if operator.tx_power_dbm is not None:
        return operator.tx_power_dbm
    return radio.tx_power_dbm


def _subarray(radio: Radio) -> Subarray:
    return Subarray(radio.subarray_rows, radio.row_spacing, radio.electrical_tilt_deg)


def stations(scenario: Scenario) -> list[Station]:
    """Return every BS of a scenario, ordered by operator, site and sector."""
    radio = scenario.radio
    return [
        Station(
            name=f"{operator.slug}-{site_index + 1}-{sector_index + 1}",
            operator=operator_index,
            site=site_index,
            position_m=site.position_m,
            panel=Panel(
                operator.array_rows or radio.array_rows,
                operator.array_columns or radio.array_columns,
                sector.azimuth_deg,
                sector.tilt_deg,
                radio.polarizations,
                _subarray(radio),
            ),
            power_dbm=_power_dbm(radio, operator, sector),
            ues=_ues_per_sector(scenario, operator),
        )
        for operator_index, operator in enumerate(scenario.operators)
        for site_index, site in enumerate(operator.sites)
        for sector_index, sector in enumerate(site.sectors)
    ]


def ues_by_operator(scenario: Scenario) -> list[int]:
    """Return each operator's number of UEs."""
    return [
        _ues_per_sector(scenario, operator) * sum(len(site.sectors) for site in operator.sites)
        for operator in scenario.operators
    ]


def masts(scenario: Scenario) -> list[Position]:
    """Return the distinct positions of a scenario's sites."""
    return list(dict.fromkeys(station.position_m for station in stations(scenario)))


def prb_offsets_hz(radio: Radio) -> Reals:
    """Return the centres [prb] of the simulated PRBs, as offsets from the carrier frequency."""
    index = np.floor((np.arange(radio.simulated_prbs) + 0.5) * radio.prbs / radio.simulated_prbs)
    return np.asarray((index - (radio.prbs - 1) / 2) * radio.prb_hz)


def _watts(dbm: float) -> float:
    return float(10 ** (dbm / 10) / 1000)


def _link_model(scenario: Scenario) -> LinkModel:
    link = scenario.link
    max_efficiency = scenario.radio.max_spectral_efficiency_bps_per_hz
    if link.model == "nr":
        return NrLink(scenario.radio.prbs, link.overhead, link.bler_target, max_efficiency)
    return ShannonLink(max_efficiency)


def tdd_pattern_of(scenario: Scenario) -> TddPattern:
    """Return the downlink's share of each slot, after the uplink and the soundings."""
    radio = scenario.radio
    sounding = scenario.sounding
    pilots = sounding.sequences or sum(ues_by_operator(scenario))
    symbols = math.ceil(pilots / _PILOTS_IN_SYMBOL)
    symbols *= math.ceil(sounding.repetitions / _REPETITIONS_IN_SYMBOL)
    slots = sounding.effective_period_s * radio.slots_per_s
    pattern = TddPattern.of(radio.tdd_pattern, radio.special_slot, symbols / slots)
    if not pattern.downlink_share:
        raise InputError(
            f"Soundings take {symbols:,} symbols in every {sounding.effective_period_s:g} s, which "
            f"leaves the pattern {radio.tdd_pattern} no downlink. Raise sounding.period_s, or "
            "lower sounding.sequences or sounding.repetitions."
        )
    return pattern


def _adjacent_leakage(radio: Radio) -> float:
    """Return 1 / ACIR = 1 / ACLR + 1 / ACS."""
    ratios_db = (radio.aclr_db, radio.acs_db)
    return float(sum(10 ** (-ratio_db / 10) for ratio_db in ratios_db if ratio_db is not None))


def network_of(scenario: Scenario) -> Network:
    """Return the constants that the model works with. Their powers are in watts on one PRB."""
    radio = scenario.radio
    sounding = scenario.sounding
    layers = scenario.scheduler.layers
    bss = stations(scenario)
    shares = np.array([operator.band_share for operator in scenario.operators], dtype=float)
    noise_w = _watts(radio.noise_psd_dbm_per_hz + radio.noise_figure_db) * radio.prb_hz
    pilot_w = sounding.power_mw / 1000 / radio.prbs
    variance = error_variance(noise_w, pilot_w, sounding.repetitions)
    sector_ues = [_ues_per_sector(scenario, operator) for operator in scenario.operators]
    return Network(
        operator_names=tuple(operator.name for operator in scenario.operators),
        bs_names=tuple(bs.name for bs in bss),
        operator=np.array([bs.operator for bs in bss]),
        power_w=np.array([_watts(bs.power_dbm) / radio.prbs for bs in bss]),
        band_share=shares / shares.sum(),
        noise_w=noise_w,
        wavelength_m=LIGHT_M_PER_S / radio.carrier_hz,
        bandwidth_hz=radio.prbs * radio.prb_hz,
        max_spectral_efficiency=radio.max_spectral_efficiency_bps_per_hz,
        link=_link_model(scenario),
        prbs=radio.simulated_prbs,
        array_shapes=tuple(bs.panel.shape for bs in bss),
        ue_antennas=scenario.ues.antennas,
        layers=layers,
        # For each operator, this is the fewest patterns that serve all UEs of a sector.
        turns=tuple(math.ceil(ues / layers) for ues in sector_ues),
        ues=tuple(
            sum(bs.ues for bs in bss if bs.operator == index) for index in range(len(shares))
        ),
        sounding_variance=variance,
        foreign_variance=10 ** (sounding.foreign_penalty_db / 10) * variance,
        sequences=sounding.sequences,
        coordinated=sounding.coordinated,
        age_s=sounding.age_s,
        history=sounding.history,
        calibration_rad=float(np.radians(radio.calibration_error_deg)),
        calibration_db=radio.calibration_error_db,
        precoder=scenario.precoder.kind,
        engine=scenario.precoder.engine,
        subbands=radio.simulated_prbs if PRECODERS[scenario.precoder.kind].per_prb else 1,
        regularization_scale=scenario.precoder.regularization_scale,
        incumbent_database=incumbent_database(scenario, [bs.panel.tilt_deg for bs in bss]),
        subarray=_subarray(radio),
        sounded_antennas=scenario.ues.antennas if sounding.antenna_switching else 1,
        ue_streams=scenario.ues.streams,
        rank_margin_db=scenario.reports.rank_margin_db,
        weak_sounding_db=scenario.reports.weak_sounding_db,
        tdd=tdd_pattern_of(scenario),
        adjacent_leakage=_adjacent_leakage(radio),
    )


def ues_move(scenario: Scenario) -> bool:
    """Return whether UEs move between a sounding and the transmission, or between soundings."""
    return bool(scenario.ues.speed_kmh and (scenario.sounding.age_s or scenario.sounding.period_s))


def title_of(scenario: Scenario) -> str:
    """Return a scenario's name in results, which says so if 3GPP's model replaces its city."""
    name = printable(scenario.name)
    return f"{name} on {UMA}" if scenario.scene.source == UMA else name


def digest(content: object) -> str:
    """Return a short, stable hash of JSON content."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


def map_box(scenario: Scenario) -> tuple[float, float, float, float]:
    """Return the west, east, south and north edges of a map of the UEs' area and every mast."""
    mast_x_m, mast_y_m, _ = np.transpose(masts(scenario))
    x_m = np.append(mast_x_m, scenario.ues.x_m)
    y_m = np.append(mast_y_m, scenario.ues.y_m)
    margin_m = max(np.ptp(x_m), np.ptp(y_m)) / 20
    return x_m.min() - margin_m, x_m.max() + margin_m, y_m.min() - margin_m, y_m.max() + margin_m
