"""The package, installed away from the checkout, at full size."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from processes import Up, assert_same_result, fiveshades

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]


def assert_up_and_run_work(command, scenario, ues, folder):
    run = fiveshades(
        "run", "--scenario", scenario, "--shade", "S3", "--json", command=command, cwd=folder
    )
    (expected,) = json.loads(run.stdout)["results"]
    assert len(expected["ues"]) == ues
    with Up(folder / scenario, scenario=scenario, command=command) as up:
        assert_same_result(up.result(up.wait_ready().put_shade("S3"), wait=300), expected)
        assert "app.js" in up.http.get("/").text


def test_up_and_run_work_from_a_wheel_and_from_a_git_url(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "-o", tmp_path / "dist", ROOT], check=True)
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pip, command = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/fiveshades"
    install = [pip, "install", "--quiet", "-c", ROOT / "constraints.txt"]

    subprocess.run([*install, *tmp_path.glob("dist/*.whl")], check=True)
    assert_up_and_run_work(command, "paris", 270, tmp_path)
    subprocess.run([pip, "uninstall", "--yes", "fiveshades"], check=True)
    subprocess.run([*install, f"git+{ROOT.as_uri()}"], check=True)
    assert_up_and_run_work(command, "paris-small", 18, tmp_path)
