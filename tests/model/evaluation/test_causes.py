"""The cause that limits a UE most, on networks that are built so that it is known."""

import numpy as np
import pytest

from fiveshades.model.evaluation import (
    Explainer,
    Factors,
    SampleLinks,
    capacities_of,
    factors_of,
    worst_first,
)
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing import make_policy
from fiveshades.model.snapshot import breakdown_of, summarize
from fiveshades.oracle import within_reach
from fiveshades.simulation import Job, Simulation
from helpers import RandomChannels, small_scenario

# A-1-1 serves UEs 0 and 1. Each other BS serves one UE, whose number is one above its own.
UES_PER_BS = [2, 1, 1, 1, 1, 1]


def explainer_of(snr_db, inr_db=(), *, shade="S1", share=1, paired=False, burst=1, **settings):
    """Explain a network in which UE 0 has an SNR, and from some BSs an INR, on a shared band.

    UE 0 has a `share` of the time, and UE 1 the rest. If `paired`, the two have one direction and
    are served together. B-1-1 sends for a share `burst` of the time.
    """
    states = settings.pop("states", "all")
    scenario = small_scenario(**settings)
    channels = RandomChannels(scenario, 0, UES_PER_BS)
    network = channels.network
    over_noise = np.zeros((6, 7))
    over_noise[channels.drop.serving_bs, np.arange(7)] = 1e4
    for bs, db in {0: snr_db, **dict(inr_db)}.items():
        over_noise[bs, 0] = 10 ** (db / 10)
    gain = over_noise * network.noise_w / network.power_w[0]
    channels.channel = channels.estimate = np.zeros_like(channels.channel)
    channels.channel[..., 0] = np.sqrt(gain)[:, :, None]
    channels.drop = within_reach(scenario, network, channels.drop, lambda b, u: gain[b, u] / 16)

    def schedule(first, second, first_share):
        shares = np.array([first_share, 1 - first_share])
        return Schedule(np.array([first, second], dtype=bool)[shares > 0], shares[shares > 0])

    schedules = [
        schedule([1, paired, 1], [0, 1, 1], share),
        schedule([1, 1], [0, 1], burst),
        schedule([1, 1], [1, 1], 1),
    ]
    simulation = Simulation(scenario, channels)
    job = Job(make_policy(shade), states, explains=True)
    evaluation = simulation.evaluation(job, schedules)
    for bs in range(6):
        evaluation.add(simulation.transmit(bs, [evaluation])[0].reception)
    measured = evaluation.measure()
    result = summarize(evaluation, measured, "made up", 0)
    return Explainer(result, breakdown_of(evaluation, measured, result))


@pytest.mark.parametrize(
    ("snr_db", "conditions", "kind", "words"),
    [
        (-10, {}, "weak_signal", "SNR of -10.0 dB, its link could carry only 1.9%"),
        (-20, {"share": 0.02}, "weak_signal", "SNR of -20.0 dB"),
        (-46, {"inr_db": {2: 10}}, "weak_signal", "SNR of -46.0 dB"),
        (-300, {}, "weak_signal", "carry only about 0%"),
        (0, {"shade": "S0", "share": 0.5}, "weak_signal", "SNR of 4.8 dB"),
        (30, {"inr_db": {2: 20, 5: 30}}, "rival", "C-1-2, at a mean INR of 30.0 dB"),
        (30, {"inr_db": {1: 30, 2: 28, 4: 27.9}}, "rival", "B-1-1"),
        (5, {"inr_db": {2: 25}, "share": 0.02}, "rival", "B-1-1"),
        (30, {"inr_db": {1: 30, 2: 20}}, "own_operator", "A-1-2, at a mean INR of 30.0 dB"),
        (30, {"inr_db": {1: 30, 2: 60}, "burst": 0.05}, "own_operator", "A-1-2"),
        (30, {"inr_db": {1: 30, 2: 60}, "shade": "S0"}, "own_operator", "INR of 34.8 dB"),
        (30, {"inr_db": {2: 10}, "paired": True}, "own_cell", "A-1-1, 27.0 dB over the noise"),
        (25, {"share": 0.25}, "time_share", "only 25% of the time"),
        (30, {"shade": "S0", "share": 0.5}, "split_band", "33% of the band"),
        (60, {"share": 0.5}, "top_rate", "SINR of 60.0 dB"),
        (21.5, {}, "top_rate", "SINR of 21.5 dB"),
        (30, {"share": 0}, "not_served", "no share of the time"),
        (30, {"share": 0.1, "states": "top:1"}, "not_served", "10% of the time"),
    ],
)
def test_the_known_cause_is_named_with_its_figures(snr_db, conditions, kind, words):
    cause = explainer_of(snr_db, **conditions).cause(0)
    assert cause.kind == kind
    assert words in cause.text


def test_bss_beyond_reach_are_named_by_their_operator():
    found = explainer_of(30, {1: 39}, reach__min_snr_db=30).explain(0, [])
    assert [(each.bs, each.nulls) for each in found.interferers] == [("A, beyond reach", False)]
    assert found.cause.kind == "own_operator"
    assert "the BSs of A beyond reach" in found.cause.text


def test_silent_bss_add_nothing_to_a_faint_inr():
    found = explainer_of(30, {2: 10, 4: -95}, burst=0.2).explain(0, [])
    assert found.inr_db == pytest.approx(-95)
    faint, silent = found.interferers
    assert (faint.bs, faint.inr_db, faint.share) == ("C-1-1", pytest.approx(-95), 1)
    assert (silent.bs, silent.inr_db, silent.share) == ("B-1-1", -200, 0)
    assert silent.mean_inr_db == pytest.approx(10 * np.log10(2))


def test_a_ue_that_no_state_serves_has_its_likeliest_pattern_and_comes_first():
    explainer = explainer_of(30, share=0.1, paired=True, states="top:1")
    found = explainer.explain(0, [])
    assert (found.pattern, found.served_with) == (0, [1])
    assert (found.interferers, found.mean_inr_db, found.factors) == ([], None, None)
    for order in ("snr_db", "inr_db"):
        assert [ue.ue for ue in worst_first(explainer.result.ues[::-1], order)] == list(range(7))
    found = explainer_of(30, share=0).explain(0, [])
    assert (found.pattern, found.served_with) == (None, [])


@pytest.mark.parametrize(
    ("kept", "factor"),
    [([1, 0, 0, 0], 4), ([1e-3] * 4, np.log2(101) / np.log2(1.1)), ([0] * 4, None)],
)
def test_protection_is_blamed_for_the_prbs_and_the_power_that_it_takes(kept, factor):
    kept = np.array([kept], dtype=float)
    nothing = np.zeros((1, 4))
    links = SampleLinks(100 * kept, 100 * kept, nothing, nothing, nothing + 0.25, power_kept=kept)
    one = np.ones(1)
    (row,) = factors_of(capacities_of(links, 7.4), np.zeros(1, int), one / 2, one / 2, 7.4)
    factors = Factors(**dict(zip(Factors.model_fields, row, strict=True)))
    assert factors.worst() == "protection"
    if factor:
        assert factors.protection == pytest.approx(factor, rel=1e-5)
        assert factors.weak_signal == pytest.approx(7.4 / np.log2(101), rel=1e-5)
