"""The calibration's set-up, and each UE's coupling gain and SINR in it."""

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.evaluation import beam_gain, inr, sinr
from fiveshades.model.radio import path_amplitudes
from fiveshades.oracle import Pool, Progress, large_scale_pool
from fiveshades.scenario import Scenario, load_scenario, network_of, stations, with_settings
from fiveshades.simulation.large_scale.comparison import CalibrationCase, Curve
from fiveshades.simulation.large_scale.reference import (
    CARRIERS_HZ,
    COUPLING_GAIN_DB,
    PERCENT,
    SINR_DB,
)

# These are from table 7.8-1. The rest of it is in the scenario `3gpp-uma`.
_ONE_PORT = {
    "radio.array_rows": 10,
    "radio.array_columns": 1,
    "radio.subarray_rows": 10,
    "radio.row_spacing": 0.5,
    "radio.polarizations": 1,
}
_ONE_BLOCK = {"radio.prbs": 1, "radio.simulated_prbs": 1, "radio.prb_hz": 20e6}
_BEAM = np.ones(1, dtype=complex)  # a BS with one port has no other


def calibration_scenario(carrier_hz: float, ues: int, seed: int, tilt_deg: float) -> Scenario:
    """Return `3gpp-uma` with the calibration's antennas, and with a point for each UE."""
    layout = load_scenario("3gpp-uma")
    upright_panels = {
        f"operators.0.sites.{site_index}.sectors.{sector_index}.tilt_deg": 0
        for site_index, site in enumerate(layout.operators[0].sites)
        for sector_index in range(len(site.sectors))
    }
    choices = {
        "radio.carrier_hz": carrier_hz,
        "radio.electrical_tilt_deg": tilt_deg,
        "tracing.pool_points": ues,
        "tracing.seed": seed,
    }
    return with_settings(layout, {**_ONE_PORT, **_ONE_BLOCK, **upright_panels, **choices})


def coupling_gain_and_sinr(scenario: Scenario, pool: Pool) -> tuple[Reals, Reals]:
    """Return the gain from the strongest BS to each point, and the SINR there: [point].

    Each link is one ray, each BS has one port, and all BSs send at the same full power.
    """
    network = network_of(scenario)
    channel: Complexes = np.array(  # [bs, point, antenna]
        [path_amplitudes(pool.masts[bs.position_m].paths, bs.panel) for bs in stations(scenario)]
    )[..., None]
    gain = beam_gain(channel, _BEAM)
    over_noise = inr(channel, _BEAM[None], network.power_w[0], network.noise_w)
    serves = np.arange(len(gain))[:, None] == gain.argmax(axis=0)
    signal = over_noise.sum(axis=0, where=serves)
    inter_cell = over_noise.sum(axis=0, where=~serves)
    return gain.max(axis=0), sinr(signal, np.zeros_like(signal), inter_cell)


def _percentiles_db(ratios: Reals) -> Reals:
    return np.asarray(np.percentile(10 * np.log10(ratios), PERCENT))


def calibrate_case(
    name: str, ues: int, seed: int, tilt_deg: float, progress: Progress | None = None
) -> CalibrationCase:
    """Run one of the cases in `CARRIERS_HZ`, and return its curves beside the companies'."""
    scenario = calibration_scenario(CARRIERS_HZ[name], ues, seed, tilt_deg)
    gain, geometry = coupling_gain_and_sinr(scenario, large_scale_pool(scenario, progress))
    return CalibrationCase(
        name,
        coupling_gain=Curve.of(_percentiles_db(gain), COUPLING_GAIN_DB[name]),
        sinr=Curve.of(_percentiles_db(geometry), SINR_DB[name]),
    )
