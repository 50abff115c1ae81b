"""How soon the live page answers a click in Chromium, with 270 UEs and with 900.

Each time runs from the click to the frame that shows its answer, with any requests between.
"""

import tempfile
from statistics import median

from playwright.sync_api import sync_playwright

from common import print_header, print_row
from live_page import LivePage, launch, opened
from processes import Up

SCENARIOS = ("paris", "munich-city")
SHADES = ("S1", "S2", "S3")
CLICKS = 15
_TIMED_CLICK = """async (target, answer) => {
  const frame = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const start = performance.now();
  target.dispatchEvent(new MouseEvent("click", { bubbles: true }));
  do await frame();
  while (!document.querySelector(answer.selector)?.textContent.includes(answer.text));
  return performance.now() - start;
}"""


def click_ms(live: LivePage, target: str, selector: str, text: str) -> float:
    """Click a target, and return the time until the element `selector` shows a text."""
    return live(target).evaluate(_TIMED_CLICK, {"selector": selector, "text": text})


def time_clicks(live: LivePage) -> dict[str, list[float]]:
    """Return the times of each kind of click, in milliseconds."""
    for shade in SHADES:
        result = live.choose(shade)
    ues = result["ues"][:: len(result["ues"]) // CLICKS][:CLICKS]
    times_ms: dict[str, list[float]] = {"explanation": [], "beams": [], "sort": []}
    for index, ue in enumerate(ues):
        number = ue["ue"]
        explanation = live.up.get(f"/v1/results/latest/ues/{number}")
        mark = f"#map .ue[data-ue='{number}']"
        explained_ms = click_ms(live, mark, "#cause", explanation["cause"]["text"])
        beams_ms = click_ms(live, "#cell-title", "#beam .annotation-text", f"UE {number}")
        times_ms["explanation"].append(explained_ms)
        times_ms["beams"].append(explained_ms + beams_ms)
        order = "best" if index % 2 == 0 else "worst"
        times_ms["sort"].append(click_ms(live, "#ues [aria-sort] button", "#ue-list-title", order))
    return times_ms


def times_in(scenario: str) -> dict[str, list[float]]:
    """Start a scenario's testbed, and time the clicks on its page."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Up(folder, scenario=scenario) as testbed,
        sync_playwright() as playwright,
    ):
        testbed.wait_ready().result(1, wait=300)
        with opened(launch(playwright, "chromium"), testbed) as live:
            return time_clicks(live)


if __name__ == "__main__":
    small, large = map(times_in, SCENARIOS)
    print_header("Median, and worst", *SCENARIOS, "Ratio of medians")
    titles = {"explanation": "A UE's explanation", "beams": "Its beams", "sort": "Sorting the UEs"}
    for kind, title in titles.items():
        figures = [f"{median(ms[kind]):.0f}, {max(ms[kind]):.0f} ms" for ms in (small, large)]
        print_row(title, *figures, f"{median(large[kind]) / median(small[kind]):.2f}")
