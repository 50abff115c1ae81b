"""The parts of the option `robust`, each against a plain formula, and what they achieve."""

import numpy as np
import pytest

from fiveshades.assembly import method_of
from fiveshades.basics import InputError
from fiveshades.model.estimation import (
    CovarianceDenoiser,
    Eigenpairs,
    RobustDenoiser,
    Soundings,
    Victims,
)
from fiveshades.model.estimation.robust_denoiser import persistent, widened
from fiveshades.model.kernels import null_beams_by_lambda
from fiveshades.model.precoding import BsCsi, LowRank, long_term_beam
from fiveshades.model.radio import Pilots
from fiveshades.model.scheduling.prediction import RateModel
from fiveshades.model.scheduling.proportional_fair import rate_schedule
from fiveshades.model.sharing import Urgency, make_policy
from fiveshades.oracle import DropGenerator
from fiveshades.scenario import network_of
from fiveshades.simulation import Job, Simulation
from helpers import gaussian, small_scenario

ROBUST = {"robust": True}
LARGE = {"radio__array_rows": 8, "radio__array_columns": 8, "radio__simulated_prbs": 8}


def dense(pairs, victim):
    rows = pairs.rows[pairs.owner == victim].astype(complex)
    return rows.T @ rows.conj()


def test_widening_is_a_gaussian_taper_that_keeps_the_power():
    rows = gaussian(np.random.default_rng(0), 2, 24)
    spread = 0.01
    column, row = np.divmod(np.arange(24), 6)
    apart = np.subtract.outer(column, column) ** 2 + np.subtract.outer(row, row) ** 2
    taper = np.exp(-((np.pi * spread) ** 2) * apart / 2)
    wide = widened(rows, spread, (4, 6))
    assert (wide.T @ wide.conj()) / (rows.T @ rows.conj()) == pytest.approx(taper, abs=1e-4)
    assert taper.min() < 0.99


def test_only_the_directions_that_persist_are_kept():
    own, *others = np.linalg.qr(gaussian(np.random.default_rng(1), 16, 16))[0][:5].astype("c8")
    latest, *past = (
        Eigenpairs(np.array([30 * other, fade * own, other]), np.array([0, 0, 1]), 2)
        for other, fade in zip(others, (1, 0.6, 2, 0.7), strict=True)
    )
    kept = persistent(latest, past)
    assert np.abs(dense(kept, 0) - np.outer(own, own.conj())).max() < 1e-3
    assert kept.gains()[1] < 2e-6


def test_past_soundings_clear_most_contamination(paris):
    ideal, reused = (
        DropGenerator(small_scenario(**LARGE, **more), paris.pool).drop(0)
        for more in ({}, {"sounding__sequences": 12})
    )

    def gains_db(channels, denoiser):
        network = channels.network
        drop = channels.drop
        own = slice(0, 6)

        def pairs_at(bs):
            def estimate_of(pilots, ues):
                return channels.sounding(bs, own, pilots)[ues]

            return denoiser.eigenpairs(network, drop.serving_bs[own], bs, estimate_of, np.zeros(6))

        pairs = map(pairs_at, range(6))
        return 10 * np.log10([p.gains() / network.sounding_variance + 10 for p in pairs])

    truth = gains_db(ideal, CovarianceDenoiser())
    plain, robust = (
        np.abs(gains_db(reused, h) - truth).mean() for h in (CovarianceDenoiser(), RobustDenoiser())
    )
    assert robust < plain / 2
    assert RobustDenoiser().pilots(ideal.network) == [Pilots()]


def test_a_beam_is_the_papers_on_the_covariances_expected_under_calibration_errors():
    network = network_of(small_scenario())
    rng = np.random.default_rng(2)
    calibration_leakage = 0.02
    h = (np.array([3, 40, 300, 100])[:, None] * gaussian(rng, 4, 16)).astype("c8")
    own, foreign = (Victims(x[:, None, None], np.ones((1, 2), bool)) for x in (h[:2], h[2:]))
    serves = np.array([True, False])
    power_w = network.noise_w
    csi = BsCsi(0, power_w, serves, serves | True, own, [foreign], np.ones(2), calibration_leakage)
    beamformer = LowRank(0.5, 0.1)(network, csi)
    (beam,) = beamformer(csi.scheduled(np.array([[0]]))).vectors[:, 0]
    plain = [np.outer(x, x.conj()) for x in h.astype(complex)]
    expected = [r + calibration_leakage * np.trace(r) / 16 * np.eye(16) for r in plain]
    ridge = 1 + 0.5 * 2 * network.sounding_variance
    victims = 0.5 * sum(expected[:2]) + 0.1 * sum(expected[2:]) + ridge * np.eye(16)
    best = long_term_beam(plain[0], victims)
    assert abs(np.vdot(best, beam)) == pytest.approx(np.linalg.norm(best), rel=1e-6)


def test_urgency_falls_with_the_signal_and_with_the_calibration_leakage():
    network = network_of(small_scenario())
    snr = np.zeros((6, 4))  # [bs, ue]
    snr[0] = [200 / 3, 4000 / 3, 1e6, 200 / 3]
    snr[4] = [0, 0, 0, 16e4]
    rows = np.sqrt(snr * network.noise_w / network.power_w[0] / 16)[..., None] * np.ones(16)
    soundings = Soundings(
        network, np.zeros(4, int), None, lambda bs: Eigenpairs(rows[bs], np.arange(4), 4)
    )
    assert Urgency(0.01)(soundings) == pytest.approx(60 / np.array([4, 23, 403, 34]))


def test_the_bonus_lifts_a_ue_to_the_least_mcs_and_no_further():
    model = RateModel(np.array([2**0.25 - 1, 3]), np.ones((2, 2)), np.zeros(2), np.zeros(2), 1, 7.4)
    plain, guarded = (rate_schedule(model, max_min=False, guards_weak=g) for g in (False, True))
    assert (plain.shares @ model.rates(plain.patterns))[0] == pytest.approx(0.125, rel=0.08)
    assert (guarded.shares @ model.rates(guarded.patterns))[0] == pytest.approx(0.15, rel=0.08)


def test_a_cap_that_nulls_cannot_keep_is_kept_by_power(paris):
    field = {"radio__calibration_error_deg": 10, "ues__speed_kmh": 30, "sounding__age_s": 0.12}
    scenario = small_scenario(radio__tx_power_dbm=45, **LARGE, **field)
    policies = [make_policy("S3", options={"inr_cap_db": 20} | more) for more in ({}, ROBUST)]
    simulation = Simulation(scenario, DropGenerator(scenario, paris.pool).drop(1), 1)
    plain, robust = simulation.evaluate([Job(policy, "sample:10") for policy in policies])
    assert plain.result.cap.compliance < 0.8
    assert robust.result.cap.compliance > 0.99
    assert robust.result.rate_mbps.mean > 0.5 * plain.result.rate_mbps.mean


def test_a_cap_gets_the_true_covariances():
    scenario = small_scenario()
    options = ROBUST | {"adaptive": True}
    free, capped = (make_policy("S3", options=options | m) for m in ({}, {"inr_cap_db": 20}))
    assert method_of(scenario, free).parts[0].discloser._urgency
    assert not method_of(scenario, capped).parts[0].discloser._urgency


def test_robust_needs_the_long_term_precoder():
    with pytest.raises(InputError, match="long-term"):
        method_of(small_scenario(precoder__kind="per-prb"), make_policy("S0", options=ROBUST))


@pytest.mark.parametrize("count", [20, 150])
def test_few_rows_and_many_give_the_plain_beams(count):
    rng = np.random.default_rng(count)
    rows = 10 ** rng.uniform(0, 3, (count, 1)) * gaussian(rng, count, 32)
    weight = rng.uniform(0.1, 9, count)
    diagonal = rng.random(32)
    lambdas = np.array([4, 900, 4])
    wanted = [np.arange(3), np.array([3]), np.array([4, 5])]
    beams = null_beams_by_lambda(rows, weight, diagonal, lambdas, wanted)
    for beam, own, lambda_ in zip(beams, wanted, lambdas, strict=True):
        victims = (rows.T * weight) @ rows.conj() + np.diag(diagonal + lambda_)
        best = long_term_beam(rows[own].T @ rows[own].conj(), victims)
        assert abs(np.vdot(best, beam)) == pytest.approx(np.linalg.norm(best))
