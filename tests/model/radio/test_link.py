"""NR link adaptation, against its formulas written out and against Sionna."""

import math
import pickle

import numpy as np
import pytest

import sionna_phy
from fiveshades.basics import InputError
from fiveshades.model.radio import NrLink
from fiveshades.model.radio.link import effective_sinr
from fiveshades.model.radio.link_table import MCS_TABLE, STEP_DB
from fiveshades.model.sharing import make_policy
from fiveshades.scenario import network_of
from fiveshades.simulation import Job, Simulation
from helpers import RandomChannels, small_scenario


def nr_link(**settings):
    return network_of(small_scenario(link__model="nr", **settings)).link


def faded(samples, prbs=8, low_db=-12, high_db=32):
    """Return SINRs [sample, prb], from flat to deeply faded."""
    rng = np.random.default_rng(0)
    spread_db = rng.uniform(0, 6, (samples, 1)) * rng.normal(size=(samples, prbs))
    return 10 ** ((rng.uniform(low_db, high_db, (samples, 1)) + spread_db) / 10)


def flat(*snr_db):
    return 10 ** (np.array(snr_db)[:, None] / 10), np.ones(len(snr_db))


def literal_bler(mcs, sinr, elements):
    mean = sum(math.exp(-s / mcs.beta) for s in sinr) / len(sinr)
    snr_db = 10 * math.log10(-mcs.beta * math.log(mean)) if mean else math.inf
    curve = [1, *mcs.error_rates, mcs.least_error_rate / 100]
    steps = (snr_db - mcs.fails_db) / STEP_DB
    if not 0 < steps < len(curve) - 1:
        return float(steps <= 0)
    step, part = divmod(steps, 1)
    rate = curve[int(step)] ** (1 - part) * curve[int(step) + 1] ** part
    payload = elements * mcs.bits - 24
    unit = 2 ** (int(payload).bit_length() - 6)
    blocks = math.ceil(
        (unit * round(payload / unit) + 24) / (3816 if mcs.rate_1024 <= 256 else 8424)
    )
    return 1 - (1 - rate) ** blocks if rate >= mcs.least_error_rate else 0


@pytest.mark.parametrize(("overhead", "target"), [(0.14, 0.1), (0.3, 0.6)])
def test_rates_equal_a_plain_loop_over_all_mcss(overhead, target):
    link = nr_link(link__overhead=overhead, link__bler_target=target)
    sinr = faded(400)
    share = np.tile([1, 1 / 3], 200)
    chosen = []
    expected = []
    for by_prb, band_share in zip(sinr.tolist(), share, strict=True):
        blers = [
            literal_bler(mcs, by_prb, band_share * 273 * 168 * (1 - overhead)) for mcs in MCS_TABLE
        ]
        best = max((n for n, bler in enumerate(blers) if bler <= target), default=0)
        chosen.append(best)
        expected.append(MCS_TABLE[best].bits * (1 - blers[best]) * (1 - overhead) * 14 / 15)
    assert len(set(chosen)) > 24
    assert link.choose_mcs(sinr, share).tolist() == chosen
    assert link.efficiency(sinr, share) == pytest.approx(expected, abs=1e-9)


def test_the_peak_is_that_of_ts_38_306_and_no_signal_gives_no_rate():
    peak_bps = 8 * 948 / 1024 * 273 * 12 / (1e-3 / 28) * (1 - 0.14)
    efficiency = nr_link().efficiency(*flat(27, 120, -8, -np.inf))
    assert efficiency * 273 * 360e3 == pytest.approx([peak_bps, peak_bps, 0, 0])


def test_in_white_noise_the_rate_rises_with_the_snr_and_stays_below_capacity():
    sinr, share = flat(*np.arange(-10, 30, 0.05))
    link = nr_link(link__overhead=0, link__bler_target=1e-6)
    efficiency = link.efficiency(sinr, share)
    assert (np.diff(efficiency) >= 0).all()
    assert (efficiency * 15 / 14 < np.log2(1 + sinr[:, 0])).all()


def test_an_mcs_chosen_for_a_better_channel_fails():
    link = nr_link()
    sinr, share = flat(5, 15, 25)
    mcs = link.choose_mcs(sinr, share)
    assert (link.block_error_rate(mcs, sinr, share) <= 0.1).all()
    assert link.block_error_rate(mcs, sinr / 3, share) == pytest.approx(1)


@pytest.mark.parametrize(
    ("cap", "highest"), [(100, 27), (7.4, 27), (7.3, 26), (5.55, 21), (0.3, 0)]
)
def test_the_cap_on_spectral_efficiency_limits_the_mcs(cap, highest):
    assert nr_link(radio__max_spectral_efficiency_bps_per_hz=cap).choose_mcs(*flat(50)) == highest


def test_a_cap_below_every_mcs_is_refused():
    with pytest.raises(InputError, match=r"raise radio\.max_spectral"):
        nr_link(radio__max_spectral_efficiency_bps_per_hz=0.2)


@pytest.mark.parametrize(("shade", "share"), [("S0", 1 / 3), ("S3", 1)])
def test_a_run_gives_each_sample_the_rate_of_its_sinr(shade, share):
    scenario = small_scenario(link__model="nr", radio__simulated_prbs=1)
    simulation = Simulation(scenario, RandomChannels(scenario, 3))
    measured = simulation.evaluate([Job(make_policy(shade), "all")])[0].measured
    link = pickle.loads(pickle.dumps(simulation.network.link))
    assert {link} == {NrLink(273, 0.14, 0.1, 7.4)}
    efficiency = link.efficiency(measured.sinr[:, None], np.full(len(measured.ue), share))
    rates = np.bincount(measured.ue, measured.weight * efficiency * share * 98.28)
    assert rates.max() > 10
    assert measured.rate_mbps == pytest.approx(rates)


SINR = faded(3000, low_db=-2, high_db=26)
SHARE = np.tile([1, 1 / 3], 1500)


@pytest.fixture(scope="module")
def sionna():
    elements = np.round(SHARE * 273 * 168 * 0.86).astype(int)
    return sionna_phy.ask(sionna_phy.link_adaptation, SINR, elements, 0.1)


@pytest.mark.slow
def test_the_table_follows_from_sionnas_files(sionna):
    assert [mcs.modulation_bits for mcs in MCS_TABLE] == sionna["modulation"].tolist()
    assert [mcs.rate_1024 for mcs in MCS_TABLE] == pytest.approx(1024 * sionna["rate"])
    assert [mcs.beta for mcs in MCS_TABLE] == sionna["betas"]
    assert list(sionna["curves"]) == list(range(2, 28))
    for index, curves in sionna["curves"].items():
        mcs = MCS_TABLE[index]
        rates = np.array(curves["CBS"][2000]["BLER"])
        failing = np.flatnonzero(rates == 1)[-1]
        last = np.flatnonzero(rates)[-1]
        of_all_sizes = np.array([curve["BLER"] for curve in curves["CBS"].values()])
        assert max(curves["CBS"]) == 2000
        assert np.diff(curves["SNR_db"]) == pytest.approx(STEP_DB, abs=1e-5)
        assert mcs.fails_db == pytest.approx(curves["SNR_db"][failing], abs=1e-3)
        assert mcs.error_rates == pytest.approx(rates[failing + 1 : last + 1], rel=1e-3)
        assert mcs.least_error_rate == pytest.approx(of_all_sizes[of_all_sizes > 0].min(), rel=1e-3)


@pytest.mark.slow
def test_effective_sinrs_and_block_errors_are_those_of_phy_abstraction(sionna):
    link = nr_link()
    on_a_slope = 0
    for index, mcs in list(enumerate(MCS_TABLE))[2:]:
        tabled = sionna["effective"][index] < 10**2.49  # Sionna's curves end at 25 dB
        effective = sionna["effective"][index, tabled]
        bler = sionna["bler"][index, tabled]
        assert effective_sinr(SINR[tabled], mcs.beta) == pytest.approx(effective, rel=1e-6)
        # Sionna rounds an effective SINR to 0.1 dB.
        most, least = (
            link.block_error_rate(
                np.full(len(bler), index), effective[:, None] * 10 ** (db / 10), SHARE[tabled]
            )
            for db in (-0.051, 0.051)
        )
        assert ((least - 0.005 <= bler) & (bler <= most + 0.005)).all(), index
        on_a_slope += ((bler > 0.01) & (bler < 0.99)).sum()
    assert on_a_slope > 1000


@pytest.mark.slow
def test_mcss_and_rates_are_those_of_sionnas_link_adaptation(sionna):
    link = nr_link()
    meets = sionna["bler"] <= 0.1
    theirs = np.where(meets, np.arange(28)[:, None], 2).max(axis=0)
    assert theirs[:20].tolist() == sionna["chosen"].tolist()
    ours = link.choose_mcs(SINR, SHARE)
    tabled = meets.any(axis=0) & (ours < 26)
    assert tabled.sum() > 2000
    assert (ours == theirs)[tabled].mean() > 0.95
    assert np.abs(ours - theirs)[tabled].max() <= 1

    samples = np.arange(len(SINR))
    delivered = (sionna["bits"] * (1 - np.minimum(sionna["bler"], 1)))[theirs, samples]
    efficiency = delivered / 0.5e-3 / (SHARE * 273 * 360e3)
    mine = link.efficiency(SINR, SHARE)
    assert mine[tabled].mean() == pytest.approx(efficiency[tabled].mean(), rel=0.001)
