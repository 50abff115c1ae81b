"""The page's list of UEs, their explanations and the map, in real browsers."""

import pytest
from playwright.sync_api import expect

from fiveshades.scenario import dump_scenario
from incumbent_scenarios import among_incumbents
from live_page import MARKUP, fixed, in_both_browsers, opened, ue_rate
from processes import Up

pytestmark = pytest.mark.slow
# A point that lies in a mark and under no other, in the window's pixels.
_FREE_POINT = """mark => {
  mark.scrollIntoView({ block: "center" });
  const { x, y, width, height } = mark.getBoundingClientRect();
  const points = [4, 3, 5, 2, 6, 1, 7].flatMap((column, _, rows) =>
    rows.map((row) => [Math.round(x + (width * column) / 8), Math.round(y + (height * row) / 8)]));
  return points.find((point) => document.elementFromPoint(...point) === mark);
}"""


def click_mark(live, selector):
    point = live(selector).evaluate(_FREE_POINT)
    assert point, f"{selector} is hidden by other marks"
    live.page.mouse.click(*point)


def ue_numbers(live, selector):
    return live(selector).evaluate_all("marks => marks.map((mark) => Number(mark.dataset.ue))")


def test_the_list_has_the_order_of_rest_in_every_column(up, live):
    live.choose("S1")
    titles = {"Time": "scheduled_share", "SNR": "snr_db", "SINR": "sinr_db", "INR": "inr_db"}
    for title, name in (titles | {"UE": "ue", "Rate": "rate_mbps"}).items():
        live("#ues thead").get_by_role("button", name=title, exact=True).click()
        expected = [ue["ue"] for ue in up.get("/v1/results/latest/ues", sort=name)]
        assert ue_numbers(live, "#ues tbody tr") == expected[:8]
    live.button("Next").click()
    assert ue_numbers(live, "#ues tbody tr") == expected[8:16]
    live.button("Rate").click()
    assert ue_numbers(live, "#ues tbody tr") == expected[::-1][:8]


@in_both_browsers
def test_a_click_on_the_worst_ue_explains_it_as_rest_does(up, live):
    live.choose("S1")
    epoch = live.choose("S3")["epoch"]
    worst = up.get("/v1/results/latest/ues")[0]
    expected = up.get(f"/v1/results/{epoch}/ues/{worst['ue']}")
    live("#ues tbody tr").first.click()
    expect(live("#cause")).to_have_text(expected["cause"]["text"])
    expect(live("#explanation-title")).to_contain_text(f"UE {worst['ue']} of {worst['bs']}")
    shades = [(row[1], row[2], row[4]) for row in live.rows("#ue-shades tbody tr")]
    assert shades == [
        (figures["shade"], ue_rate(figures["rate_mbps"]), fixed(figures["snr_db"]))
        for figures in expected["shades"]
    ]
    assert len(shades) == 3
    rows = [(row[1], row[2], row[3], row[6]) for row in live.rows("#interferers .interferer")]
    assert rows == [
        (
            f"{rank}. {source['bs']}",
            source["operator"],
            fixed(source["inr_db"]) if source["inr_db"] > -100 else "none",
            "yes" if source["nulls"] else "no",
        )
        for rank, source in enumerate(expected["interferers"], 1)
    ]
    assert live.rows("#interferers .sum")[-1][3] == fixed(worst["inr_db"])
    drawn = live("#map .interfering").evaluate_all("lines => lines.map((line) => line.dataset.bs)")
    assert drawn == [source["bs"] for source in expected["interferers"]]

    expect(live("#beam .annotation-text")).to_have_text(f"UE {worst['ue']}")
    assert live.shown_pattern() == expected["pattern"]
    assert set(ue_numbers(live, "#map .ring.served")) == {worst["ue"], *expected["served_with"]}
    live.choose("S4")
    live.page.reload()
    live.assert_true()
    expect(live("#beam .annotation-text")).to_have_text(f"UE {worst['ue']}")
    live.button("New UEs").click()
    expect(live("#explanation")).to_contain_text("is not among the UEs of seed")
    expect(live("#map .interfering")).to_have_count(0)


def test_a_bs_shows_whom_it_nulls_in_its_beams_and_on_the_map(up, live):
    live("#station").select_option("B-1-1")
    nulled = {}
    for shade, foreign in (("S1", "foreign, not nulled"), ("S3", "foreign, nulled")):
        live.choose(shade)
        live.assert_true()
        expect(live("#beam-keys")).to_contain_text(foreign)
        nulled[shade] = [ue["ue"] for ue in up.get("/v1/cells/B-1-1")["ues"] if ue["nulled"]]
        assert ue_numbers(live, "#map .ring.nulled") == nulled[shade]
    assert len(nulled["S3"]) > len(nulled["S1"])
    other = 1 if live.shown_pattern() == 0 else 0
    live("#pattern").select_option(index=other)
    expect(live("#cell-note")).to_contain_text(f"In pattern {other} ")


def test_a_click_opens_the_very_sector_or_ue_though_operators_share_a_mast(browser, tmp_path):
    scenario = among_incumbents(kept=slice(1))
    first, second, third = scenario.operators
    operators = (first, second, third.model_copy(update={"sites": second.sites}))
    incumbents = (scenario.incumbents[0].model_copy(update={"name": MARKUP}),)
    changes = {"operators": operators, "incumbents": incumbents}
    (tmp_path / "s.yaml").write_text(dump_scenario(scenario.model_copy(update=changes)))
    with Up(tmp_path / "state", scenario=tmp_path / "s.yaml") as up:
        with opened(browser, up.wait_ready()) as live:
            expect(live("#map .incumbent text")).to_contain_text(MARKUP)
            for station in up.get("/page/layout")["stations"]:
                click_mark(live, f"#map .sector[data-bs='{station['name']}']")
                expect(live("#cell-title")).to_have_text(f"Base station {station['name']}")
            click_mark(live, "#map .ue[data-ue='17']")
            expect(live("#explanation-title")).to_contain_text("Why UE 17 ")
        assert up.is_ready()
