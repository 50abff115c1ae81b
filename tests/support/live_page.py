"""The live page in a real browser, and the check that it shows what REST says."""

import shutil
from contextlib import contextmanager
from decimal import ROUND_HALF_UP, Decimal

import pytest
from playwright.sync_api import expect

from processes import eventually, need

expect.set_options(timeout=90_000)
MARKUP = "<img src=x onerror=alert(1)>"
# Marks a test that runs in Firefox too.
in_both_browsers = pytest.mark.parametrize("browser", ["chromium", "firefox"], indirect=True)

# A slow link: each request and each answer waits for `delayMs`, or for a seeded random part of it,
# so that answers overtake each other.
_SLOW_LINK = """
let seed = 1;
const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
const pause = () => {
  const share = sessionStorage.isDelayRandom ? random() : 1;
  return new Promise((resolve) => setTimeout(resolve, share * (sessionStorage.delayMs ?? 0)));
};
const directFetch = window.fetch;
window.fetch = async (...request) => {
  await pause();
  const response = await directFetch(...request);
  await pause();
  return response;
};
"""
_ROWS = """rows => rows.map(row => [
  Number(row.dataset.epoch ?? row.dataset.ue),
  ...[...row.cells].map(cell => cell.textContent.replace(/\\s+/g, " ").trim()),
])"""
_OPTIONS = ("objective", "adaptive", "robust", "protect", "own_nulls", "reciprocity")
_POLICY = ("shade", "mu", "xi", "inr_cap_db", "budget_bytes", "operator_shades", "cheaters")


def launch(playwright, name):
    """Start the system's Chromium or Firefox."""
    if name == "chromium":
        need(shutil.which("chromium"), "Chromium is not installed")
        return playwright.chromium.launch(executable_path=shutil.which("chromium"))
    path = shutil.which("firefox-esr") or shutil.which("firefox")
    need(path, "Firefox is not installed")
    return playwright.firefox.launch(channel="moz-firefox", executable_path=path)


def fixed(value):
    """A figure with one decimal, rounded as JavaScript does it."""
    return "–" if value is None else str(Decimal(value).quantize(Decimal("0.1"), ROUND_HALF_UP))  # noqa: RUF001


def ue_rate(mbps):
    return f"{mbps:.3f}" if 0 < mbps < 1 else fixed(mbps)


def typed(value):
    return "" if value is None else f"{value:.12g}"


def policy_of(epoch):
    return repr([epoch[name] for name in (*_POLICY, *_OPTIONS)])


@contextmanager
def opened(browser, up, **options):
    """Yield the page of a testbed. No script may fail, or ask any host but the broker."""
    context = browser.new_context(**{"viewport": {"width": 1280, "height": 900}} | options)
    context.add_init_script(f"{{{_SLOW_LINK}}}")
    page = context.new_page()
    errors = []
    urls = []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: urls.append(request.url))
    page.on("dialog", lambda dialog: (live.questions.append(dialog.type), dialog.accept()))
    page.set_default_timeout(90_000)
    live = LivePage(page, up)
    try:
        page.goto(up.url)
        if token := up.http.headers.get("authorization"):
            page.get_by_label("This testbed needs its token").fill(token.removeprefix("Bearer "))
            page.keyboard.press("Enter")
        live.settle()
        yield live
    finally:
        context.close()
    assert not errors
    assert all(url.startswith((up.url, "data:")) for url in urls)


class LivePage:
    """One tab. It is called with a selector, and gives a locator."""

    def __init__(self, page, up):
        self.page = page
        self.up = up
        self.questions = []  # the kinds of the browser's own dialogs that it has shown

    def __call__(self, selector):
        return self.page.locator(selector)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def slow_down(self, delay_ms, *, at_random=False):
        """Delay each way of each request by so much."""
        settings = {"delayMs": delay_ms, "isDelayRandom": "yes" if at_random else ""}
        self.page.evaluate("settings => void Object.assign(sessionStorage, settings)", settings)

    def enter(self, selector, text):
        """Type into an input, and press Enter."""
        self(selector).fill(text)
        self(selector).press("Enter")

    def open_options(self):
        if self("#policy-more").get_attribute("open") is None:
            self("#policy-more summary").click()

    def settle(self):
        """Wait until the testbed has nothing to compute, and the page has caught up with it."""

        def has_caught_up():
            if self("main").get_attribute("data-settled") != "true":
                return False
            epoch = self.up.get("/v1/results/latest", wait=90)
            state = f"Epoch {epoch['epoch']} · {epoch['shade']} · {epoch['status']}"
            is_shown = self("#state").inner_text() == state
            return is_shown and self("main").get_attribute("data-settled") == "true" and epoch

        return eventually(has_caught_up, 120)

    def choose(self, shade):
        """Click a shade, and return its result."""
        self(f"[id='{shade}']").click()
        return self.settle()

    def apply(self):
        self.button("Apply").click()
        return self.settle()

    def rows(self, selector):
        """Return each row's epoch or UE, and then its cells' texts."""
        return self(selector).evaluate_all(_ROWS)

    def labels(self):
        return [label for _, label, *_ in self.rows("#table tr[data-epoch]")]

    def plot(self, name, expression):
        """Return something of a plot, such as `data.length`, once it has been drawn."""
        script = f"plot => plot.{expression}"
        return self(f"#{name} .js-plotly-plot").evaluate(script)

    def assert_true(self):
        """Hold all that the page shows against REST, once both have come to rest."""
        epoch = self.settle()
        expect(self(".shade.running input")).to_have_id(epoch["shade"])
        expect(self(f"[id='{epoch['shade']}']")).to_be_checked()
        self._assert_forms(epoch)
        self._assert_timeline()
        if epoch["status"] == "failed":
            expect(self("#troubles")).to_contain_text(epoch["reason"])
            expect(self("#outcome .provenance")).to_contain_text("Not current")
            return
        expect(self(".stale")).to_have_count(0)
        self._assert_results(epoch)
        self._assert_ues(epoch)

    def _assert_input(self, selector, value):
        """An input has the running value, or else it is marked as edited."""
        if self(f".edited {selector}").count():
            expect(self(f"{selector.split('-')[0]}-edited")).to_contain_text("not applied")
        elif isinstance(value, bool):
            assert self(selector).is_checked() == value, selector
        else:
            assert self(selector).input_value() == value, selector

    def _assert_forms(self, epoch):
        for name in _OPTIONS:
            self._assert_input(f"#policy-{name}", epoch[name])
        for name in ("mu", "xi", "inr_cap_db"):
            self._assert_input(f"#policy-{name}", typed(epoch[name]))
        budget_bytes = epoch["budget_bytes"]
        self._assert_input("#policy-budget_bytes", typed(budget_bytes and budget_bytes / 1e3))
        for index, operator in enumerate(self.up.get("/v1/scenario")["operators"]):
            own_shade = epoch["operator_shades"].get(operator["name"], "not set")
            self._assert_input(f"#policy-operator_shades-{index}", own_shade)
            self._assert_input(f"#policy-cheaters-{index}", operator["name"] in epoch["cheaters"])
        self._assert_input("#drop-seed", str(epoch["seed"]))
        self._assert_input("#live-ues_per_s", typed(epoch["ues_per_s"] or None))

    def _assert_timeline(self):
        timeline = self.up.get("/v1/status")["timeline"]
        if not timeline:
            expect(self("#time")).to_have_count(0)
            return
        timeline = self.up.get("/v1/timeline", wait=90)
        expect(self("#time-title")).to_contain_text(f"Timeline {timeline['number']} ")
        expect(self("#now")).to_contain_text(
            f"{typed(timeline['time_s'])} s · {timeline['status']}"
        )
        for name in ("seed", "load_mbps", "speed_kmh", "duration_s"):
            self._assert_input(f"#timeline-{name}", typed(timeline["request"][name]))
        if timeline["step"]:
            result = self.up.get("/v1/timeline/result")
            expect(self("#totals-title")).to_contain_text(f"to {typed(result['duration_s'])} s")
            served = [fixed(part["served_mbps"]) for part in (result, *result["operators"])]
            assert [row[7] for row in self.rows("#totals tbody tr")] == served

    def _assert_results(self, epoch):
        """The table has the newest result of each policy on these very UEs, and no other."""
        alike = {
            policy_of(other): other["epoch"]
            for other in self.up.get("/v1/epochs")
            if other["status"] == "applied"
            and all(other[name] == epoch[name] for name in ("setup", "seed", "turnover"))
        }
        rows = self.rows("#table tr[data-epoch]")
        assert sorted(number for number, *_ in rows) == sorted(alike.values())
        assert len({label for _, label, *_ in rows}) == len(rows)
        assert [number for number, *_ in self.rows("#table tr.current")] == [epoch["epoch"]]
        for number, label, *figures in rows:
            result = self.up.result(number)
            assert label.split(", ")[0] == result["shade"]
            rates = result["rate_mbps"]
            assert figures[:4] == [fixed(rates[name]) for name in ("p10", "median", "p95", "mean")]
        for number, _, *by_operator in self.rows("#gains tbody tr"):
            gains = self.up.get("/v1/gains", epoch=number)
            assert all(("%" in text or "from 0" in text) == bool(gains) for text in by_operator)
            for gain, text in zip(gains, by_operator, strict=False):
                percent = gain["best_split_band"]["gain_percent"]
                in_words = "from 0" if percent is None else f"{percent:+.0f}%"
                assert text.startswith(f"{fixed(gain['median_mbps'])} {in_words}")
                baseline = ", ".join(filter(None, ["S0", gain["best_split_band"]["options"]]))
                caption = self("#gains-caption").inner_text()
                assert text.endswith(f"over {baseline}") or caption.endswith(f": {baseline}.")

    def _assert_ues(self, epoch):
        for ue, _, rate, *_ in self.rows("#ues tbody tr"):
            assert rate == ue_rate(epoch["ues"][ue]["rate_mbps"])
        expect(self("#map .ue")).to_have_count(len(epoch["ues"]))
        if self("#cell").count():
            expect(self("#cell-note")).to_contain_text(f"This is epoch {epoch['epoch']}.")
            bs = self("#station").input_value()
            expect(self("#cell-title")).to_have_text(f"Base station {bs}")
            cell = self.up.get(f"/v1/cells/{bs}", pattern=self.shown_pattern())
            served = ", ".join(map(str, cell["patterns"][cell["pattern"]]["ues"]))
            expect(self("#cell-note")).to_contain_text(served or "serves no UE")
        if self("#map .ring.chosen").count():
            ue = self("#map .ring.chosen").get_attribute("data-ue")
            explanation = self.up.get(f"/v1/results/{epoch['epoch']}/ues/{ue}")
            expect(self("#explanation .provenance")).to_contain_text(f"epoch {epoch['epoch']}:")
            expect(self("#cause")).to_have_text(explanation["cause"]["text"])

    def shown_pattern(self):
        return self("#pattern").evaluate("menu => menu.selectedIndex")
