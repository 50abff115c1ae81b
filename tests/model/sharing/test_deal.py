"""The broker's two rules under the method `tuned`: the bargain, and parity."""

import numpy as np
import pytest

from fiveshades.model.estimation import Eigenpairs
from fiveshades.model.sharing import SHARES, Offer, agreed_share, at_parity, compress, expand
from fiveshades.scenario import network_of
from helpers import gaussian, small_scenario

NETWORK = network_of(small_scenario(operators__C__ues_per_sector=6))
UNIT = np.sqrt(NETWORK.noise_w / NETWORK.power_w[0])


@pytest.mark.parametrize("seed", range(20))
def test_the_share_has_the_largest_product_of_gains_that_all_would_sign(seed):
    gains = np.random.default_rng(seed).normal(-0.05, 0.2, (3, len(SHARES)))
    offers = [*(Offer(gain, is_final=True) for gain in gains), Offer(np.zeros(0), is_final=True)]
    signed = {
        share: np.prod(column)
        for share, column in zip(SHARES, gains.T, strict=True)
        if min(column) >= 0.02
    }
    assert agreed_share(offers) == max(signed, key=signed.get, default=1.0)


def test_before_the_last_offers_the_loser_gets_its_best_share():
    loser = Offer(-0.1 - (SHARES - 0.8) ** 2, is_final=False)
    assert agreed_share([Offer(1 - SHARES, is_final=False), loser]) == 0.8


def messages(factors):
    """Return each operator's messages, with its covariances times its factor."""
    rng = np.random.default_rng(0)
    by_sender = {}
    for sender, factor in enumerate(factors):
        amplitude = UNIT * np.sqrt(factor)
        by_sender[sender] = {}
        for bs in np.flatnonzero(NETWORK.operator != sender).tolist():
            rows = gaussian(rng, NETWORK.ues[sender], 16) * rng.uniform(0.5, 2) * amplitude
            pairs = Eigenpairs(rows, np.zeros(len(rows), dtype=int), 1)
            by_sender[sender][bs] = compress(pairs, 0.02 * amplitude, 0.0, (1, 4, 4))
    return by_sender


def burden_for_each_ue(sender, by_bs):
    total = 0
    for message in by_bs.values():
        rows = expand(message, (1, 4, 4), 16).rows.astype(complex) / UNIT
        scaled = rows.T @ rows.conj() / 4
        identity = np.eye(16)
        total += np.linalg.slogdet(identity + scaled)[1]
        total -= np.trace(np.linalg.solve(identity + scaled, scaled)).real
    return total / NETWORK.ues[sender]


def test_all_operators_get_the_median_burden():
    sent = messages([1, 30, 1.2])
    median = np.median([burden_for_each_ue(*each) for each in sent.items()])
    for each in at_parity(NETWORK, sent).items():
        assert burden_for_each_ue(*each) == pytest.approx(median, rel=1e-4)


@pytest.mark.parametrize("others", [[1], [1, 1.2]])
def test_no_factor_on_the_prices_changes_what_any_bs_gets(others):
    by_ten, by_a_million = (at_parity(NETWORK, messages([lie, *others])) for lie in (10, 1e6))
    for sender, by_bs in by_ten.items():
        for bs, message in by_bs.items():
            assert by_a_million[sender][bs].code == message.code
            assert by_a_million[sender][bs].step == pytest.approx(message.step, rel=1e-4)


def test_an_operator_that_asks_for_little_is_at_most_doubled():
    sent = messages([1e-4, 1, 1])
    assert at_parity(NETWORK, sent)[0][2].step == pytest.approx(2**0.5 * sent[0][2].step)
