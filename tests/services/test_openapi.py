import subprocess
from pathlib import Path

import pytest

from processes import COMMAND, Up


def fuzz(up, *choice):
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
