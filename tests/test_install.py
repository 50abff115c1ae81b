"""The package, installed away from the checkout, at full size."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from processes import Up, assert_same_result, fiveshades

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(("source", "scenario"), [("wheel", "paris"), ("git", "paris-small")])
def test_up_and_run_work_when_installed(source, scenario, tmp_path):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "-o", tmp_path / "dist", ROOT], check=True)
        (package,) = (tmp_path / "dist").glob("*.whl")
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pip = [
        tmp_path / "venv/bin/pip",
        "install",
        "--quiet",
        "--no-compile",
        "-c",
        ROOT / "constraints.txt",
    ]
    subprocess.run([*pip, package], check=True)

    command = tmp_path / "venv/bin/fiveshades"
    run = fiveshades(
        "run", "--scenario", scenario, "--shade", "S3", "--json", command=command, cwd=tmp_path
    )
    (expected,) = json.loads(run.stdout)["results"]
    assert len(expected["ues"]) == {"paris": 270, "paris-small": 18}[scenario]
    with Up(tmp_path / "state", scenario=scenario, command=command) as up:
        assert_same_result(up.result(up.wait_ready().put_shade("S3"), wait=300), expected)
