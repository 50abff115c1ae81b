"""The live page, in a real Chromium."""

import os
import shutil
import signal

import pytest
from playwright.sync_api import expect, sync_playwright

from fiveshades.scenario import dump_scenario
from helpers import small_scenario
from processes import Up, need, run_results

pytestmark = pytest.mark.slow
TOKEN = "a-secret-of-some-length"
NAME = "<img src=x onerror=alert(1)>"
expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    (folder / "s.yaml").write_text(
        dump_scenario(small_scenario().model_copy(update={"name": NAME}))
    )
    with Up(folder / "state", scenario=folder / "s.yaml", env={"FIVESHADES_TOKEN": TOKEN}) as up:
        yield up.wait_ready()


@pytest.fixture
def page(up):
    """Yield the page, logged in on seed 0. No script may fail, or ask any host but the broker."""
    need(shutil.which("chromium"), "Chromium is not installed")
    up.result(up.post_drop(0))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        errors = []
        urls = []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: urls.append(request.url))
        page.goto(up.url)
        expect(page.locator("#state")).to_have_text("Token needed")
        page.locator("#token").fill(TOKEN)
        page.keyboard.press("Enter")
        expect(page.locator("#state")).to_contain_text("applied")
        yield page
        browser.close()
    assert not errors
    assert all(url.startswith((up.url, "data:")) for url in urls)


def test_the_keyboard_switches_shades_and_their_results_are_overlaid(up, page):
    expect(page.locator("#scenario")).to_contain_text(NAME)
    page.locator("#S0").focus()
    for shade in ("S1", "S2", "S3"):
        page.keyboard.press("ArrowRight")
        median = f"{run_results()[shade]['rate_mbps']['median']:.1f}"
        expect(page.locator("tr.current td").nth(1)).to_have_text(median)
    expect(page.locator("#cdfs .trace.scatter")).to_have_count(4 * 4)
    expect(page.locator("tr.operator")).to_have_count(3)
    expect(page.locator("#bytes")).to_contain_text("13.1 kB")

    page.locator("#xi").fill("1e9")
    page.keyboard.press("Enter")
    expect(page.locator("#problem")).to_contain_text("xi: Input should be less")
    page.locator("#xi").fill("0.02")
    page.keyboard.press("Enter")
    expect(page.locator("tr.current")).to_contain_text("ξ 0.02")
    assert up.get("/v1/shade")["xi"] == 0.02


def test_options_are_set_compared_and_kept_across_shades(up, page):
    up.put_shade("S3")
    expect(page.locator("tr.current")).to_contain_text("S3, μ 0.5, ξ 0.5")
    page.get_by_text("Beyond the paper").click()
    page.get_by_label("Schedule for").select_option("proportional-fair")
    page.get_by_label("Robust").check()
    page.get_by_label("INR cap").fill("0")
    page.get_by_label("Byte budget").fill("3")
    page.get_by_label("A is in").select_option("S2")
    page.get_by_label("C cheats").check()
    page.get_by_label("Protect only").check()
    page.get_by_role("button", name="Apply options").click()
    chosen = "proportional-fair, robust, cap 0 dB, budget 3 kB, A in S2, reciprocity, C cheats"
    expect(page.locator("tr.current")).to_contain_text(f"S3, {chosen}")
    expect(page.locator("#table")).to_contain_text("S3, μ 0.5, ξ 0.5")
    expect(page.locator("#oversight")).to_contain_text("within the cap")
    expect(page.locator("#warnings")).to_contain_text("Operator C declared S3, but leaks")
    expect(page.locator("#warnings")).not_to_contain_text("cannot meet")  # robust lowers power
    expect(page.locator("tr.operator").last).to_contain_text("flagged")
    expect(page.locator("#mu")).to_be_disabled()

    page.locator("label.shade", has_text="S0 ·").click()
    expect(page.locator("tr.current th")).to_have_text("S0, proportional-fair, robust")
    page.locator("label.shade", has_text="S3.5 ·").click()
    expect(page.locator("tr.current th")).to_have_text(f"S3.5, {chosen}")
    up.put_shade("S3", inr_cap_db=0, budget_bytes=3000)
    expect(page.locator("#warnings")).to_contain_text("cannot meet the cap of 0 dB")
    up.put_shade("S3")
    expect(page.locator("#in-force")).to_have_text("off")


def test_a_click_on_a_sector_shows_its_beams_and_schedule(page):
    expect(page.locator("#map .shapelayer path")).to_have_count(6)
    box = page.locator("#map .scatterlayer .trace").last.locator(".point").last.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.locator("#cell-title")).to_have_text("Base station C-1-2")
    expect(page.locator("#beam .legend")).to_contain_text("served")
    expect(page.locator("#grid .heatmaplayer image")).to_have_count(2)
    page.locator("#station").select_option("A-1-1")
    expect(page.locator("#cell-title")).to_have_text("Base station A-1-1")


def test_live_mode_plots_rates_over_time(page):
    page.get_by_role("button", name="Go live").click()
    expect(page.locator("#timeline .point").nth(2)).to_be_visible()
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_role("button", name="Go live")).to_be_visible()


def test_computing_empty_degraded_and_disconnected_are_told_apart(up, page):
    state = page.locator("#state")
    os.kill(up.pid("precoders-b"), signal.SIGSTOP)
    try:
        page.get_by_role("button", name="New UEs").click()
        expect(state).to_contain_text("computing")
        expect(page.locator("#empty")).to_be_visible()
        expect(state).to_contain_text("degraded: precoder-b-1-1, precoder-b-1-2 missing")
        expect(page.locator("#services .down")).to_have_count(2)
    finally:
        os.kill(up.pid("precoders-b"), signal.SIGCONT)
    expect(page.locator("#table")).to_be_visible()
    os.kill(up.pid("broker"), signal.SIGKILL)
    expect(state).to_contain_text("Disconnected")
    expect(page.locator("#S3")).to_be_disabled()
    expect(state).to_have_attribute("data-state", "applied")
    expect(page.locator("#S3")).to_be_enabled()


def test_a_timeline_is_started_toggled_paused_and_stepped(up, page):
    def ue_positions():
        return page.evaluate("document.getElementById('walkers').data[0].x")

    page.get_by_text("S0 · split band").click()
    page.locator("#load").fill("40")
    page.locator("#begin").click()
    expect(page.locator("#walkers .point")).to_have_count(18)
    before = ue_positions()
    page.get_by_text("S3 · full nulls").click()
    expect(page.locator("#curves .annotation-text").last).to_have_text("S3")
    page.locator("#pause").click()
    expect(page.locator("#now")).to_contain_text("paused")
    paused = up.get("/v1/timeline")
    page.locator("#step").click()
    expect(page.locator("#now")).to_have_text(f"{paused['time_s'] + 0.01:.2f} s · paused")
    result = up.get("/v1/timeline/result")
    expect(page.locator("#totals tbody td").nth(5)).to_have_text(f"{result['served_mbps']:.1f}")
    assert (paused["request"]["load_mbps"], len(result["toggles"])) == (40, 1)
    assert ue_positions() != before
    page.locator("#end").click()
    expect(page.locator("#time")).to_be_hidden()
