"""Simulated time and incumbents on the page, in real browsers."""

import pytest
from playwright.sync_api import expect

from fiveshades.scenario import dump_scenario
from incumbent_scenarios import among_incumbents
from live_page import fixed, in_both_browsers, opened
from processes import Up, eventually

pytestmark = pytest.mark.slow


def begin(up, **request):
    up.http.post("/v1/timeline", json=request).raise_for_status()
    return up.get("/v1/timeline", wait=90)


def take_steps(up, steps):
    up.http.post("/v1/timeline/steps", json={"steps": steps}).raise_for_status()
    return up.get("/v1/timeline", wait=90)


@in_both_browsers
def test_the_form_shows_what_runs_and_asks_before_a_loss(up, live):
    entries = {"load_mbps": "60", "speed_kmh": "3", "broker_delay_s": "20", "seed": "7"}
    for name, text in entries.items():
        live(f"#timeline-{name}").fill(text)
    live.button("Start").click()
    expect(live("#walkers .walker")).to_have_count(18)
    live.button("Pause").click()
    live.assert_true()
    first = up.get("/v1/timeline")
    assert (first["request"]["broker_delay_s"], first["request"]["seed"]) == (0.02, 7)
    live.page.reload()
    for name, text in entries.items():
        expect(live(f"#timeline-{name}")).to_have_value(text)

    live.enter("#timeline-load_mbps", "5")
    expect(live("#question")).to_contain_text(f"Timeline {first['number']} and its results")
    live.page.keyboard.press("Enter")  # a second Enter must not agree
    live.assert_true()
    assert up.get("/v1/timeline")["number"] == first["number"]
    expect(live("#timeline-edited")).to_contain_text("Load per UE")
    live.button("Start again").click()
    live("#agree").click()
    live.settle()
    assert up.get("/v1/timeline")["request"] == first["request"] | {"load_mbps": 5}

    live.button("End").click()
    expect(live("dialog")).to_be_visible()
    begin(up, duration_s=0)  # by someone else, so the question no longer applies
    expect(live("dialog")).to_be_hidden()
    live.assert_true()
    live.button("End").click()
    live("#agree").click()
    expect(live("#time")).to_have_count(0)
    live.enter("#timeline-broker_delay_s", "3000")
    expect(live("#timeline-message")).to_contain_text("Exchange delay must be from 0 to 2000 ms")


def test_five_quick_clicks_take_five_steps(up, live):
    begin(up, duration_s=0)
    live.assert_true()
    live.button("Step").click(click_count=5)
    live.assert_true()
    assert up.get("/v1/timeline")["step"] == 5


def test_a_failed_timeline_keeps_its_plot_and_goes_on_under_a_policy_that_works(up, live):
    live.choose("S3")
    begin(up, duration_s=0.2)
    live.open_options()
    live.enter("#policy-budget_bytes", "0.001")
    assert live.settle()["status"] == "failed"
    live.button("Resume").click()
    expect(live("#now")).to_contain_text("failed")
    live.page.reload()
    expect(live("#hindrance")).to_have_text(up.get("/v1/timeline")["reason"])
    expect(live("#curves .point").first).to_be_visible()
    live.assert_true()
    live.open_options()
    live.enter("#policy-budget_bytes", "")
    eventually(lambda: up.get("/v1/timeline")["time_s"] > 0.2)
    expect(live("#now")).to_contain_text("running")
    expect(live("#hindrance")).to_be_empty()


def test_the_plot_keeps_its_zoom_its_lone_samples_and_legible_marks(up, live):
    begin(up, duration_s=1, load_mbps=0.5)
    for shade, weights in (("S1", {}), ("S3", {}), ("S3", {"mu": 5})):
        up.put_shade(shade, **weights)
        take_steps(up, 1)
    live.assert_true()
    marks = live("#curves .annotation")
    expect(marks).to_have_text(["S3, μ 5", "S3", "S1", "S0"])
    boxes = [mark.locator(".bg").bounding_box() for mark in marks.all()]
    for index, box in enumerate(boxes):
        for other in boxes[:index]:
            apart = [
                box[start] + box[size] <= other[start] or other[start] + other[size] <= box[start]
                for start, size in (("x", "width"), ("y", "height"))
            ]
            assert any(apart), (box, other)
    expect(live("#spans")).to_contain_text("1.02 to 1.03 s: S3, μ 5")

    series = up.get("/v1/timeline/result")["series"]
    values = [own["upt_mbps"] for sample in series for own in sample["operators"]]
    assert None in values
    expect(live("#curves .subplot.xy .point")).to_have_count(len(values) - values.count(None))

    live("#curves").scroll_into_view_if_needed()
    area = live("#curves .nsewdrag").first.bounding_box()
    live.page.mouse.move(area["x"] + 60, area["y"] + 30)
    live.page.mouse.down()
    live.page.mouse.move(area["x"] + 260, area["y"] + 120, steps=5)
    live.page.mouse.up()
    zoomed = eventually(lambda: (x := live.plot("curves", "layout.xaxis.range"))[1] < 0.9 and x)
    take_steps(up, 20)
    eventually(lambda: live.plot("curves", "data[0].x.length") == len(series) + 2)
    assert live.plot("curves", "layout.xaxis.range") == zoomed


def test_margins_say_whose_they_are_and_what_protection_costs(browser, tmp_path):
    settings = {"timeline.warm_up_s": 0.03, "traffic.model": "full"}
    (tmp_path / "s.yaml").write_text(dump_scenario(among_incumbents(settings, slice(2))))
    with (
        Up(tmp_path / "state", scenario=tmp_path / "s.yaml") as up,
        opened(browser, up.wait_ready()) as live,
    ):
        expect(live("#timeline-load_mbps")).to_be_disabled()
        expect(live("#timeline-load_mbps-note")).to_contain_text("full buffers")
        without = live.choose("S3")
        begin(up, duration_s=0.02)
        expect(live("#timeline-warnings")).to_contain_text("warm-up")
        expect(live("#totals")).to_have_count(0)
        take_steps(up, 3)
        live.page.get_by_label("Protect the incumbents").check()
        protected = live.apply()
        take_steps(up, 3)
        live.assert_true()
        span = "from 0.03 to 0.08 s, after the warm-up, over all the policies of that time"
        expect(live("#time h3")).to_have_text([f"Totals {span}", f"Incumbents {span}"])
        expect(live("#curves .annotation")).to_have_text(["S3, protect", "S3"])
        warnings = up.get("/v1/timeline/result")["warnings"]
        assert any("protected for only 3 of the 5 steps" in warning for warning in warnings)
        expect(live("#timeline-warnings li")).to_have_text(warnings)
        whose = f"Incumbents in epoch {protected['epoch']}: S3, protect, on seed 0"
        expect(live("#outcome")).to_contain_text(whose)
        medians = [fixed(result["rate_mbps"]["median"]) for result in (without, protected)]
        expect(live("#time .cost")).to_contain_text("median rate from {} to {}".format(*medians))
        expect(live("#map .incumbent text").first).to_contain_text("dB")

        up.put_shade("S3", budget_bytes=1)
        assert live.settle()["status"] == "failed"
        expect(live("#outcome .provenance")).to_contain_text("Not current")
        expect(live("#outcome")).to_contain_text(whose)
        expect(live("#map .incumbent text")).to_have_text(["roof-link", "hill-link"])
