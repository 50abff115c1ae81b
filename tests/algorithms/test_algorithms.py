"""The library, as a user calls it."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

from fiveshades import algorithms as alg
from fiveshades import study
from helpers import gaussian

LINK = {"power_w": 1 / 273, "noise_w": 10 ** (-19.7) * 360e3}
H = 1e-5 * gaussian(np.random.default_rng(0), 2, 5, 3, 8)
R = alg.covariances(H[0])
BS = [1, 0, 0, 1, 0]


def beams_in_state(kind, shade, weights, estimate, serving_bs, operator, active):
    """Return every UE's beam [ue, prb, antenna] while the `active` UEs are served."""
    beams = np.zeros(estimate.shape[1:], complex)
    for bs in set(serving_bs[active]):
        served = active & (serving_bs == bs)
        ours = operator == operator[serving_bs == bs][0]
        foreign = ~ours & {"S1": False, "S3": True, "S4": active}[shade]
        groups = [estimate[bs, ues] for ues in (served, active & ours & ~served, foreign)]
        if kind == "per-prb":
            beams[served] = alg.per_prb_beams(*groups, **weights, **LINK)
        else:
            wideband = alg.long_term_beams(*map(alg.covariances, groups), **weights, **LINK)
            beams[served] = wideband[:, None]
    return beams


@pytest.mark.parametrize(
    ("kind", "shade"),
    [("long-term", "S1"), ("long-term", "S3"), ("long-term", "S4"), ("per-prb", "S3")],
)
def test_the_functions_rebuild_a_run(kind, shade):
    settings = {"precoder.kind": kind, "ues.per_sector": 2}
    result = study.run("paris-small", shades=shade, states="all", settings=settings)[shade]
    drop = study.drop("paris-small", settings=settings)
    serving_bs = drop["serving_bs"]
    estimate = drop["estimate"]
    operator = drop["operator"][serving_bs]
    schedules = []
    for ours in (operator == o for o in range(3)):
        rho = alg.correlations(estimate[:, ours], serving_bs[ours])
        schedules.append(alg.max_min_schedule(rho, serving_bs[ours], layers=2))
    assert [s.min_service for s in schedules] == [o.min_service for o in result.operators]

    rates = 0
    weights = {"mu": result.mu, "xi": result.xi}
    for state in itertools.product(*(zip(s.patterns, s.shares, strict=True) for s in schedules)):
        patterns, shares = zip(*state, strict=True)
        active = np.concatenate(patterns)
        beams = beams_in_state(kind, shade, weights, estimate, serving_bs, operator, active)
        sinr = alg.link_quality(drop["channel"], beams, serving_bs, **LINK).sinr
        rates += np.prod(shares) * alg.rates_mbps(sinr, bandwidth_hz=98.28e6)
    assert result.states.count > 1
    assert rates == pytest.approx([ue.rate_mbps for ue in result.ues], rel=1e-3)


def test_link_quality_equals_a_plain_loop():
    beams = gaussian(np.random.default_rng(1), 5, 8) / 8
    power = [2e-3, 5e-3]
    beams[2] = 0
    found = alg.link_quality(H, beams, BS, power_w=power, noise_w=1e-13)
    for k, f in np.ndindex(5, 3):
        received = [
            power[b] * abs(np.vdot(H[b, k, f], w)) ** 2 for b, w in zip(BS, beams, strict=True)
        ]
        other_cells = sum(p for p, b in zip(received, BS, strict=True) if b != BS[k])
        assert found.sinr[k, f] == pytest.approx(
            received[k] / (sum(received) - received[k] + 1e-13)
        )
        assert (found.snr[k, f], found.inr[k, f]) == pytest.approx(
            (received[k] / 1e-13, other_cells / 1e-13)
        )
    assert alg.rates_mbps([[1, 3], [0, 1e9]], bandwidth_hz=2e6) == pytest.approx([3, 7.4])


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_ues_and_the_names_of_bss_do_not_matter(seed):
    order = np.random.default_rng(seed).permutation(5)
    bs = np.array(BS)
    rho = alg.correlations(H, bs)
    assert np.allclose(alg.correlations(H[:, order], bs[order]), rho[np.ix_(order, order)])
    mixed = rho[np.ix_(order, order)] + np.eye(5)
    schedule = alg.max_min_schedule(mixed, 7 - 40 * bs[order], layers=1)
    assert schedule.min_service == pytest.approx(
        alg.max_min_schedule(rho, bs, layers=1).min_service
    )
    assert (schedule.patterns @ np.eye(2)[bs[order]]).max() == 1
    assert (mixed.diagonal() == 1).all()  # the caller's array is as it was


def test_victims_count_the_same_one_by_one_or_summed():
    one_by_one = alg.long_term_beams(R[:2], R[2:3], R[3:], **LINK)
    summed = alg.long_term_beams(R[:2], R[2], R[3:].sum(axis=0), **LINK)
    assert np.abs(np.vecdot(one_by_one, summed)) == pytest.approx([0.5, 0.5])


def test_a_blocked_ue_gets_no_beam_and_an_idle_bs_none():
    channels = H[0, :2] * [[[0]], [[1]]]
    for beams in (
        alg.per_prb_beams(channels, **LINK)[:, 0],
        alg.long_term_beams(alg.covariances(channels), **LINK),
    ):
        assert np.linalg.norm(beams, axis=1) ** 2 == pytest.approx([0, 0.5])
    assert alg.long_term_beams(R[:0], R, **LINK).shape == (0, 8)
    assert alg.per_prb_beams(H[0, :0], H[0], **LINK).shape == (0, 3, 8)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: alg.covariances(H[0, 0]), "give it as [ue, prb, antenna]"),
        (lambda: alg.covariances(H[0, :, :0]), "at least one prb"),
        (lambda: alg.covariances([[[1, 2], [3]]]), "rows of equal length"),
        (lambda: alg.covariances(H[0] * np.nan), "finite numbers"),
        (lambda: alg.long_term_beams(H[0], **LINK), "with 3 on the antenna axis"),
        (lambda: alg.long_term_beams(H[0, :, :, :3], **LINK), "with covariances()"),
        (lambda: alg.long_term_beams(R, -R, **LINK), "own_victims must be covariances"),
        (lambda: alg.long_term_beams(R, R[:, :4, :4], **LINK), "with 8 on the antenna axis"),
        (lambda: alg.long_term_beams(R, xi=-1, **LINK), "xi must be a number from 0"),
        (lambda: alg.long_term_beams(R, power_w=30, noise_w=-111), "noise_w must be a positive"),
        (lambda: alg.long_term_beams(R[:1], R[1], power_w=1e30, noise_w=1e-9), "lower mu and xi"),
        (lambda: alg.per_prb_beams(H[0], H[0, :, :1], **LINK), "with 3 on the prb axis"),
        (lambda: alg.per_prb_beams(H[0], mu=np.nan, **LINK), "mu must be a number"),
        (lambda: alg.correlations(H, [1, 2, 1, 2, 2]), "indices from 0 to 1"),
        (lambda: alg.correlations(H, [0, -1, 0, 0, 0]), "indices from 0 to 1"),
        (lambda: alg.correlations(H, [0, 0.5, 0, 0, 0]), "array of integers"),
        (lambda: alg.max_min_schedule(R[0], range(8)), "real numbers"),
        (lambda: alg.max_min_schedule(np.full((5, 5), 2), BS), "from 0 to 1"),
        (lambda: alg.max_min_schedule(np.eye(4), BS), "with 4 on the ue axis"),
        (lambda: alg.max_min_schedule(np.eye(5), BS, layers=0), "layers must be"),
        (lambda: alg.max_min_schedule(np.eye(5), BS, pricing="best"), "heuristic, exact, milp"),
        (lambda: alg.link_quality(H, np.eye(5, 8), BS, **LINK), "BS 0 use 3 times its power"),
        (lambda: alg.link_quality(H, np.eye(8, 5), BS, **LINK), "with 5 on the ue axis"),
        (lambda: alg.link_quality(H, H[0], BS, power_w=[1] * 5, noise_w=1), "2 on the bs axis"),
        (lambda: alg.rates_mbps([[-3, 10]], bandwidth_hz=1e6), "not dB"),
        (lambda: alg.rates_mbps([3, 10], bandwidth_hz=1e6), "give it as [ue, prb]"),
    ],
)
def test_bad_input_names_the_mend(call, reason):
    with pytest.raises(alg.InputError, match=re.escape(reason)):
        call()


def test_the_manuals_example_spares_the_victims():
    page = (Path(__file__).parents[2] / "docs/guides/algorithms.md").read_text("utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names)
    assert names["quality"].inr.max() < 1 < names["quality"].sinr.mean(axis=1).min()
