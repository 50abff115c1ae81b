"""The page's form of the policy and its comparison, in real browsers."""

import re

import pytest
from playwright.sync_api import expect

from live_page import MARKUP, in_both_browsers, opened

pytestmark = pytest.mark.slow


@in_both_browsers
def test_every_option_can_be_set_and_is_labelled_as_it_ran(up, live):
    expect(live("#scenario")).to_contain_text(MARKUP)
    live.choose("S3")
    live.open_options()
    live("#policy-objective").select_option("proportional-fair")
    expect(live("#policy-adaptive-note")).to_contain_text("With the edits: on")
    live.page.get_by_label("Robust").check()
    live.page.get_by_label("INR cap").fill("0")
    live.page.get_by_label("Byte budget").fill("3,5")
    live.page.get_by_label("Own shade: A").select_option("S2")
    live.page.get_by_label("Cheater: C").check()
    live.page.get_by_label("Reciprocity").check()
    assert live.apply()["budget_bytes"] == 3500
    options = "proportional-fair, robust, cap 0 dB, budget 3.5 kB, A in S2, reciprocity, C cheats"
    assert live.labels() == ["S0", "S3", f"S3, {options}"]
    expect(live("#curve-choices")).to_contain_text(f"S3, {options}")
    expect(live("#policy-adaptive")).to_be_checked()
    expect(live("#policy-adaptive-note")).to_contain_text("follows from “Objective”")
    expect(live("#policy-mu")).to_be_disabled()
    expect(live("#oversight")).to_contain_text("within the cap")
    expect(live("#warnings")).to_contain_text("Operator C declared S3, but leaks")
    expect(live("#table tr.operator").last).to_contain_text("flagged")
    live.assert_true()

    live.choose("S0")
    expect(live("#policy-message")).to_contain_text("Left out")
    expect(live("#policy-message")).to_contain_text("INR cap (0 dB), Byte budget (3.5 kB)")
    live.button(f"S3, {options}").click()
    assert live.settle()["cheaters"] == ["C"]
    live.assert_true()


def test_the_tuned_method_and_its_bargain_can_be_chosen(up, live):
    live.choose("S3")
    live("#policy-method").select_option("tuned")
    live("#policy-private_share").fill("bargain")
    epoch = live.apply()
    policy = up.get("/v1/shade")
    assert (policy["method"], policy["private_share"]) == ("tuned", "bargain")
    assert live.labels()[-1] == "S3, tuned, bargain"
    for alone_mbps in epoch["bargain"]["alone_mbps"].values():
        expect(live("#oversight")).to_contain_text(f"from {alone_mbps:.1f}")
    expect(live("#policy-mu")).to_be_disabled()
    live.assert_true()


@in_both_browsers
def test_a_bad_entry_can_be_mended_and_blocks_no_shade(up, live):
    live.choose("S3")
    live.open_options()
    live("#policy-robust").check()
    live.enter("#policy-inr_cap_db", "200")
    expect(live("#policy-message")).to_contain_text("INR cap must be from -30 to 100 dB")
    assert [live.choose(shade)["shade"] for shade in ("S1", "S2", "S1")] == ["S1", "S2", "S1"]
    live.enter("#policy-inr_cap_db", "20")
    expect(live("#policy-message")).to_contain_text("Refused: “INR cap” has no meaning in S1")
    expect(live("#policy-robust")).to_be_checked()
    live.choose("S2")
    epoch = live.apply()
    assert (epoch["shade"], epoch["inr_cap_db"], epoch["robust"]) == ("S2", 20, True)
    expect(live(".edited")).to_have_count(0)

    for entry, error in [("1,000", "comma"), ("3 MB", "a number"), ("0.0015", "of 0.001 kB")]:
        live.enter("#policy-budget_bytes", entry)
        expect(live("#policy-message")).to_contain_text(error)
    assert live.settle()["epoch"] == epoch["epoch"]


def test_an_edit_runs_only_once_applied_and_none_is_dropped_in_silence(up, live):
    live.open_options()
    live("#policy-robust").check()
    assert not live.choose("S3")["robust"]
    expect(live("#policy-edited")).to_have_text("Edited, not applied: Robust")
    live.button("Discard").click()
    expect(live("#policy-robust")).not_to_be_checked()

    live.slow_down(500)  # so that both are entered before the broker greys one out
    live("#policy-mu").fill("5")
    live("#policy-adaptive").check()
    live.slow_down(0)
    epoch = live.apply()
    assert (epoch["mu"], epoch["adaptive"]) == (0.5, False)
    expect(live("#policy-message")).to_contain_text("each BS chooses “Own nulls μ”")
    expect(live("#policy-mu")).to_have_value("5")
    live("#policy-adaptive").uncheck()
    assert live.apply()["mu"] == 5
    live("#policy-adaptive").check()
    assert live.apply()["adaptive"]
    expect(live("#policy-message")).to_contain_text("Own nulls μ (5)")


@in_both_browsers
def test_on_a_slow_link_commands_build_on_each_other(up, live):
    live.choose("S3")
    live.slow_down(200)
    live("#S4").click()
    expect(live(".shade:has(#S4)")).to_contain_text("asked for")
    live.enter("#policy-mu", "2")
    epoch = live.settle()
    assert (epoch["shade"], epoch["mu"], epoch["xi"]) == ("S4", 2, 2)
    live.enter("#policy-mu", "3")
    live.enter("#policy-mu", "2")  # which is still what runs, as far as the page knows
    assert live.settle()["mu"] == 2
    live.assert_true()


def test_a_second_tab_follows_and_keeps_its_own_edits(browser, up, live):
    with opened(browser, up) as other:
        other.open_options()
        other("#policy-robust").check()
        live.choose("S2")
        live.enter("#policy-mu", "4")
        live.settle()
        other.assert_true()
        epoch = other.apply()
        assert (epoch["shade"], epoch["mu"], epoch["robust"]) == ("S2", 4, True)
        live.assert_true()
        other("#policy-xi").fill("1")
        other.page.reload()
        assert other.questions == ["beforeunload"]
        other.assert_true()
        expect(other(".edited")).to_have_count(0)


def test_many_policies_keep_their_rows_the_baseline_and_distinct_curves(up, live):
    weights = [0.5, 1, 2, 3, 4, 5, 6, 7, 8]
    for mu in weights:
        up.result(up.put_shade("S3", mu=mu))
    live.assert_true()
    assert live.labels() == ["S0", "S3", *(f"S3, μ {mu}" for mu in weights[1:])]
    expect(live("#cdfs .trace.scatter")).to_have_count(4 * 6)
    live("#curve-choices").get_by_label("S3, μ 1").check()
    expect(live("#cdfs .trace.scatter")).to_have_count(4 * 7)
    curves = live.plot("cdfs", "data.slice(0, 7).map(({name, line}) => [name, line])")
    assert curves[0][0] == "S0"
    assert len({(line["color"], line["dash"]) for _, line in curves}) == 7

    live("#untried").get_by_role("button", name="S0, own nulls").click()
    live.settle()
    live.choose("S3")
    expect(live("#untried")).to_have_count(0)
    up.put_shade("S3", mu=0.1 + 0.2)  # more digits than an input shows
    live.assert_true()
    expect(live(".edited")).to_have_count(0)
    layout = up.get("/page/layout")
    colours = [entry["colour"] for entry in (*layout["shades"], *layout["operators"])]
    assert len(set(colours)) == len(colours)


def test_results_on_other_ues_stand_apart(up, live):
    seed = live.choose("S1")["seed"]
    live.choose("S4")
    live.button("Go live").click()
    expect(live("#ues-title")).to_contain_text("arrival")
    live.enter("#live-ues_per_s", "9")
    expect(live("#live-edited")).to_have_count(0)
    assert up.get("/v1/shade")["ues_per_s"] == 9
    live.page.reload()
    expect(live("#live-ues_per_s")).to_have_value("9")
    expect(live("#history-plot .trace").first.locator(".point").nth(2)).to_be_visible()
    live("#live-ues_per_s").fill("")
    live.button("Stop").click()
    expect(live.button("Go live")).to_be_visible()
    live.assert_true()
    assert live.labels() == ["S4"]
    unlike = [label for _, label, *_ in live.rows("#unlike tbody tr")]
    assert unlike == [f"S0 seed {seed}", f"S1 seed {seed}"]
    expect(live("#gains")).to_contain_text("no baseline")

    live("#unlike").get_by_role("button", name="S0").click()
    live.assert_true()
    assert live.labels() == ["S0", "S4"]
    live.button("New UEs").click()
    expect(live("#question")).to_contain_text("no seed brings them back")
    live("#agree").click()
    expect(live("#drop-seed")).to_have_value(str(seed + 1))
    live.assert_true()
    live.button(f"Back to seed {seed}").click()
    live.assert_true()
    assert live.labels() == ["S0", "S1", "S4"]
    live.enter("#drop-seed", str(seed + 5))
    assert live.settle()["seed"] == seed + 5


def test_a_page_that_falls_behind_skips_to_the_newest_state(up, live):
    live.slow_down(700)
    asked = []
    live.page.on("request", lambda request: asked.append(request.url))
    for _ in range(20):
        for shade in ("S1", "S3"):
            up.result(up.put_shade(shade))
    live.assert_true()
    assert len([url for url in asked if re.search("/page/comparison|/v1/results", url)]) < 10
