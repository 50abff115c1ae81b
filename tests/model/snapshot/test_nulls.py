"""Whom a BS is said to null, against whose soundings really move its beams."""

import copy
from functools import partial

import numpy as np
import pytest

from fiveshades.model.precoding import BeamWeights
from fiveshades.model.sharing import expand, make_policy
from fiveshades.oracle import within_reach
from fiveshades.simulation import Job, Simulation, explain_drop
from helpers import RandomChannels, small_scenario

slow = partial(pytest.param, marks=pytest.mark.slow)


def said_to_null(simulation, policy):
    """Return `nulls` by BS and UE, for all that interfere."""
    explained = explain_drop(simulation, [policy], "all", [])
    names = simulation.network.bs_names
    return {
        (names.index(interferer.bs), ue): interferer.nulls
        for ue in range(len(simulation.drop.ids))
        for interferer in explained.explain(ue).interferers
        if interferer.bs in names
    }


def sent(scenario, channels, policy, schedules, bs):
    simulation = Simulation(scenario, channels)
    (outcome,) = simulation.transmit(bs, [simulation.evaluation(Job(policy), schedules)])
    return outcome.reception


@pytest.mark.parametrize(
    ("policy", "own", "foreign"),
    [
        (make_policy("S0"), {False}, set()),
        (make_policy("S0", options={"own_nulls": True}), {True}, set()),
        (make_policy("S0", options={"adaptive": True}), {False}, set()),
        (make_policy("S1"), {True}, {False}),
        (make_policy("S3", 0, 1), {False}, {True}),
        (make_policy("S4", 1, 0), {True}, {False}),
        slow(make_policy("S3.5", options={"adaptive": True}), {True}, {True}),
        slow(
            make_policy("S3", 0, 0, {"operator_shades": {"A": "S4"}}), {True, False}, {True, False}
        ),
        slow(make_policy("S3", options={"operator_shades": {"B": "S1"}}), {True}, {True}),
        (
            make_policy("S3", options={"operator_shades": {"B": "S1"}, "reciprocity": True}),
            {True},
            {True, False},
        ),
        (make_policy("S4", options={"cheaters": ["A"]}), {True}, {True, False}),
        slow(make_policy("S4", options={"inr_cap_db": 100}), {True}, {False}),
        slow(make_policy("S4", options={"inr_cap_db": -30}), {True}, {True}),
    ],
)
def test_a_bs_nulls_just_those_whose_soundings_move_its_beams(policy, own, foreign):
    scenario = small_scenario()
    channels = RandomChannels(scenario, 0, ues_per_bs=1)
    # Links of one strength all stand out of the noise, so that no disclosure leaves one out.
    strength = np.linalg.norm(channels.channel, axis=(2, 3), keepdims=True)
    channels.channel = channels.estimate = channels.channel / strength * np.median(strength)
    simulation = Simulation(scenario, channels)
    schedules = simulation.evaluation(Job(policy)).schedules
    seen = {True: set(), False: set()}  # by whether the UE is of the BS's operator
    before = {bs: sent(scenario, channels, policy, schedules, bs).power.total for bs in (0, 4)}
    for (bs, ue), nulls in said_to_null(simulation, policy).items():
        if bs in before:
            moved = copy.copy(channels)
            moved.estimate = channels.estimate.copy()
            moved.estimate[bs, ue] = np.roll(channels.estimate[bs, ue], 5, axis=-1)
            after = sent(scenario, moved, policy, schedules, bs).power.total
            assert nulls == (not np.allclose(after, before[bs], rtol=0.02)), (bs, ue)
            seen[bs // 2 == ue // 2].add(nulls)
    assert seen == {True: own, False: foreign}


def test_under_a_cap_a_bs_nulls_in_the_states_in_which_it_chose_a_xi():
    scenario = small_scenario()
    channels = RandomChannels(scenario, 3, ues_per_bs=3)
    simulation = Simulation(scenario, channels)
    policy = make_policy("S4", options={"inr_cap_db": 60})
    evaluation = simulation.evaluation(Job(policy, "sample:20"))
    explained = explain_drop(simulation, [policy], "sample:20", [])
    varies = 0
    for bs in (0, 1):
        (outcome,) = simulation.transmit(bs, [evaluation])
        reception = outcome.reception
        xi = BeamWeights.of(reception.choices).xi
        xi_by_allocation = dict(zip(reception.transmissions.allocation, xi, strict=True))
        samples = evaluation.table.in_reach(bs)
        inr_db = 10 * np.log10(reception.power.total.mean(axis=1))
        has_rows = simulation.operators.compressed(evaluation.method)[1][bs].has_rows()
        seen = set()
        for ue in 6 + np.flatnonzero(has_rows):
            (entry,) = (
                interferer
                for interferer in explained.explain(ue).interferers
                if interferer.bs == simulation.network.bs_names[bs]
            )
            sample = np.where(samples.ue == ue, abs(inr_db - entry.inr_db), np.inf).argmin()
            assert entry.nulls == (xi_by_allocation[samples.allocation[sample]] > 0)
            seen.add(entry.nulls)
        varies += len(seen) == 2
    assert varies


@pytest.mark.parametrize(("shade", "budget_bytes"), [("S4", 1200), ("S3", 350)])
def test_a_link_that_a_budget_leaves_out_is_not_nulled(shade, budget_bytes):
    scenario = small_scenario(reach__min_snr_db=10)
    channels = RandomChannels(scenario, 3)
    gain = (np.abs(channels.channel) ** 2).mean(axis=(2, 3))
    network = channels.network
    channels.drop = drop = within_reach(scenario, network, channels.drop, lambda b, u: gain[b, u])
    simulation = Simulation(scenario, channels)
    policy = make_policy(shade, options={"budget_bytes": budget_bytes})
    messages = simulation.operators.compressed(simulation.evaluation(Job(policy)).method)
    seen = set()
    for (bs, ue), nulls in said_to_null(simulation, policy).items():
        sender = network.operator[drop.serving_bs[ue]]
        if sender != network.operator[bs]:
            known = list(drop.known(bs, drop.ues_of(network, sender)))
            victim = known.index(ue) if shade == "S4" else 0
            assert nulls == (victim in expand(messages[sender][bs], (4, 4), 16).owner)
            seen.add(nulls)
    assert seen == {True, False}
