"""The page with axe-core's rules, with the keyboard alone, and on a phone."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from live_page import in_both_browsers, opened

pytestmark = pytest.mark.slow
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


def assert_accessible(live):
    rules = {"rules": {"target-size": {"enabled": True}}}  # of WCAG 2.2, and off by default
    results = Axe().run(live.page, options=rules | {"resultTypes": ["violations"]})
    assert results.violations_count == 0, results.generate_report()


def open_everything(up, live):
    """Bring every card and every kind of note onto the page."""
    up.http.post("/v1/timeline", json={"duration_s": 0.2}).raise_for_status()
    live.choose("S3")
    up.http.put("/v1/live", json={"ues_per_s": 5}).raise_for_status()
    expect(live("#unlike")).to_be_visible()
    live.button("Stop").click()
    live.settle()
    live.open_options()
    live("#timeline-more summary").click()
    live("#policy-robust").check()
    live.enter("#policy-inr_cap_db", "200")
    live("#ues tbody button").first.click()
    for plot in ("cdfs", "beam", "grid", "curves", "history-plot"):
        expect(live(f"#{plot} .main-svg").first).to_be_visible()


def is_cut(live, selector):
    """Return whether any such element is wider than the room that it has."""
    script = "boxes => boxes.some((box) => box.scrollWidth > box.clientWidth + 1)"
    return live(selector).evaluate_all(script)


@in_both_browsers
def test_axe_finds_nothing_and_nothing_is_cut_at_1280_px(up, live):
    open_everything(up, live)
    assert_accessible(live)
    assert not is_cut(live, "html, .card, .scroll")
    up.put_shade("S3", budget_bytes=1)
    live.settle()
    assert_accessible(live)
    live.button("End").click()
    expect(live("dialog")).to_be_visible()
    assert_accessible(live)


def test_a_phone_has_a_wide_map_that_lets_a_swipe_scroll(browser, up):
    with opened(browser, up, **PHONE) as live:
        open_everything(up, live)
        assert_accessible(live)
        assert not is_cut(live, "html, .card")
        for table in ("gains", "interferers", "ue-shades", "ues"):  # the wider ones scroll
            assert not is_cut(live, f".scroll:has(#{table})"), table
        touch = live.page.context.new_cdp_session(live.page)
        for name in ("map", "walkers", "cdfs"):
            live(f"#{name}").evaluate("part => part.scrollIntoView({ block: 'center' })")
            box = live(f"#{name}").bounding_box()
            assert box["width"] > 320
            before = live.page.evaluate("scrollY")
            x = box["x"] + box["width"] / 3
            y = box["y"] + box["height"] / 4
            for kind, down_px in [("Start", 0), *(("Move", 20 * n) for n in range(1, 8))]:
                points = [{"x": x, "y": y + down_px}]
                touch.send(
                    "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points}
                )
            touch.send("Input.dispatchTouchEvent", {"type": "touchCancel", "touchPoints": []})
            assert live.page.evaluate("scrollY") < before - 50, name
        live.button("Close the explanation").tap()
        live("#map .ue").last.tap()
        expect(live("#explanation-title")).to_contain_text("Why UE 17 ")
        expect(live("#cause")).to_be_in_viewport()


@in_both_browsers
def test_the_keyboard_alone_switches_shades_and_reaches_a_ue(up, live):
    keyboard = live.page.keyboard

    def tab_to(selector, key="Tab"):
        for _ in range(60):
            if live(selector).first.evaluate("target => target === document.activeElement"):
                return
            keyboard.press(key)
        pytest.fail(f"The keyboard does not reach {selector}.")

    live.page.reload()
    live.settle()
    tab_to("#S0")
    for shade in ("S1", "S2", "S3"):
        keyboard.press("ArrowRight")
        assert live.settle()["shade"] == shade
    tab_to("#policy-xi")
    keyboard.type("0.02")
    keyboard.press("Enter")
    assert live.settle()["xi"] == 0.02
    expect(live("#policy-xi")).to_be_focused()

    tab_to("#map .zoom button")
    before = live("#map .ue").first.get_attribute("transform")
    keyboard.press("Enter")
    zoomed = live("#map .ue").first.get_attribute("transform")
    keyboard.press("ArrowLeft")
    assert len({before, zoomed, live("#map .ue").first.get_attribute("transform")}) == 3
    tab_to("#ues tbody button")
    keyboard.press("Enter")
    expect(live("#explanation")).to_be_focused()
    expect(live("#cause")).to_be_in_viewport()
    tab_to("#explanation .head button")
    keyboard.press("Enter")
    expect(live("#ue-list")).to_be_focused()
    live.assert_true()
