"""The paper's two precoders, against their formulas written out."""

import numpy as np
import pytest

from fiveshades.assembly import method_of
from fiveshades.basics import InputError
from fiveshades.model import bs_csi
from fiveshades.model.estimation import Factors, Victims
from fiveshades.model.estimation.factors import covariance_factors
from fiveshades.model.kernels import triangular
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing import MAX_WEIGHT, SHADES, Disclosure, make_policy
from fiveshades.model.sharing.disclosure import disclose
from fiveshades.scenario import network_of
from helpers import RandomChannels, gaussian, literal_beams, small_scenario

POLICIES = [
    *map(make_policy, SHADES),
    make_policy("S3", 50, 0.01),
    make_policy("S4", 0, 3),
    make_policy("S2", 2, 0),
]


def beams_of(scenario, policy, channels, active, bs):
    """Return one BS's beams for a set of active UEs, from the disclosures of its shade."""
    network = network_of(scenario)
    factors = covariance_factors(channels.estimate[bs], network.subbands)
    operator = network.operator[bs]
    own = channels.drop.ues_of(network, operator)
    per_ue = policy.shade == "S4"
    foreign = [
        Disclosure(
            disclose(Factors(factors[ues]), per_ue=per_ue),
            Schedule(active[None, ues], np.ones(1)) if per_ue else None,
        ).victims(network, bs)
        for ues in (channels.drop.ues_of(network, other) for other in network.operators)
        if ues != own and policy.shade >= "S2"
    ]
    serves = channels.drop.serving_bs[own] == bs
    parts = method_of(scenario, policy).parts[operator]
    csi = bs_csi(parts, bs, serves, Victims(factors[own], active[None, own]), foreign, [])
    return parts.precoder(network, csi)(csi.scheduled(np.zeros((1, 1 + per_ue * 2), int))).vectors


def assert_equal_to_the_formula(scenario, policy, seed, stations):
    """Assert that some BSs' beams are those of `literal_beams`, up to their phases."""
    network = network_of(scenario)
    channels = RandomChannels(scenario, seed)
    serving_bs = channels.drop.serving_bs
    active = np.random.default_rng(seed).random(len(serving_bs)) < 0.7
    active[0] = True
    for bs in stations:
        ours = beams_of(scenario, policy, channels, active, bs)
        plain = literal_beams(network, policy, channels.estimate, serving_bs, active, bs)
        assert len(ours) == len(plain)
        for beam, expected in zip(ours * np.sqrt(len(ours)), plain.values(), strict=True):
            phase = np.exp(1j * np.angle((expected.conj() * beam).sum(-1, keepdims=True)))
            assert np.linalg.norm(beam - phase * expected, axis=-1).max() < 1e-3


@pytest.mark.parametrize("kind", ["long-term", "per-prb"])
@pytest.mark.parametrize("policy", POLICIES, ids=str)
@pytest.mark.parametrize(("rows", "columns", "prbs"), [(4, 4, 4), (1, 3, 8), (5, 5, 1), (1, 1, 2)])
def test_beams_equal_the_literal_formula(kind, policy, rows, columns, prbs):
    scenario = small_scenario(
        precoder__kind=kind,
        precoder__regularization_scale=2.5,
        radio__array_rows=rows,
        radio__array_columns=columns,
        radio__simulated_prbs=prbs,
    )
    assert_equal_to_the_formula(scenario, policy, seed=rows + prbs, stations=range(6))


@pytest.mark.parametrize("shade", ["S1", "S3", "S4"])
def test_beams_equal_scipys_at_full_size(shade):
    scenario = small_scenario(
        radio__array_rows=16, radio__array_columns=16, radio__simulated_prbs=32
    )
    assert_equal_to_the_formula(scenario, make_policy(shade), seed=1, stations=[0])


@pytest.mark.parametrize("kind", ["long-term", "per-prb"])
@pytest.mark.parametrize("weight", [5e-324, MAX_WEIGHT])
def test_extreme_weights_give_beams_of_full_power(kind, weight):
    scenario = small_scenario(precoder__kind=kind, radio__array_rows=16)
    channels = RandomChannels(scenario, 0)
    active = np.ones(len(channels.drop.serving_bs), bool)
    beams = beams_of(scenario, make_policy("S4", weight), channels, active, 0)
    assert (np.abs(beams) ** 2).sum(axis=(0, 2)) == pytest.approx(1, rel=1e-5)


def test_a_matrix_beyond_double_precision_names_the_mend():
    scenario = small_scenario(radio__array_rows=16)
    channels = RandomChannels(scenario, 0)
    channels.estimate *= 1e8
    active = np.ones(len(channels.drop.serving_bs), bool)
    with pytest.raises(InputError, match="lower mu"):
        beams_of(scenario, make_policy("S1"), channels, active, 0)


@pytest.mark.parametrize(("rank", "antennas"), [(3, 8), (8, 8), (20, 8)])
def test_a_disclosed_factor_tells_the_covariance_and_nothing_else(rank, antennas):
    rng = np.random.default_rng(0)
    rows = gaussian(rng, 2, rank, antennas)
    factor = triangular(rows)
    assert np.allclose(factor.mT @ factor.conj(), rows.mT @ rows.conj(), atol=1e-5)
    other_rows_same_covariance = np.linalg.qr(gaussian(rng, rank, rank))[0] @ rows
    assert np.allclose(triangular(other_rows_same_covariance), factor, atol=1e-5)


def test_a_singular_sum_can_be_disclosed():
    rows = np.zeros((1, 20, 4), complex)
    rows[..., 1] = 1j
    factor = triangular(rows)
    assert np.allclose(factor.mT @ factor.conj(), rows.mT @ rows.conj())


@pytest.mark.parametrize(
    ("kind", "shade", "side", "prbs"),
    [
        ("long-term", "S0", 3, 100),
        ("long-term", "S3", 3, 100),
        ("long-term", "S4", 7, 45),
        ("long-term", "S2", 7, 60),
        ("per-prb", "S4", 3, 273),
    ],
)
def test_beams_from_many_prbs_equal_the_literal_formula(kind, shade, side, prbs, monkeypatch):
    # This brings Lanczos into use on a small array.
    monkeypatch.setattr("fiveshades.model.kernels.principal._DIRECT_ROWS", 32)
    scenario = small_scenario(
        precoder__kind=kind,
        radio__array_rows=side,
        radio__array_columns=side,
        radio__simulated_prbs=prbs,
    )
    assert_equal_to_the_formula(scenario, make_policy(shade), 0, [0])
