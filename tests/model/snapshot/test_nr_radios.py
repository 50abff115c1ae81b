"""Several streams, TDD and leakage between adjacent channels on one drop."""

from itertools import product

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.model.estimation import Links
from fiveshades.model.evaluation import BeamIndex, SamplesInReach, make_receivers, wideband_fields
from fiveshades.model.radio import NrLink, codeword_efficiency
from fiveshades.scenario import load_scenario, network_of, with_settings
from fiveshades.simulation import Job, export_drop
from helpers import gaussian, small_scenario
from incumbent_scenarios import job, simulation_of
from nr_radios import beams_by_bs, nr_scenario, plain_lmmse_sinr

ACIR = 1 / (10**-4.5 + 10**-3.3)
FAIR = {"objective": "proportional-fair", "robust": True}


def outcome(scenario, shade, **options):
    return simulation_of(scenario).evaluate([job(shade, **options)])[0]


def rates(result):
    return np.array([ue.rate_mbps for ue in result.ues])


def plain_rates_mbps(simulation, evaluation, shares):
    """Each UE's rate, stream by stream and PRB by PRB. `shares` are None on a shared band."""
    network, drop = simulation.network, simulation.drop
    operator = network.operator[drop.serving_bs]
    share = np.ones(3) if shares is None else np.array(shares)
    streams = []  # of each BS: the allocations, the UEs, and the fields [stream, ue, prb, antenna]
    for bs, beams in enumerate(beams_by_bs(simulation, evaluation)):
        channel = simulation.channels.true(bs, slice(None)).reshape(len(operator), -1, 8, 32)
        watts = 10**5.1 / 1000 / 273 / share[network.operator[bs]]
        fields = np.einsum("uafn,sn->sufa", channel, beams.vectors[:, 0].conj(), dtype=complex)
        ues = beams.transmissions.ue + drop.ues_of(network, network.operator[bs]).start
        streams.append(
            (beams.transmissions.allocation, ues, fields * (watts / network.noise_w) ** 0.5)
        )

    rate_mbps = np.zeros(len(operator))
    for state in range(len(evaluation.states.patterns)):
        on = [
            (ue, field)
            for bs, (allocations, ues, fields) in enumerate(streams)
            for allocation, ue, field in zip(allocations, ues, fields, strict=True)
            if allocation == evaluation.table.allocation_of_state(bs)[state]
        ]
        for ue, prb in product({ue for ue, _ in on}, range(8)):
            covariance = np.eye(network.ue_antennas, dtype=complex)
            for other, field in on:
                apart = 0 if shares is None else abs(operator[other] - operator[ue])
                if other != ue and apart == 0:
                    covariance += np.outer(field[ue, prb], field[ue, prb].conj())
                elif apart == 1:
                    whole_power = field[ue].T @ field[ue].conj() / 8 * share[operator[other]]
                    covariance += whole_power / ACIR / share[operator[ue]]
            own = np.array([field[ue, prb] for other, field in on if other == ue]).T
            bits = np.minimum(np.log2(1 + plain_lmmse_sinr(own, covariance)), 7.4).sum()
            megahertz = 98.28 / 8 * share[operator[ue]] * 52 / 70
            rate_mbps[ue] += evaluation.states.weight[state, operator[ue]] * megahertz * bits
    return rate_mbps


@pytest.mark.parametrize(
    ("shade", "shares", "antennas"),
    [("S4", None, 4), ("S0", (0.5, 0.25, 0.25), 4), ("S0", (0.5, 0.25, 0.25), 1)],
)
def test_rates_follow_a_plain_lmmse_receiver(shade, shares, antennas):
    settings = {"operators.A.band_share": 2, "ues.antennas": antennas, "ues.streams": antennas}
    simulation = simulation_of(nr_scenario(settings))
    chosen = job(shade, "sample:10")
    result = simulation.evaluate([chosen])[0].result
    assert (max(ue.streams for ue in result.ues) > 1) == (antennas > 1)
    expected = plain_rates_mbps(simulation, simulation.evaluation(chosen), shares)
    assert rates(result) == pytest.approx(expected, rel=2e-3, abs=1e-3)


def test_each_of_up_to_four_streams_has_the_sinr_of_a_plain_lmmse_receiver():
    rng = np.random.default_rng(0)
    ranks = np.array([4, 1, 3, 2])
    first = ranks.cumsum() - ranks
    channel, beams = gaussian(rng, 4, 4 * 3, 16).astype("c8"), gaussian(rng, 10, 16).astype("c8")
    samples = SamplesInReach(None, np.arange(4), np.zeros(4, int), slice(0, 4))
    own_beams = np.where(np.arange(4) < ranks[:, None], first[:, None] + np.arange(4), -1)
    index = BeamIndex(samples, slice(0, 4), np.array([0, 10]), own_beams)
    receivers = make_receivers(4, 3, 4, 4)
    receivers.add(receivers.power_from_fields(wideband_fields(index, channel, beams, 3)), samples)
    for ue, prb in product(range(4), range(3)):
        fields = channel[ue, prb::3].astype(complex) @ beams.conj().T
        own = own_beams[ue, : ranks[ue]]
        others = np.delete(fields, own, axis=1)
        for found, covariance in (
            (receivers.sinr(), np.eye(4) + others @ others.conj().T),
            (receivers.sinr_alone(), np.eye(4)),
        ):
            expected = np.pad(plain_lmmse_sinr(fields[:, own], covariance), (0, 4 - ranks[ue]))
            assert found[ue, :, prb] == pytest.approx(expected, rel=1e-3)


def test_a_ue_that_has_its_bs_to_itself_gets_more_streams():
    simulation = simulation_of(
        nr_scenario({"scheduler.layers": 8, "ues.per_sector": 8, "reports.rank_margin_db": 0})
    )
    method = simulation.evaluation(job("S0")).method
    operator = simulation.operators.under(method)[0]
    csi = operator.configure(Links(operator.soundings, 1), np.ones((1, 16), bool))
    beamformer = method.parts[0].precoder(method.network, csi)
    alone = np.eye(16, dtype=bool)
    table = np.vstack([alone[8:12], np.ones(16, bool), alone[12:], alone[0]])
    beams = beamformer(csi.allocate([table], np.arange(10)[:, None], np.zeros(10, int)))
    ranks = beams.transmissions.ranks
    when_alone, together = np.delete(ranks, range(4, 12)), ranks[4:12]
    assert (when_alone >= together).all()
    assert when_alone.sum() > together.sum()
    by_itself = beamformer(csi.allocate([table], np.array([[4]]), np.zeros(1, int)))
    assert np.array_equal(beams.vectors[beams.transmissions.allocation == 4], by_itself.vectors)


def test_one_codeword_has_one_mcs_on_all_of_a_ues_streams():
    link = NrLink(273, 0.14, 0.1, 7.4)
    sinr = 10 ** np.random.default_rng(0).uniform(0, 3, (40, 4, 8))
    rank = np.arange(40) % 4 + 1
    found = codeword_efficiency(link, sinr, rank, np.full(40, 0.3))
    for ue, streams in enumerate(rank):
        together = link.efficiency(sinr[ue, :streams].reshape(1, -1), np.array([0.3 * streams]))
        assert found[ue] == pytest.approx(streams * together[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shade", "options"),
    [("S1", {}), ("S3", FAIR), ("S3.5", {"adaptive": True}), ("S4", {"inr_cap_db": 10})],
)
def test_streams_keep_to_the_power_the_reports_and_the_chains(shade, options):
    few_chains = {"operators.B.array_rows": 2, "operators.B.array_columns": 2}
    simulation = simulation_of(nr_scenario(few_chains))
    network = simulation.network
    evaluation = simulation.evaluation(job(shade, "sample:10", **options))
    highest_rank = 0
    for bs, beams in enumerate(beams_by_bs(simulation, evaluation)):
        table = beams.transmissions
        power = np.bincount(table.allocation, (np.abs(beams.vectors) ** 2).sum(axis=(1, 2)))
        assert power.max() <= 1 + 1e-5
        assert np.bincount(table.allocation).max() <= network.antennas_at(bs)
        assert (table.layer < simulation.reports(network.operator[bs], False).rank[table.ue]).all()
        highest_rank = max(highest_rank, table.ranks.max())
    assert highest_rank > 1


def test_streams_lift_strong_ues_over_the_top_rate_of_one():
    alone = {"scheduler.layers": 1, "ues.per_sector": 1, "reports.rank_margin_db": 0}
    one, several = (outcome(nr_scenario(alone | {"ues.streams": n}), "S0").result for n in (1, 4))
    top_mbps = 98.28 / 3 * 7.4 * 52 / 70
    assert rates(one).max() == pytest.approx(top_mbps)
    assert rates(several).max() > 1.5 * top_mbps
    assert [cell.layers for cell in several.cells] == pytest.approx(
        [ue.streams for ue in several.ues]
    )


def test_an_explanation_counts_leakage_and_not_a_ues_own_streams():
    simulation = simulation_of(nr_scenario({"scheduler.layers": 1}))
    explainer = simulation.evaluate([Job(job("S0").policy, explains=True)])[0].explainer
    for ue in explainer.result.ues:
        found = explainer.explain(ue.ue, [])
        total = sum(10 ** (interferer.inr_db / 10) for interferer in found.interferers)
        assert 10 * np.log10(total) == pytest.approx(ue.inr_db, abs=0.01)
        neighbours = {"A": "AB", "B": "ABC", "C": "BC"}[ue.operator]
        assert {interferer.operator for interferer in found.interferers} <= set(neighbours)
        assert any(interferer.operator != ue.operator for interferer in found.interferers)
        assert found.cause.kind != "own_cell"


def test_the_audit_tells_a_cheater_from_honest_operators_with_several_streams():
    result = outcome(nr_scenario({"radio.array_columns": 8}), "S3", cheaters=["A"]).result
    assert [operator.leakage.flagged for operator in result.operators] == [True, False, False]


@pytest.mark.parametrize("settings", [{"precoder.kind": "per-prb"}, {"precoder.engine": "fast"}])
def test_the_other_precoders_have_the_arrays_and_the_leakage(settings):
    scenario = nr_scenario({"ues.streams": 1, "reports.weak_sounding_db": None})
    leaky = with_settings(scenario, {"radio.acs_db": 10})
    plain, theirs = (outcome(with_settings(leaky, s), "S0").result for s in ({}, settings))
    assert theirs.inr_db.median == pytest.approx(plain.inr_db.median, abs=3)
    assert theirs.inr_db.median > outcome(scenario, "S0").result.inr_db.median + 5


def test_leakage_leaves_a_shared_band_alone():
    clean, leaky = (outcome(small_scenario(radio__acs_db=db), "S3").result for db in (None, 20))
    assert clean == leaky


@pytest.mark.parametrize(
    ("settings", "share"),
    [
        ({"radio.tdd_pattern": "ddd"}, 1),
        ({"radio.tdd_pattern": "DDDSU"}, 52 / 70),
        ({"radio.tdd_pattern": "DDDSU DDSUU", "radio.special_slot": [6, 4, 4]}, 82 / 140),
        # 4,608 pilots are 96 symbols, which just fill the special slots of 120 ms.
        (
            {"radio.tdd_pattern": "DDDSU", "sounding.sequences": 4608, "sounding.age_s": 0.12},
            52 / 70,
        ),
        (
            {"radio.tdd_pattern": "DDDSU", "sounding.sequences": 4608, "sounding.age_s": 0.02},
            42 / 70,
        ),
        (
            {"radio.tdd_pattern": "DDDU", "sounding.period_s": 0.002, "sounding.repetitions": 24},
            40 / 56,
        ),
    ],
)
def test_the_uplink_and_the_soundings_take_time_from_the_downlink(settings, share):
    scenario = with_settings(small_scenario(), settings)
    all_downlink = with_settings(scenario, {"radio.tdd_pattern": "D"})
    result, whole = (outcome(s, "S1").result for s in (scenario, all_downlink))
    assert rates(result) == pytest.approx(share * rates(whole))
    assert result.sinr_db == whole.sinr_db
    if share == 42 / 70:
        assert not any("sounding.age_s" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ues.antennas": 2}, "2 antenna.* cannot receive 4 streams: raise ues.antennas"),
        ({"ues.streams": 5}, "ues.streams"),
        ({"radio.array_rows": 2, "radio.array_columns": 1}, "2 chain.* cannot send 4 streams"),
        ({"operators.B.array_rows": 5}, "5 rows of B's arrays do not divide into sub-arrays of 2"),
        ({"radio.polarizations": 3}, "radio.polarizations"),
        ({"ues.polarizations": 2}, "only tr38901-uma has paths to a horizontal"),
        ({"radio.simulated_prbs": 2}, "cannot take turns on fewer PRBs"),
        ({"radio.tdd_pattern": "DDXU"}, "a letter D, S or U for each slot"),
        ({"radio.tdd_pattern": "UU"}, "has no downlink"),
        ({"radio.special_slot": [10, 2, 4]}, "must sum to 14"),
        ({"sounding.sequences": 48_000, "sounding.period_s": 0.01}, "leaves the pattern DDDSU no"),
        ({"precoder.engine": "fast"}, "fast engine cannot go with several streams"),
        ({"precoder.kind": "per-prb"}, "per-PRB precoder cannot go with several streams"),
    ],
)
def test_impossible_radios_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        outcome(nr_scenario(settings), "S1")


def test_the_papers_radio_is_the_default():
    network = network_of(small_scenario())
    assert (network.array_shapes[0], network.has_reports) == ((1, 4, 4), False)
    assert (network.tdd.downlink_share, network.adjacent_leakage) == (1, 0)


@pytest.mark.slow
def test_an_export_has_the_chains_the_reports_and_the_slots_and_runs_to_the_same_rates(tmp_path):
    simulation = simulation_of(nr_scenario())
    export_drop(simulation, tmp_path / "drop.npz")
    with np.load(tmp_path / "drop.npz") as arrays:
        assert arrays["channel"].shape == (6, 18, 8, 32, 4)
        assert (arrays["report_rank"][6:12] == simulation.reports(1, False).rank).all()
        assert (arrays["grid_0"] < 0).all(axis=1).tolist() == [False, False, False, False, True] * 4
    for shade in ("S0", "S3"):
        again = outcome(load_scenario(tmp_path / "drop.npz"), shade).result
        assert again.ues == simulation.evaluate([job(shade)])[0].result.ues
