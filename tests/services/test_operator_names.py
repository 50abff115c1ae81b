"""Operators' names in any script, and with signs that mean something somewhere, stay text."""

import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright
from prometheus_client.parser import text_string_to_metric_families

from fiveshades.scenario import dump_scenario
from helpers import small_scenario
from live_page import launch, opened
from processes import (
    COMMAND,
    Up,
    assert_same_result,
    eventually,
    fiveshades,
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
    up.result(up.put_shade("S3"))
    with sync_playwright() as playwright, opened(launch(playwright, "chromium"), up) as live:
        live.open_options()
        live("#policy-cheaters-0").check()
        live.apply()
        live.button("Go live").click()
        for name in NAMES:
            expect(live("#city .legend")).to_contain_text(f"Operator {name}")
            expect(live("#table")).to_contain_text(f"Operator {name}")
            services = f"Operator {name}: RIC and precoders RIC 1-1 1-2"
            expect(live("#services")).to_contain_text(services)
            expect(live("#history .legend")).to_contain_text(f"Median of {name}")
        for selector in ("#curve-choices", "#history .annotation >> nth=-1"):
            expect(live(selector)).to_contain_text(f"{NAMES[0]} cheats")
    up.http.put("/v1/live", json={"ues_per_s": 0})
