"""The browsers, and the testbed that the page's tests share."""

from itertools import count

import pytest
from playwright.sync_api import sync_playwright

from fiveshades.scenario import dump_scenario
from helpers import small_scenario
from live_page import MARKUP, launch, opened
from processes import Up

_SEEDS = count(100, 10)


@pytest.fixture(scope="module")
def playwright():
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="module")
def browser(request, playwright):
    """Yield Chromium, or the browser that a test names."""
    browser = launch(playwright, getattr(request, "param", "chromium"))
    yield browser
    browser.close()


@pytest.fixture(scope="package")
def guarded_testbed(tmp_path_factory):
    """Yield a testbed that needs a token, and has markup for a name."""
    folder = tmp_path_factory.mktemp("page")
    scenario = small_scenario().model_copy(update={"name": MARKUP})
    (folder / "s.yaml").write_text(dump_scenario(scenario))
    env = {"FIVESHADES_TOKEN": "a-secret-of-some-length"}
    with Up(folder / "state", scenario=folder / "s.yaml", env=env) as up:
        yield up.wait_ready()


@pytest.fixture
def up(guarded_testbed):
    """Return that testbed at rest in S0, on UEs that no other test has had."""
    up = guarded_testbed.wait_ready()
    up.http.delete("/v1/timeline").raise_for_status()
    up.http.put("/v1/live", json={"ues_per_s": 0}).raise_for_status()
    up.put_shade("S0")
    assert up.result(up.post_drop(next(_SEEDS)))["status"] == "applied"
    return up


@pytest.fixture
def live(browser, up):
    with opened(browser, up) as live:
        yield live
