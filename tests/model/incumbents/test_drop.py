"""Incumbents in a single drop: what is measured, and what protects them."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.model.incumbents import PATTERNS, contribution_of, size_for
from fiveshades.model.incumbents.gain_map import power_patterns
from fiveshades.model.radio import (
    arrival_directions,
    calibration_errors,
    frequency_response,
    steering_vectors,
    unit_vectors,
)
from fiveshades.model.sharing import Terms
from fiveshades.model.snapshot import LocalStation
from fiveshades.oracle import open_source
from fiveshades.oracle.incumbents import pools
from fiveshades.scenario import direction_of, stations, with_settings
from fiveshades.simulation import with_remedies
from helpers import small_scenario
from incumbent_scenarios import NAMES, PARIS, among_incumbents, job, simulation_of
from nr_radios import NR
from processes import fiveshades


def results(scenario, *jobs):
    return [outcome.result for outcome in simulation_of(scenario).evaluate(jobs)]


def every_state(simulation, chosen):
    """Yield each joint state's probability, and each BS's UEs and beams in it."""
    evaluation = simulation.evaluation(chosen)
    method = evaluation.method
    schedules = evaluation.schedules
    network = simulation.network
    by_bs = []
    for bs in range(len(network.bs_names)):
        estimate = simulation.channels.sounding(bs, slice(None))
        in_use = evaluation.states.patterns
        station = LocalStation(
            simulation.operators, method.denoiser, bs, estimate, schedules, in_use.T
        )
        beams = station.beams(method, evaluation.allocation_patterns(bs))
        ues = beams.transmissions.ue + simulation.drop.ues_of(network, network.operator[bs]).start
        patterns = evaluation.allocation_patterns(bs)[beams.transmissions.allocation, 0]
        by_bs.append((network.operator[bs], patterns, ues, beams.vectors))
    for state in product(*(range(len(s.shares)) for s in schedules)):
        probability = np.prod([s.shares[p] for s, p in zip(schedules, state, strict=True)])
        yield probability, [(u[p == state[o]], w[p == state[o]]) for o, p, u, w in by_bs]


def amplitudes_at_dish(scenario, network, pool, shade):
    """Return each BS's channel to the dish, times the root of its watts in the dish's band."""
    (link,) = scenario.incumbents
    centres_hz = (np.arange(273) - 136) * 360e3
    within = np.clip((14e6 - np.abs(centres_hz + 10e6)) / 360e3 + 0.5, 0, 1)
    channels = []
    for bs, station in enumerate(stations(scenario)):
        paths = pool.masts[station.position_m].toward(30)
        off_axis = np.degrees(np.arccos(arrival_directions(paths) @ direction_of(link)))
        dish = 10 ** (PATTERNS["F.699"](off_axis, 42, size_for(42)) / 20)
        h = frequency_response(
            replace(paths, gain=paths.gain * dish[:, None]), station.panel, centres_hz
        )
        watts = 10**5.1 / 1000 / 273 * np.ones(273)
        if shade == "S0":
            watts *= 3 * (np.arange(273) // 91 == station.operator)
        channels.append(h * calibration_errors(network, 0, bs) * np.sqrt(watts * within)[:, None])
    return channels


@pytest.mark.parametrize(("shade", "protect"), [("S0", False), ("S3", False), ("S3", True)])
def test_i_over_n_is_the_power_in_a_dishs_band_over_its_noise(shade, protect, monkeypatch):
    """The reference takes the traced paths in watts, on every real PRB, in every joint state."""
    scenario = among_incumbents({"ues.per_sector": 2, "scheduler.layers": 1}, slice(1, 2))
    pool = open_source(scenario).incumbents[0]
    # All true places are one, so that the test knows it, as it knows the pointing.
    places = np.append(np.arange(24), [30] * 16)
    masts = {mast: paths.at(places) for mast, paths in pool.masts.items()}
    monkeypatch.setattr(pools, "_found", lambda *_: replace(pool, masts=masts))
    scenario = with_settings(scenario, {"incumbents.hill-link.pointing_error_deg": 0})
    simulation = simulation_of(scenario)
    chosen = job(shade, "all", protect=protect)
    network = simulation.network
    noise_w = 1.380649e-23 * 290 * 10**0.45 * 28e6
    channels = amplitudes_at_dish(scenario, network, pool, shade)
    weights = []
    ratios = []
    for probability, sent in every_state(simulation, chosen):
        fields = (h.conj() @ w[:, -1].T for h, (_, w) in zip(channels, sent, strict=True))
        ratios.append([(np.abs(field) ** 2).sum() / noise_w for field in fields])
        weights.append(probability)
    (found,) = simulation.evaluate([chosen])[0].result.incumbents
    total = np.sum(ratios, axis=1)
    means = np.array(weights) @ ratios
    level = min(value for value in total if np.dot(weights, total > value) <= 0.2 + 1e-9)
    assert found.in_db == pytest.approx(10 * np.log10(level), abs=0.1)
    assert [part.share for part in found.stations] == pytest.approx(means / means.sum(), abs=0.01)
    assert found.operators[1].share == pytest.approx(means[2:4].sum() / means.sum(), abs=0.01)
    assert found.mean_db == pytest.approx(10 * np.log10(means.sum()), abs=0.1)
    assert (found.protected, found.exceeded) == (protect, pytest.approx(1 - protect))


def like_simulated_prbs(network):
    """Return, for each of the 273 PRBs, one of the 13 simulated ones with the same incumbents."""
    bands = [
        (273 * incumbent.start, 273 * incumbent.stop)
        for incumbent in network.incumbent_database.incumbents
    ]

    def incumbents_on(low, high):
        return [start < high and low < stop for start, stop in bands]

    of_simulated = [incumbents_on(21 * f, 21 * f + 21) for f in range(13)]
    return [
        of_simulated.index(on) if (on := incumbents_on(n, n + 1)) in of_simulated else n // 21
        for n in range(273)
    ]


@pytest.mark.parametrize("model", ["shannon", "nr"])
def test_protected_rates_are_those_of_all_real_prbs_with_one_transport_block(model):
    """Each of the 273 PRBs has the channel of its simulated one, and its incumbents' beams."""
    settings = {"ues.per_sector": 2, "link.model": model, "radio.simulated_prbs": 13}
    simulation = simulation_of(among_incumbents(settings, slice(3)))
    network = simulation.network
    chosen = job("S3", "all", protect=True)
    part = (
        simulation.evaluation(chosen).terms.protected_ranges(0).of_prb[like_simulated_prbs(network)]
    )
    channels = [simulation.channels.true(bs, slice(None)).repeat(21, axis=1) for bs in range(6)]
    rates = np.zeros(12)
    narrowed = 0
    for probability, sent in every_state(simulation, chosen):
        ues = np.concatenate([served for served, _ in sent])
        fields = [
            np.einsum("ufa,sfa->suf", h[ues].conj(), w[:, part])
            for h, (_, w) in zip(channels, sent, strict=True)
        ]
        power = np.abs(np.concatenate(fields), dtype=float) ** 2
        power *= network.power_w[0] / network.noise_w
        wanted = np.einsum("ssf->sf", power)
        sinrs = wanted / (1 + power.sum(axis=0) - wanted)
        sent_power = np.concatenate([(np.abs(w[:, part]) ** 2).sum(axis=2) for _, w in sent])
        for ue, sinr, prb_power in zip(ues, sinrs, sent_power, strict=True):
            block = prb_power >= prb_power.max() / 100
            narrowed += not block.all()
            bits = np.minimum(np.log2(1 + sinr), 7.4).mean()
            if model == "nr":
                share = block.mean(keepdims=True)
                bits = (share * network.link.efficiency(sinr[None, block], share)).item()
            rates[ue] += probability * 98.28 * bits
    found = simulation.evaluate([chosen])[0].result
    assert narrowed
    assert [ue.rate_mbps for ue in found.ues] == pytest.approx(rates, rel=1e-3)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("settings", "shades"),
    [
        ({"link.model": "nr"}, ["S0", "S3"]),
        slow({"radio.simulated_prbs": 3}, ["S0", "S1"]),
        slow({"link.model": "nr", "ues.antennas": 2}, ["S0", "S4"]),
        slow({"link.model": "nr", "precoder.kind": "per-prb"}, ["S0", "S2"]),
        slow({"link.model": "nr", "precoder.engine": "fast"}, ["S0", "S4"]),
        slow({"ues.antennas": 4, "precoder.engine": "fast"}, ["S0", "S3.5"]),
    ],
)
def test_a_remedy_that_does_nothing_costs_nothing(settings, shades):
    lax = {f"incumbents.{name}.limit_db": 60 for name in NAMES[:3]}
    quiet = {"radio.tx_power_dbm": 25, "ues.per_sector": 2}
    simulation = simulation_of(among_incumbents(settings | lax | quiet, slice(3)))
    for shade in shades:
        plain = job(shade, "sample:10")
        jobs = [plain, job(shade, "sample:10", protect=True), plain, plain]
        jobs = with_remedies(simulation, jobs, [None, None, "cut", "exclusion"])
        without, *remedied = (outcome.result for outcome in simulation.evaluate(jobs))
        for result in remedied:
            assert {incumbent.means for incumbent in result.incumbents} == {"nothing"}
            assert result.ues == without.ues


@pytest.mark.parametrize("radio", [{}, NR], ids=["the paper's", "polarized sub-arrays"])
def test_eirp_is_the_mean_over_beams_and_a_windows_solid_angle(radio):
    mask = {"protection.eirp_mask": [[0, 60], [12, 10], [50, 60]], "radio.tx_power_dbm": 51}
    scenario = with_settings(small_scenario(), mask | radio)
    simulation = simulation_of(scenario)
    rng = np.random.default_rng(0)
    height = rng.uniform(*np.sin(np.radians([12, 50])), 40_000)
    radial = unit_vectors(np.arccos(height), rng.uniform(0, 2 * np.pi, len(height)))[0]
    local = radial @ (panel := stations(scenario)[2].panel).axes.T
    toward = steering_vectors(local, panel).conj() * panel.chain_amplitude(local)[:, None]
    covariance = np.kron(np.eye(panel.polarizations), toward.conj().T @ toward / len(height))
    mean = 0
    busy = 0
    for probability, sent in every_state(simulation, job("S1", "all")):
        beams = sent[2][1][:, 0]
        mean += probability * np.einsum("sa,ab,sb->", beams.conj(), covariance, beams).real
        busy += probability * bool(len(beams))
    result = simulation.evaluate([job("S1", "all")])[0].result
    eirp = result.eirp.stations[2]
    assert eirp.dbm_per_mhz[1] == pytest.approx(51 + 10 * np.log10(mean / busy / 98.28), abs=0.1)
    assert (eirp.margin_db, result.eirp.within_mask) == (10 - eirp.dbm_per_mhz[1], False)
    assert "above the mask" in result.warnings[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "jobs"),
    [
        ({}, [("S0", {}), ("S1", {}), ("S2", {}), ("S4", {}), ("S3.5", {"robust": True})]),
        (
            {"precoder.engine": "fast", "ues.per_sector": 6},
            [("S3", {}), ("S4", {"cheaters": ["A"]})],
        ),
        ({"precoder.kind": "per-prb", "link.model": "nr"}, [("S3", {})]),
        (NR, [("S0", {}), ("S3", {})]),
    ],
)
def test_every_limit_is_broken_without_protection_and_kept_with_it(settings, jobs):
    pairs_of_jobs = (
        job(shade, "sample:20", **more, protect=on) for shade, more in jobs for on in (0, 1)
    )
    found = results(among_incumbents(settings), *pairs_of_jobs)
    for plain, protected in zip(found[::2], found[1::2], strict=True):
        assert [
            incumbent.name for incumbent in plain.incumbents if not incumbent.protected
        ] == NAMES
        assert [
            incumbent.name for incumbent in protected.incumbents if incumbent.protected
        ] == NAMES
        assert 0.5 * plain.rate_mbps.mean < protected.rate_mbps.mean
        assert protected.exchanged_bytes == plain.exchanged_bytes
        flagged = [
            operator.name
            for operator in protected.operators
            if operator.leakage and operator.leakage.flagged
        ]
        assert set(flagged) <= set(protected.cheaters)
        for incumbent in protected.incumbents:
            for parts in (incumbent.operators, incumbent.stations):
                total = sum(10 ** (part.allowance_db / 10) for part in parts)
                assert total == pytest.approx(10 ** (incumbent.limit_db / 10), rel=1e-6)


def test_a_bs_nulls_first_then_cuts_and_then_leaves_and_says_if_that_is_not_enough():
    def hill(**settings):
        scenario = among_incumbents(
            {k.replace("__", "."): v for k, v in settings.items()}, slice(1, 2)
        )
        (result,) = results(scenario, job("S3", "sample:10", protect=True))
        return result.incumbents[0], result

    steps = [hill(incumbents__0__loss_db=db) for db in (90, 25, 0)] + [
        hill(protection__max_cut_db=0)
    ]
    assert [incumbent.means for incumbent, _ in steps] == [
        "nothing",
        "nulls",
        "less power",
        "leaving PRBs",
    ]
    assert all(incumbent.protected for incumbent, _ in steps)
    (plain,) = results(among_incumbents(kept=slice(1, 2)), job("S3", "sample:10"))
    assert steps[0][1].rate_mbps.mean == pytest.approx(plain.rate_mbps.mean, rel=0.02)

    nulled, result = hill(protection__nulls_only=True)
    assert -10 < nulled.in_db < plain.incumbents[0].in_db - 10
    assert "in spite of the protection" in " ".join(result.warnings)
    leaking, result = hill(protection__unwanted_emissions_db=20)
    assert (leaking.protected, len(leaking.unmeetable_at), leaking.means) == (
        False,
        6,
        "leaving PRBs",
    )
    assert "The limit of hill-link cannot be kept" in " ".join(result.warnings)


def test_allowances_do_not_depend_on_any_ue():
    def allowances(seed, ues):
        simulation = simulation_of(among_incumbents({"ues.per_sector": ues}), seed)
        result = simulation.evaluate([job("S4", "sample:10", protect=True)])[0].result
        return [part.allowance_db for incumbent in result.incumbents for part in incumbent.stations]

    assert allowances(0, 1) == allowances(1, 2)


def test_todays_remedies_are_just_large_enough():
    simulation = simulation_of(among_incumbents(kept=slice(1, 3)))
    plain = job("S3")
    zone, cut = with_remedies(simulation, [plain, plain], ["exclusion", "cut"])
    assert np.ptp(cut.remedy_levels, axis=0).max() == 0
    assert set(zone.remedy_levels.ravel()) <= {0, 1}
    x_m = np.array([station.position_m[0] for station in stations(simulation.scenario)])
    off = zone.remedy_levels[:, 0] == 0  # the link lies due west
    assert x_m[off].max() < x_m[~off].min(initial=np.inf)
    smaller = zone.remedy_levels.copy()
    smaller[x_m == x_m[off].max(), 0] = 1
    milder = [
        replace(zone, remedy_levels=smaller),
        replace(cut, remedy_levels=cut.remedy_levels * 10**0.011),
    ]
    found = [o.result.incumbents for o in simulation.evaluate([zone, cut, *milder])]
    assert [all(incumbent.protected for incumbent in incumbents) for incumbents in found] == [
        True,
        True,
        False,
        False,
    ]


def test_no_bs_has_traced_a_true_place_and_each_lies_within_the_stated_error():
    roof = open_source(PARIS).incumbents[0]
    views_m = roof.points_m[:24]
    true_m = roof.points_m[24:]
    assert np.linalg.norm(true_m[:, None] - views_m, axis=2).min() > 0.1
    assert 2 < np.linalg.norm(true_m - PARIS.incumbents[0].position_m, axis=1).max() <= 3


def test_protect_needs_incumbents_and_a_rare_time_share_needs_samples():
    assert "no incumbents to protect" in fiveshades("run", "--protect", status=2).stderr
    with pytest.raises(InputError, match="give a scene"):
        among_incumbents({"scene.source": "tr38901-uma"})
    scenario = among_incumbents({"incumbents.0.time_share": 1e-4, "incumbents.1.centre_hz": 8e9})
    (result,) = results(scenario, job("S1"))
    assert result.incumbents[0].in_db == pytest.approx(
        result.incumbents[0].percentiles_db[-1], abs=0.01
    )
    assert result.incumbents[1].in_db == -100
    assert "outside the carrier" in result.warnings[0]
    assert "40 samples cannot show" in result.warnings[1]


def test_a_beam_cannot_hide_from_an_incumbent_in_either_polarization():
    def incumbent_gain(polarizations, turn):
        scenario = among_incumbents(NR | {"radio.polarizations": polarizations}, slice(1))
        scenario = with_settings(scenario, {"radio.calibration_error_deg": 0})
        channels = simulation_of(scenario).channels
        terms = Terms(channels.network, job("S1").policy)
        beam = np.kron([1, turn][:polarizations], np.arange(16)) / np.sqrt(polarizations)
        beams = beam[None, None].astype("c8")
        found = contribution_of(
            terms, 0, 0, channels.to_incumbents(0), beams, None, np.ones(1, int)
        )
        kernels = channels.gain_maps(0)[0].kernels(channels.network.array_shapes[0])
        predicted = kernels[0, 0] @ power_patterns(beam, channels.network.array_shapes[0])
        return found.by_part[0].sum(), predicted

    for turn in (1, -1, 1j):
        assert incumbent_gain(2, turn) == pytest.approx(incumbent_gain(1, 1), rel=1e-4)
