"""Seeded random clicks, reloads and delays. At each rest, the page must show what REST says."""

import os
import random

import pytest

from processes import eventually

pytestmark = pytest.mark.slow
# For a longer hunt, set PAGE_SEEDS to a number of seeds.
MORE_SEEDS = range(10, 10 + int(os.environ.get("PAGE_SEEDS", 0)))
ROUNDS = 9
SHADES = ["S0", "S1", "S2", "S3", "S3.5", "S4"]
ENTRIES = {
    "#policy-mu": ["", "0", "2", "0,5", "-1", "x"],
    "#policy-xi": ["", "0.1", "1e9"],
    "#policy-inr_cap_db": ["", "10", "200"],
    "#policy-budget_bytes": ["", "", "4", "0.001"],
    "#drop-seed": ["1", "2", "", "1.5"],
    "#live-ues_per_s": ["", "8", "0"],
    "#timeline-load_mbps": ["", "5", "60"],
    "#timeline-speed_kmh": ["", "3", "900"],
}
CLICKS = [
    "#policy [type=checkbox]",
    "#policy .primary",
    ".form-notes button",
    "#drop button",
    "#live button",
    "#timeline button",
    "#outcome button",
    "#curve-choices input",
    "#ues button",
    "#explanation button, #cell button",
    "#troubles button",
]
MENUS = ["#policy select", "#station", "#pattern"]
# The user acts on whatever is there at that moment, and so cannot wait for a control that has gone.
_CLICK = "(targets, luck) => targets[Math.floor(luck * targets.length)]?.click()"
_PICK = """(menus, [luck, moreLuck]) => {
  const menu = menus[Math.floor(luck * menus.length)];
  if (!menu || menu.matches(":disabled")) return;
  menu.selectedIndex = Math.floor(moreLuck * menu.length);
  menu.dispatchEvent(new Event("change", { bubbles: true }));
}"""


class RandomUser:
    """Someone at the page, and now and then someone else at the API."""

    def __init__(self, live, seed):
        self.live = live
        self.rng = random.Random(seed)

    def answer(self):
        self.live("dialog[open] button").evaluate_all(_CLICK, self.rng.random())

    def click_shade(self):
        self.live("#shades input").evaluate_all(_CLICK, self.rng.random())

    def click(self):
        self.live(self.rng.choice(CLICKS)).evaluate_all(_CLICK, self.rng.random())

    def pick(self):
        luck = [self.rng.random(), self.rng.random()]
        self.live(self.rng.choice(MENUS)).evaluate_all(_PICK, luck)

    def type(self):
        selector = self.rng.choice(list(ENTRIES))
        text = self.rng.choice(ENTRIES[selector])
        presses_enter = self.rng.random() < 0.7
        script = """(input, [text, pressesEnter]) => {
          if (input.matches(":disabled")) return;
          input.focus();
          input.value = text;
          input.dispatchEvent(new Event("input", { bubbles: true }));
          if (pressesEnter) input.form.requestSubmit();
        }"""
        self.live(selector).evaluate(script, [text, presses_enter])

    def reload(self):
        self.live.page.reload()
        self.live("#policy").wait_for()

    def change_link(self):
        self.live.slow_down(self.rng.choice([0, 60, 250]), at_random=True)

    def use_api(self):
        if self.rng.random() < 0.7:
            self.live.up.put_shade(self.rng.choice(SHADES))
        else:
            self.live.up.post_drop(self.rng.choice([1, 2]))

    def act(self):
        weights = {self.click: 9, self.type: 5, self.click_shade: 4, self.pick: 3}
        weights |= {self.use_api: 1, self.reload: 1, self.change_link: 2}
        (action,) = self.rng.choices(list(weights), list(weights.values()))
        self.answer()
        action()
        self.live.page.wait_for_timeout(self.rng.choice([0, 0, 30, 150]))

    def rest(self):
        """Answer every question, and halt from outside all that would run on for ever."""

        def has_sent_all():
            self.live("dialog[open] #agree").evaluate_all(_CLICK, 0)
            self.halt()
            return self.live("main").get_attribute("data-settled") == "true"

        eventually(has_sent_all, 120)
        self.live("dialog[open] button").evaluate_all(_CLICK, 0)
        self.live.page.evaluate("document.activeElement.blur()")
        self.halt()

    def halt(self):
        up = self.live.up
        status = up.get("/v1/status")
        if status["current"]["ues_per_s"]:
            up.http.put("/v1/live", json={"ues_per_s": 0}).raise_for_status()
        if status["timeline"] and status["timeline"]["status"] == "running":
            up.http.post("/v1/timeline/steps")


@pytest.mark.parametrize(
    ("browser", "seed"),
    [("chromium", 1), ("chromium", 2), ("firefox", 3), *(("chromium", n) for n in MORE_SEEDS)],
    indirect=["browser"],
)
def test_random_use_ends_on_what_rest_says(live, seed):
    user = RandomUser(live, seed)
    for _ in range(ROUNDS):
        for _ in range(8):
            user.act()
        user.rest()
        live.assert_true()
