"""The OpenAPI description: its text, its examples, and fuzzing of the routes that it lists."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from processes import COMMAND, Up, need


def test_every_field_has_a_description(testbed):
    schemas = testbed.get("/openapi.json")["components"]["schemas"]
    fields = {
        f"{name}.{field}": details
        for name, schema in schemas.items()
        for field, details in schema.get("properties", {}).items()
    }
    assert "EpochResult.rate_mbps" in fields
    assert [name for name, details in fields.items() if not details.get("description")] == []


def fuzz(up, *choice):
    """Run Schemathesis on the routes that its flags `choice` select."""
    command = [Path(COMMAND).with_name("schemathesis"), "run", f"{up.url}/openapi.json", *choice]
    command += ["--checks", "not_a_server_error,response_schema_conformance"]
    command += ["--max-examples", "40", "--seed", "0", "--request-timeout", "120"]
    done = subprocess.run(command, cwd=up.folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(tmp_path):
    with Up(tmp_path) as up:
        # A running timeline keeps a GET waiting, so its changes and its readings go apart.
        timeline = "--include-path-regex", "^/v1/timeline"
        fuzz(up.wait_ready(), *timeline, "--exclude-method", "GET")
        assert up.http.post("/v1/timeline", json={"duration_s": 0.1}).json()["number"] > 5
        assert up.get("/v1/timeline", wait=90)["step"] == 10
        fuzz(up, *timeline, "--exclude-method-regex", "POST|PUT|DELETE")
        fuzz(up, "--exclude-path-regex", "^/v1/(timeline|events)")  # events never end
        assert len(up.get("/v1/epochs")) > 10
        assert '"level": "error"' not in (tmp_path / "logs/broker.log").read_text()


@pytest.mark.slow
def test_the_sample_bodies_that_the_docs_show_are_modest_and_work(tmp_path):
    need(shutil.which("chromium"), "Chromium is not installed")
    with Up(tmp_path) as up, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(f"{up.wait_ready().url}/docs")
        page.locator(".opblock").first.wait_for()
        operations = page.locator(".opblock-put, .opblock-post").all()
        assert len(operations) >= 7
        for operation in operations:
            method = operation.locator(".opblock-summary-method").inner_text()
            path = operation.locator(".opblock-summary-path").get_attribute("data-path")
            path = path.format(policyTypeId="fiveshades_Shade_1.0.0", policyId="mine")
            operation.locator(".opblock-summary-control").click()
            body = json.loads(operation.locator(".body-param__example").inner_text())
            assert body, path
            assert all(isinstance(value, str) or value <= 10 for value in body.values()), body
            answer = up.http.request(method, path, json=body)
            assert answer.is_success, (path, body, answer.text)
