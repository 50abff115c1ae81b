"""Operators' names in any script, and with signs that mean something somewhere, stay text."""

import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright
from prometheus_client.parser import text_string_to_metric_families

from fiveshades.scenario import dump_scenario
from helpers import small_scenario
from processes import (
    COMMAND,
    Up,
    assert_same_result,
    eventually,
    fiveshades,
    need,
    renamed,
    run_results,
)

pytestmark = pytest.mark.slow
NAMES = ['<b>AT&amp;T</b> "%{x}" \\', "=Free Mobile", "中国移动"]


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    """Yield a testbed whose last operator is remote, and is started as `up` advises."""
    folder = tmp_path_factory.mktemp("names")
    scenario = folder / "s.yaml"
    scenario.write_text(dump_scenario(renamed(small_scenario(), NAMES)), "utf-8")
    with Up(folder, "--remote", NAMES[2], scenario=scenario) as up:
        eventually(lambda: "Starting" in up.console())
        advice = next(line for line in up.console().splitlines() if "fiveshades serve" in line)
        placeholders = {"FILE": scenario, "KEYS": folder / "credentials", "OWN": "127.0.0.1"}
        with subprocess.Popen(
            [COMMAND, *(placeholders.get(word, word) for word in advice.split()[1:])]
        ) as remote:
            try:
                yield up.wait_ready()
            finally:
                remote.terminate()


def test_results_options_the_audit_and_kpis_have_the_real_names(up):
    epoch = up.put_shade("S3", operator_shades={NAMES[2]: "S2"}, cheaters=[NAMES[0]])
    flags = ("--shade", "S3", "--operator-shade", f"{NAMES[2]}=S2", "--cheater", NAMES[0])
    result = up.result(epoch)
    assert_same_result(result, run_results(*flags, scenario=up.folder / "s.yaml")["S3"])
    assert [operator["name"] for operator in result["operators"]] == NAMES
    families = text_string_to_metric_families(up.http.get("/metrics").text)
    for found in (
        [entry["sender"] for entry in up.get("/v1/audit")["entries"]],
        [kpi["operator"] for kpi in up.get("/v1/kpis")["values"]],
        [service["operator"] for service in up.get("/v1/status")["services"]],
        [sample.labels.get("operator") for family in families for sample in family.samples],
        [
            up.get(f"/v1/cells/{c['bs']}")["bs"] == c["bs"] and c["operator"]
            for c in result["cells"]
        ],
    ):
        assert set(found) - {None} == set(NAMES)
    assert "precoders of =Free Mobile" in fiveshades("status", "--url", up.url).stdout


def test_a1_governs_them(up):
    policy = "/A1-P/v2/policytypes/fiveshades_Shade_1.0.0/policies/政策 1"
    location = up.http.put(policy, json={"shade": "S4"}).headers["Location"]
    assert up.result("latest")["status"] == "applied"
    assert up.get(f"{location}/status") == {"enforceStatus": "ENFORCED"}


def test_the_page_shows_them_as_they_are(up):
    need(shutil.which("chromium"), "Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 1300})
        up.result(up.put_shade("S3"))
        page.goto(up.url)
        page.get_by_text("Beyond the paper").click()
        page.locator("#cheats-0").check()
        page.get_by_role("button", name="Apply options").click()
        page.get_by_role("button", name="Go live").click()
        for selector, text in [
            *((where, f"Operator {name}") for name in NAMES for where in ("#map", "#table")),
            *(("#services", f"Operator {name}: RIC and precodersRIC1-11-2") for name in NAMES),
            ("#cdfs .legend", f"{NAMES[0]} cheats"),
            ("#timeline .legend", f"Median of {NAMES[0]}"),
            ("#timeline .annotation >> nth=-1", f"{NAMES[0]} cheats"),
        ]:
            expect(page.locator(selector)).to_contain_text(text, timeout=90_000)
        browser.close()
    up.http.put("/v1/live", json={"ues_per_s": 0})
