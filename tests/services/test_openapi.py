import subprocess
from pathlib import Path

import pytest

from processes import COMMAND, Up


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(tmp_path):
    with Up(tmp_path) as up:
        command = [
            Path(COMMAND).with_name("schemathesis"),
            "run",
            f"{up.wait_ready().url}/openapi.json",
        ]
        command += ["--checks", "not_a_server_error,response_schema_conformance"]
        command += ["--exclude-path", "/v1/events"]  # it never ends
        command += ["--max-examples", "40", "--seed", "0", "--request-timeout", "120"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
        assert done.returncode == 0, done.stdout
        assert len(up.get("/v1/epochs")) > 10
        assert '"level": "error"' not in (tmp_path / "logs/broker.log").read_text()
