"""Policies over time: weights and options across toggles, own nulls, and what is refused."""

import json

import numpy as np
import pytest

from fiveshades.assembly import with_load
from fiveshades.basics import InputError
from fiveshades.cli.simulate import simulate
from fiveshades.model.sharing import PAPER, Options, make_policy
from fiveshades.model.timeline.handover import Handovers
from fiveshades.simulation import timeline_runs
from helpers import small_scenario
from timelines import BUSY, simulated, timeline_of

OWN_NULLS = {"own_nulls": True}


def course_of(shades, toggles, mu=None, xi=None, options=PAPER, **settings):
    (course,) = timeline_runs(small_scenario(**settings), shades, mu, xi, options, toggles, 0.1)
    return course


def test_weights_and_options_go_to_the_shades_that_have_them_across_toggles():
    options = Options(budget_bytes=5000, own_nulls=True)
    course = course_of(["S1"], [(0.03, "s3"), (0.09, "S0")], mu=7, xi=2, options=options)
    assert course.policies == [
        make_policy("S1", 7),
        make_policy("S3", 7, 2, {"budget_bytes": 5000}),
        make_policy("S0", 7, options=OWN_NULLS),
    ]
    assert course_of([], [(0.05, "S4")], mu=7).policies == [make_policy("S0"), make_policy("S4", 7)]


@pytest.mark.parametrize(
    ("toggles", "given", "reason"),
    [
        ([(0.05, "S1")], {"options": Options(budget_bytes=5000)}, "budget_bytes has no meaning"),
        ([(0.05, "S1")], {"xi": 3}, "xi"),
        ([(0.095, "S3")], {}, "last step, which begins at 0.09 s"),
        ([(0.041, "S3"), (0.05, "S4")], {}, "Two toggles count at 0.05 s"),
        ([(0.05, "S3")], {"radio__array_rows": 1024, "radio__array_columns": 1024}, "GB of memory"),
    ],
)
def test_what_would_not_happen_is_refused(toggles, given, reason):
    with pytest.raises(InputError, match=reason):
        course_of([], toggles, **given)


@pytest.mark.parametrize(
    "settings",
    [
        {"traffic__model": "full"},
        {"traffic__changes": [{"at_s": 0, "load_mbps": 5}]},
        {
            "traffic__changes": [{"at_s": 0, "load_mbps": 5, "operator": "A"}],
            "operators__B__load_mbps": 1,
            "operators__C__load_mbps": 1,
        },
    ],
)
def test_a_load_that_no_ue_would_get_is_refused(settings):
    with pytest.raises(InputError, match="no effect"):
        with_load(small_scenario(**settings), 30)


def test_a_timeline_goes_on_only_with_the_arrivals_that_it_began_with(tmp_path):
    (table := tmp_path / "a.csv").write_text("time_s,ue,bytes\n0,1,900\n0.05,4,1000\n")
    scenario = small_scenario(traffic__arrivals=str(table))
    first = timeline_of(scenario)
    first.advance(make_policy("S0"))
    table.write_text("ue,bytes,time_ms\n4,1000,50\n1,900,0\n")  # the same files
    timeline_of(scenario, 1).restore(first.checkpoint())
    table.write_text("time_s,ue,bytes\n0,1,900\n0.05,4,7000\n")
    with pytest.raises(InputError, match="has changed since this timeline began"):
        timeline_of(scenario, 1).restore(first.checkpoint())


@pytest.mark.parametrize(
    ("trigger_steps", "expected"), [(0, [1, 0, 1, 1, 1]), (20, [0, 0, 0, 0, 1])]
)
def test_a_handover_waits_until_a_bs_has_stayed_stronger(trigger_steps, expected):
    serving, memory, seen = np.array([0]), {}, []
    for report, other_w in enumerate([3, 0.3, 3, 3, 3]):
        handovers = Handovers(3, trigger_steps, memory)
        serving = handovers.decide(10 * report, np.array([[1, other_w]]), serving)
        memory = handovers.arrays()
        seen.append(serving[0])
    assert seen == expected


@pytest.mark.slow
def test_own_nulls_and_a_time_to_trigger_go_on_from_a_checkpoint():
    scenario = small_scenario(**BUSY, timeline__handover_time_to_trigger_s=0.08)
    policies = [make_policy("S3")] * 5 + [make_policy("S0", options=OWN_NULLS)] * 35
    whole, resumed = timeline_of(scenario), timeline_of(scenario)
    for step, policy in enumerate(policies):
        whole.advance(policy)
        if step % 7 == 6:
            checkpoint, resumed = resumed.checkpoint(), timeline_of(scenario, step)
            resumed.restore(checkpoint)
        resumed.advance(policy)
    assert resumed.result("", []) == whole.result("", [])
    assert 0 < whole.result("", []).handovers < simulated("S0", 0.4, **BUSY).handovers


@pytest.mark.slow
def test_simulate_gives_each_operators_gain_over_its_best_split_band_first(capsys):
    given = {"scenario": "paris-small", "duration": 0.1, "changes": ["traffic.model=full"]}
    plain, nulled = (
        simulated("S0", 0.1, options=o, traffic__model="full") for o in (None, OWN_NULLS)
    )
    assert nulled.served_mbps > plain.served_mbps
    assert nulled.exchange_bps == 0

    simulate(**given, shade=["S1,S3"], budget="100kB", as_json=True)
    output = json.loads(capsys.readouterr().out)
    assert [result["budget_bytes"] for result in output["results"]] == [None, 100_000]
    means = [gain for gain in output["upt_gains"] if gain["figure"] == "mean"]
    assert len(means) == 3
    for index, gain in enumerate(means):
        best = max(result.operators[index].served_mbps for result in (plain, nulled))
        shared = output["results"][1]["operators"][index]["served_mbps"]
        assert gain["gain_percent"]["S3"] == pytest.approx(100 * (shared / best - 1))

    simulate(**given, shade=["S0,S3"], own_nulls=True)
    text = capsys.readouterr().out
    assert text.index("own gain or loss") < text.index("\nShade")
    assert "Options: own nulls (S0)." in text
    simulate(**given, shade=["S3"])
    assert "such as --shade S0,S3" in capsys.readouterr().out
