"""The reference `central`: one network that is pooled from all operators' sites."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from fiveshades.assembly import method_of
from fiveshades.basics import InputError
from fiveshades.model.radio import Drop
from fiveshades.oracle import (
    CentralChannels,
    Channels,
    make_drop_generator,
    open_source,
    path_gains,
)
from fiveshades.scenario import load_scenario, network_of, with_settings
from fiveshades.simulation import Simulation, export_drop
from helpers import small_scenario
from incumbent_scenarios import among_incumbents, job, simulation_of
from processes import fiveshades

CENTRAL = job("S3", method="central")
FIELD = {
    "ues.speed_kmh": 30,
    "ues.antennas": 2,
    "ues.indoor_share": 0.5,
    "sounding.age_s": 0.12,
    "sounding.foreign_penalty_db": 20,
    "radio.calibration_error_deg": 5,
}


@cache
def outcomes():
    """Return the pooled network and the split band of one small drop."""
    return simulation_of(small_scenario()).evaluate([CENTRAL, job("S0")])


def serving_bs_of(channels):
    """Return the BS that serves each UE in the pooled network, in the drop's own order."""
    return channels.drop.serving_bs[np.argsort(channels.home_ue)]


@pytest.mark.parametrize(
    "settings", [{}, {"operators.B.tx_power_dbm": 30}, {"operators.A.array_rows": 16}]
)
def test_each_ue_goes_to_the_bs_with_most_power_times_gain_times_chains(settings):
    scenario = with_settings(small_scenario(ues__per_sector=10), settings)
    generator = make_drop_generator(scenario, open_source(scenario))
    home = generator.drop(0)
    received_db = [
        10 * np.log10(path_gains(generator.pool, bs, home.drop.ids) * bs.panel.chains + 1e-300)
        + bs.power_dbm
        for bs in generator.stations
    ]
    serving_bs = serving_bs_of(CentralChannels(scenario, home))
    assert serving_bs.tolist() == np.argmax(received_db, axis=0).tolist()
    assert (serving_bs != home.drop.serving_bs).any()


def test_the_pooled_network_has_the_drops_channels_and_sounds_every_site_as_its_own():
    scenario = with_settings(small_scenario(), FIELD)
    home = simulation_of(scenario).channels
    without_penalty = simulation_of(with_settings(scenario, {"sounding.foreign_penalty_db": 0}))
    pooled = CentralChannels(scenario, home)
    order = pooled.home_ue
    assert pooled.drop.speed_mps.tolist() == home.drop.speed_mps[order].tolist()
    for bs in range(6):
        true, estimate = without_penalty.channels.links(bs, slice(None))
        np.testing.assert_array_equal(pooled.true(bs, slice(None)), true[order])
        np.testing.assert_array_equal(pooled.sounding(bs, slice(None)), estimate[order])
        np.testing.assert_array_equal(
            pooled.reported(bs, np.arange(3)), home.reported(bs, order[:3])
        )


class OneOperator(Channels):
    """A drop's channels, for a scenario in which one operator has all the sites."""

    def __init__(self, scenario, home, serving_bs):
        self.order = np.argsort(serving_bs, kind="stable")
        self.channel = np.array([home.true(bs, slice(None))[self.order] for bs in range(6)])
        ids = home.drop.ids[self.order]
        drop = Drop(0, serving_bs[self.order], home.drop.position_m[self.order], ids)
        super().__init__(network_of(scenario), drop)

    def at_sounding(self, bs, ues, past):
        return self.channel[bs, ues]


@pytest.mark.slow
def test_each_ue_gets_what_one_operator_with_all_the_sites_would_give_it():
    scenario = small_scenario()
    sites = tuple(site for operator in scenario.operators for site in operator.sites)
    owner = scenario.operators[0].model_copy(update={"sites": sites})
    merged = scenario.model_copy(update={"operators": (owner,)})
    result = outcomes()[0].result
    serving_bs = np.array([network_of(scenario).bs_names.index(ue.bs) for ue in result.ues])
    channels = OneOperator(merged, simulation_of(scenario).channels, serving_bs)
    (alone,) = Simulation(merged, channels, threads=1).evaluate([job("S1", method="tuned")])
    for ue, expected in zip(channels.order, alone.result.ues, strict=True):
        for name in ("rate_mbps", "rate_error_mbps", "sinr_db", "scheduled_share", "x_m"):
            assert getattr(result.ues[ue], name) == pytest.approx(getattr(expected, name))


def test_the_result_is_in_the_terms_of_the_home_operators():
    central, split = outcomes()
    result = central.result
    assert (result.shade, result.method, result.exchanged_bytes) == ("S3", "central", 0)
    assert result == type(result).model_validate_json(result.model_dump_json())
    for ue, at_home in zip(result.ues, split.result.ues, strict=True):
        assert (ue.ue, ue.operator, ue.x_m) == (at_home.ue, at_home.operator, at_home.x_m)
    assert any(not ue.bs.startswith(ue.operator) for ue in result.ues)
    for cell, owned in zip(result.cells, split.result.cells, strict=True):
        served_mbps = [ue.rate_mbps for ue in result.ues if ue.bs == cell.bs]
        assert (cell.bs, cell.operator, cell.ues) == (owned.bs, owned.operator, len(served_mbps))
        assert cell.rate_mbps == pytest.approx(sum(served_mbps))
    for operator, gain in zip(result.operators, result.gains(split.result), strict=True):
        rates_mbps = [ue.rate_mbps for ue in result.ues if ue.operator == operator.name]
        assert operator.ues == len(rates_mbps) == 6
        assert operator.rate_mbps.mean == pytest.approx(np.mean(rates_mbps))
        assert gain.median_mbps == pytest.approx(np.median(rates_mbps))


def test_the_samples_are_in_the_drops_order():
    central, _ = outcomes()
    measured = central.measured
    assert measured.rate_mbps.tolist() == [ue.rate_mbps for ue in central.result.ues]
    assert (np.diff(measured.ue) >= 0).all()
    for ue in central.result.ues:
        samples = measured.ue == ue.ue
        if samples.any():
            weights = measured.weight[samples]
            sinr = np.quantile(measured.sinr[samples], 0.5, weights=weights, method="inverted_cdf")
            assert ue.sinr_db == pytest.approx(10 * np.log10(sinr))


def test_a_gain_over_another_drop_is_still_refused():
    (other,) = simulation_of(small_scenario(), seed=1).evaluate([job("S0")])
    with pytest.raises(InputError, match="different UEs"):
        outcomes()[0].result.gains(other.result)


@pytest.mark.slow
def test_jobs_may_be_mixed_and_progress_counts_both_passes():
    simulation = simulation_of(small_scenario())
    steps = []
    mixed = simulation.evaluate([job("S0"), CENTRAL, job("S1")], lambda *step: steps.append(step))
    assert mixed[1].result == outcomes()[0].result
    assert mixed[0].result == simulation.evaluate([job("S0")])[0].result
    assert (mixed[2].result.shade, mixed[2].result.method) == ("S1", "paper")
    done, totals = zip(*steps, strict=True)
    assert set(totals) == {12}
    assert done[:6] == (1, 2, 3, 4, 5, 6)  # and the pooled network also counts its rounds
    assert list(done) == sorted(done)
    assert done[-1] == 12


@pytest.mark.slow
def test_a_bs_may_end_with_no_ue_or_with_many_also_under_a_limited_reach():
    lopsided = with_settings(small_scenario(), {"operators.C.tx_power_dbm": 0})
    (whole,) = simulation_of(lopsided).evaluate([CENTRAL])
    loads = [cell.ues for cell in whole.result.cells]
    assert (min(loads), sum(loads)) == (0, 18)
    assert max(loads) > 3

    limited = with_settings(lopsided, {"reach.min_snr_db": 0})
    simulation = simulation_of(limited)
    pooled = CentralChannels(limited, simulation.channels)
    drop = pooled.drop
    assert min(map(len, drop.reach.known)) < 18
    assert all(ue in drop.reach.known[bs] for ue, bs in enumerate(drop.serving_bs))
    (near,) = simulation.evaluate([CENTRAL])
    assert [cell.ues for cell in near.result.cells] == loads

    far_w = np.zeros(18)
    for bs in np.flatnonzero(loads):
        is_far = ~np.isin(np.arange(18), drop.reach.known[bs])
        gain = simulation.channels.link_gains(bs, pooled.home_ue)
        far_w += is_far * 2.5 * gain * simulation.network.power_w[bs]
    assert far_w.any()
    np.testing.assert_allclose(drop.reach.far_w, far_w[:, None])


def test_a_channel_files_own_estimates_are_used_unless_they_hold_a_foreign_penalty(tmp_path):
    export_drop(simulation_of(small_scenario(), seed=1), tmp_path / "drop.npz")
    scenario = load_scenario(tmp_path / "drop.npz")
    pooled = CentralChannels(scenario, simulation_of(scenario).channels)
    with np.load(tmp_path / "drop.npz") as arrays:
        gains = (np.abs(arrays["channel"]) ** 2).mean(axis=(2, 3))
        estimate = arrays["estimate"][2, pooled.home_ue]
    assert serving_bs_of(pooled).tolist() == gains.argmax(axis=0).tolist()
    np.testing.assert_array_equal(pooled.sounding(2, slice(None)), estimate)
    penalized = with_settings(scenario, {"sounding.foreign_penalty_db": 10})
    with pytest.raises(InputError, match="leave out its `estimate`"):
        simulation_of(penalized).evaluate([CENTRAL])


def test_an_incumbents_interference_is_put_down_to_the_sites_owners():
    (outcome,) = simulation_of(among_incumbents(kept=slice(1))).evaluate([CENTRAL])
    (incumbent,) = outcome.result.incumbents
    assert [part.name for part in incumbent.operators] == ["A", "B", "C"]
    for operator in incumbent.operators:
        stations = [part for part in incumbent.stations if part.operator == operator.name]
        assert [part.name[0] for part in stations] == [operator.name] * 2
        summed_db = 10 * np.log10(sum(10 ** (part.mean_db / 10) for part in stations))
        assert operator.mean_db == pytest.approx(summed_db, abs=0.02)


@pytest.mark.parametrize(
    "options", [{"private_share": 0.5}, {"operator_shades": {"A": "S1"}}, {"reciprocity": True}]
)
def test_options_between_operators_are_refused(options):
    with pytest.raises(InputError, match="The method central cannot go with"):
        method_of(small_scenario(), job("S3", method="central", **options).policy)


def test_explanations_and_maps_of_gains_are_refused(tmp_path):
    with pytest.raises(InputError, match="cannot go with explanations"):
        simulation_of(small_scenario()).evaluate([replace(CENTRAL, explains=True)])
    flags = ("--scenario", "paris-small", "--method", "central")
    assert "cannot go with explanations" in fiveshades("explain", *flags, status=2).stderr
    refusal = fiveshades("map", *flags, "--gain", "-o", tmp_path / "map.png", status=2)
    assert "moves UEs to other BSs" in refusal.stderr
