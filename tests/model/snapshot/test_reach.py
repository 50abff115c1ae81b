"""BSs that know only the UEs within their reach."""

import numpy as np
import pytest

from fiveshades import study
from fiveshades.basics import InputError
from fiveshades.model.radio import Drop
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import DropGenerator, within_reach
from fiveshades.scenario import network_of, stations
from fiveshades.simulation import Job, Simulation
from helpers import RandomChannels, literal_samples, small_scenario


def limited(scenario, seed):
    """Return random channels with a limited reach, and the links within it: [bs, ue]."""
    channels = RandomChannels(scenario, seed)
    gain = (np.abs(channels.channel) ** 2).mean(axis=(2, 3))
    channels.drop = within_reach(scenario, channels.network, channels.drop, lambda b, u: gain[b, u])
    return channels, np.array([np.isin(channels.drop.ids, k) for k in channels.drop.reach.known])


@pytest.mark.parametrize(
    ("shade", "kind"),
    [("S0", "long-term"), ("S3", "long-term"), ("S4", "long-term"), ("S4", "per-prb")],
)
def test_rates_equal_a_plain_loop_with_far_links_as_a_floor(shade, kind):
    scenario = small_scenario(reach__min_snr_db=25, precoder__kind=kind)
    policy = make_policy(shade)
    channels, knows = limited(scenario, 3)
    assert 0.4 < knows.mean() < 0.8
    simulation = Simulation(scenario, channels)
    (outcome,) = simulation.evaluate([Job(policy, "all")])
    network = simulation.network
    serving_bs = channels.drop.serving_bs
    far = (np.abs(channels.channel) ** 2).mean(axis=(2, 3)) * ~knows * network.power_w[:, None]
    if shade == "S0":
        far *= 3 * (network.operator[:, None] == network.operator[serving_bs])
    ue, weight, mbps, *_ = literal_samples(
        network,
        policy,
        channels.channel * knows[:, :, None, None],
        channels.estimate * knows[:, :, None, None],
        serving_bs,
        [(s.patterns, s.shares) for s in simulation.schedules],
        floor=2.5 * far.sum(axis=0) / network.noise_w,
    )
    rates = np.bincount(ue.astype(int), weight * mbps)
    assert outcome.measured.rate_mbps == pytest.approx(rates, rel=1e-3, abs=1e-5)


def test_a_bs_knows_its_own_ues_those_in_its_reach_and_one_of_each_operator():
    scenario = small_scenario(reach__min_snr_db=0, reach__radius_m=300)
    rng = np.random.default_rng(0)
    network = network_of(scenario)
    serving_bs = np.repeat([0, 1, 2, 4, 5], 40)
    ids = np.arange(200)
    drop = Drop(0, serving_bs, rng.uniform(-400, 400, (200, 3)), ids)
    masts_m = np.array([station.position_m for station in stations(scenario)])
    distance_m = np.linalg.norm((masts_m[:, None] - drop.position_m)[..., :2], axis=2)
    snr = 0.5 * (distance_m / 300) ** -3.9
    walls = np.where(serving_bs == 2, 1e-9, 1)
    gain = snr * network.noise_w / network.power_w[:, None]
    reach = within_reach(scenario, network, drop, lambda b, u: gain[b, u], walls).reach
    knows = np.array([np.isin(ids, known) for known in reach.known])
    due = (snr * walls >= 1) | (serving_bs == np.arange(6)[:, None])
    due[np.arange(6), 80 + snr[:, 80:120].argmax(axis=1)] = True
    assert (knows == due).all()
    # The loss beyond the radius is extrapolated, here exactly. A BS with no UE is silent.
    far = 2.5 * snr * walls * ~knows * (np.arange(6) != 3)[:, None]
    assert reach.far_w.T / network.noise_w == pytest.approx(far.reshape(3, 2, -1).sum(axis=1))


def test_a_floor_above_the_noise_is_warned_of():
    wide, narrow = (limited(small_scenario(reach__min_snr_db=db), 3)[0].drop for db in (-10, 25))
    assert not wide.warnings
    assert "above the noise" in narrow.warnings[0]


POLICIES = [
    make_policy("S3.5"),
    make_policy("S4", options={"budget_bytes": 4000}),
    make_policy("S4", options={"inr_cap_db": 20, "cheaters": ["B"]}),
    make_policy("S3", options={"objective": "proportional-fair", "robust": True}),
]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["exact", "fast"])
def test_options_find_the_right_ues_among_those_known(engine):
    """Links that are absent, and links that are merely not known, give the same."""
    quiet = {"sounding__power_mw": 1e9, "precoder__engine": engine}
    near = small_scenario(reach__min_snr_db=-100, **quiet)
    whole = small_scenario(**quiet)
    _, knows = limited(small_scenario(reach__min_snr_db=25), 4)
    outcomes = []
    for scenario in (near, whole):
        channels = RandomChannels(scenario, 4)
        channels.channel = channels.estimate = channels.channel * knows[:, :, None, None]
        gain = (np.abs(channels.channel) ** 2).mean(axis=(2, 3))
        channels.drop = within_reach(
            scenario, channels.network, channels.drop, lambda bs, ues, gain=gain: gain[bs, ues]
        )
        jobs = [Job(policy) for policy in POLICIES if not policy.options.budget_bytes]
        outcomes.append(Simulation(scenario, channels).evaluate(jobs))
    for in_reach, unlimited in zip(*outcomes, strict=True):
        assert in_reach.measured.rate_mbps == pytest.approx(
            unlimited.measured.rate_mbps, rel=0.01, abs=0.1
        )


def test_a_budget_holds_the_subsets_too():
    scenario = small_scenario(reach__min_snr_db=25)
    simulation = Simulation(scenario, limited(scenario, 4)[0])
    for budget in range(1500, 1700, 25):
        job = Job(make_policy("S3.5", options={"budget_bytes": budget}), "sample:10")
        assert 0.8 * budget < simulation.evaluate([job])[0].result.exchanged_bytes <= budget


@pytest.mark.slow
def test_in_the_field_a_floor_reaches_every_antenna_of_a_ue(paris):
    field = {"ues__antennas": 2, "ues__indoor_share": 0.5, "sounding__sequences": 40}
    outcomes = []
    for reach in ({}, {"reach__min_snr_db": -10}):
        scenario = small_scenario(**field, **reach)
        simulation = Simulation(scenario, DropGenerator(scenario, paris.pool).drop(0))
        outcomes += simulation.evaluate([Job(make_policy("S0"))])
    assert sum(map(len, simulation.drop.reach.known)) < 0.8 * 6 * 18
    assert outcomes[1].result.rate_mbps.mean == pytest.approx(
        outcomes[0].result.rate_mbps.mean, 0.05
    )

    rates = []
    for factor in (1, 1e6):
        simulation.drop.reach.far_w[:] = factor * simulation.network.noise_w
        rates.append(simulation.evaluate([Job(make_policy("S0"))])[0].measured)
    assert np.median(rates[1].sinr / (2 * rates[1].snr / 3e6)) == pytest.approx(1, abs=0.02)


def test_arrays_of_a_drop_need_every_link():
    for make in (study.drop, study.tf_dataset):
        with pytest.raises(InputError, match=r"set reach\.min_snr_db and reach\.radius_m to null"):
            make("paris-small", settings={"reach.min_snr_db": 0})
