"""BSs that choose their weights, against the precoder's formula written out."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg

from fiveshades.assembly import method_of
from fiveshades.model import BaseStation, bs_csi
from fiveshades.model.estimation import Victims
from fiveshades.model.precoding.cap import XI_LADDER
from fiveshades.model.scheduling.prediction import rate_model
from fiveshades.model.sharing import make_policy
from fiveshades.scenario import network_of
from helpers import gaussian, small_scenario

SCENARIO = small_scenario(scheduler__layers=3)
NETWORK = network_of(SCENARIO)
UNIT = NETWORK.noise_w / NETWORK.power_w[0]  # the gain that gives an SNR of 1


def factors(rng, victims, rank=2):
    amplitude = np.sqrt(UNIT / 16 * 10 ** rng.uniform(0, 6, (victims, 1, 1, 1)))
    return (amplitude * gaussian(rng, victims, 1, rank, 16)).astype("c8")


def dense(factors):
    """Return each covariance, over the noise."""
    x = factors[:, 0].astype(complex)
    return x.mT @ x.conj() / UNIT


def at_first_bs(serves, own, foreign, interference):
    parts = method_of(SCENARIO, make_policy("S3")).parts[0]
    return bs_csi(parts, 0, serves, own, [foreign], interference)


def random_csi(seed, shade="S3"):
    """Return the CSI of five active own UEs, three of them served, and four foreign ones."""
    rng = np.random.default_rng(seed)
    own = Victims(factors(rng, 6), np.array([[1, 1, 1, 1, 1, 0]], bool))
    foreign = Victims(factors(rng, 4), np.ones((1, 4), bool), unseen=UNIT)
    if shade == "S4":
        foreign = replace(foreign, patterns=np.array([[1, 0, 1, 1]], bool), scheduled=True)
    if shade == "S3.5":
        foreign = replace(foreign, activity=np.array([0.1, 0.9, 0.4, 0.2]))
    return at_first_bs(np.arange(6) < 3, own, foreign, rng.uniform(2, 50, 6))


def beams_of(policy, csi):
    patterns = np.zeros((1, 1 + (policy.shade == "S4")), int)
    return BaseStation(method_of(SCENARIO, policy), csi).beams_for_patterns(patterns)


def plain_beam(csi, ue, mu, xi, ridge, weight):
    """Return a UE's generalized eigenvector, with a `weight` for each foreign victim."""
    own = dense(csi.own.factors)
    foreign = dense(csi.foreign[0].factors)
    others = sum(own[j] for j in range(5) if j != ue)
    matrix = mu * others + xi * np.tensordot(weight, foreign, 1) + ridge * np.eye(16)
    beam = scipy.linalg.eigh(own[ue], matrix)[1][:, -1]
    return beam / np.linalg.norm(beam)


def alignment(a, b):
    return abs(np.vdot(a, b)) / np.linalg.norm(a) / np.linalg.norm(b)


def received_power(covariances, beams):
    """Return what each victim gets from all the beams."""
    return np.einsum("ka,vab,kb->v", beams.conj(), covariances, beams).real


WEIGHTS = {"S3": [1, 1, 1, 1], "S3.5": [0.25, 2.25, 1, 0.5], "S4": [1, 0, 1, 1]}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shade", WEIGHTS)
def test_beams_are_the_generalized_eigenvectors_at_the_reported_weights(shade, seed):
    csi = random_csi(seed, shade)
    beams = beams_of(make_policy(shade, options={"adaptive": True}), csi)
    assert len(beams.vectors) == 3
    assert np.linalg.norm(beams.vectors) <= 1 + 1e-6
    for ue, (mu, xi, scale, _) in enumerate(beams.choices):
        expected = plain_beam(csi, ue, mu, xi, 3 * scale, WEIGHTS[shade])
        assert alignment(beams.vectors[ue], expected) == pytest.approx(1, abs=1e-5)


def test_activity_and_the_floor_enter_the_papers_precoder_as_weights():
    csi = random_csi(0, "S3.5")
    foreign = replace(csi.foreign[0], floor=7 * UNIT)
    beams = beams_of(make_policy("S3.5", 2, 3), replace(csi, foreign=[foreign])).vectors
    total = np.tensordot(foreign.activity, dense(foreign.factors) + 7 * np.eye(16), 1)
    assert np.allclose(foreign.dense(foreign.patterns[0]) / UNIT, total)
    for ue, beam in enumerate(beams):
        expected = plain_beam(csi, ue, 2, 3, 3 + 3 * 7 * 1.6, foreign.activity)
        assert alignment(beam, expected) == pytest.approx(1, abs=1e-5)


def test_a_weak_ue_gets_shallower_nulls_and_a_strong_one_less_power():
    rng = np.random.default_rng(0)
    direction, aside = np.linalg.qr(gaussian(rng, 16, 2))[0].T
    near = np.sqrt(0.99) * direction + 0.1 * aside  # so a full null costs 20 dB

    def choice(snr):
        own = Victims(np.sqrt(snr * UNIT) * near.reshape(1, 1, 1, 16), np.ones((1, 1), bool))
        victim = Victims(np.sqrt(1e3 * UNIT) * direction.reshape(1, 1, 1, 16), own.patterns)
        csi = at_first_bs(np.ones(1, bool), own, victim, np.array([2.0]))
        beam = beams_of(make_policy("S3", options={"adaptive": True}), csi).vectors[0, 0]
        return alignment(beam, direction) ** 2, np.linalg.norm(beam) ** 2

    weak_leak, weak_power = choice(30)
    strong_leak, strong_power = choice(1e9)
    assert weak_leak > 30 * strong_leak
    assert strong_power < 0.1 < weak_power


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shade", ["S3", "S4"])
def test_the_xi_of_a_cap_is_the_smallest_that_suffices(shade, seed):
    csi = random_csi(seed, shade)
    cap = 10**1.2
    beams = beams_of(make_policy(shade, 1, options={"inr_cap_db": 12}), csi)
    _, xi, _, unmet = beams.choices[0]
    victims = dense(csi.foreign[0].factors)[np.flatnonzero(WEIGHTS[shade])]
    ridge = 3 + 5 * NETWORK.sounding_variance / UNIT

    def worst(xi):
        plain = [plain_beam(csi, ue, 1, xi, ridge, WEIGHTS[shade]) for ue in range(3)]
        return (
            received_power(victims, np.array(plain) / np.sqrt(3)).max() + 1
        )  # with what is unseen

    assert received_power(victims, beams.vectors[:, 0]).max() + 1 == pytest.approx(
        worst(xi), rel=1e-3
    )
    assert worst(xi) <= cap < min(map(worst, XI_LADDER[xi > XI_LADDER][-10:]), default=np.inf)
    assert not unmet


def test_a_loose_cap_needs_no_null_and_an_impossible_one_is_reported():
    def choice(cap_db, csi):
        return beams_of(make_policy("S3", options={"inr_cap_db": cap_db}), csi).choices[0]

    csi = random_csi(0)
    assert choice(90, csi)[[1, 3]].tolist() == [0, 0]
    assert choice(-3, csi)[3] == 1  # below what the soundings can show
    everywhere = Victims(np.sqrt(1e4 * UNIT) * np.eye(16)[None, None], np.ones((1, 1), bool))
    assert choice(30, replace(csi, foreign=[everywhere]))[3] == 1


@pytest.mark.parametrize("seed", range(4))
def test_a_lone_ues_predicted_sinr_is_what_its_beam_delivers(seed):
    csi = random_csi(seed)
    policy = make_policy("S3", options={"objective": "proportional-fair"})
    model = rate_model(
        NETWORK,
        method_of(SCENARIO, policy).parts[0].scheduler.price,
        np.repeat([0, 1], 3),
        [csi],
    )
    assert ((model.after_null > 0) & (model.after_null <= 1)).all()
    for ue in range(3):
        alone = replace(csi.own, patterns=np.arange(6)[None] == ue)
        beam = beams_of(policy, replace(csi, own=alone)).vectors[:, 0]
        beam /= max(1, np.linalg.norm(beam) * np.sqrt(3))  # it predicts for a full pattern
        sinr = received_power(dense(alone.factors), beam)[ue] / csi.interference[ue]
        assert model.sinr[ue] == pytest.approx(sinr, rel=1e-4)
