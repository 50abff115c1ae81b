"""`paris-small` with every feature of `paris-nr`'s radios, and its beams as they meet the UEs."""

import numpy as np

from fiveshades.model.snapshot import LocalStation
from fiveshades.scenario import with_settings
from helpers import small_scenario

NR = {
    "radio.array_rows": 8,
    "radio.row_spacing": 0.7,
    "radio.subarray_rows": 2,
    "radio.electrical_tilt_deg": 3,
    "radio.polarizations": 2,
    "radio.simulated_prbs": 8,
    "radio.tx_power_dbm": 51,
    "radio.tdd_pattern": "DDDSU",
    "radio.aclr_db": 45,
    "radio.acs_db": 33,
    "ues.antennas": 4,
    "ues.streams": 4,
    "sounding.antenna_switching": True,
    "reports.weak_sounding_db": 10,
    "reports.rank_margin_db": -10,  # so that the few UEs differ in their ranks
}


def nr_scenario(settings=None):
    return with_settings(small_scenario(), NR | (settings or {}))


def beams_by_bs(simulation, evaluation):
    """Each BS's beams in all of an evaluation's allocations."""
    method = evaluation.method
    in_use = evaluation.states.patterns.T
    found = []
    for bs in range(len(simulation.network.bs_names)):
        estimate = simulation.channels.sounding(bs, slice(None))
        station = LocalStation(
            simulation.operators, method.denoiser, bs, estimate, evaluation.schedules, in_use
        )
        found.append(station.beams(method, evaluation.allocation_patterns(bs)))
    return found


def plain_lmmse_sinr(own, covariance):
    """Each stream's SINR behind W = (S S^H + C)^-1 S, for fields S [UE antenna, stream]."""
    combiners = np.linalg.solve(own @ own.conj().T + covariance, own)
    powers = np.abs(combiners.conj().T @ own) ** 2
    rest = np.einsum("as,ab,bs->s", combiners.conj(), covariance, combiners).real
    return powers.diagonal() / (powers.sum(axis=1) - powers.diagonal() + rest)
