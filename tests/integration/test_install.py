"""The package, installed away from the checkout: at full size, and at its lowest versions."""

import json
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from processes import Up, assert_same_result, fiveshades, need

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


def assert_up_and_run_work(command, scenario, ues, folder, env=None):
    run = fiveshades(
        "run", "--scenario", scenario, "--shade", "S3", "--json", command=command, cwd=folder
    )
    (expected,) = json.loads(run.stdout)["results"]
    assert len(expected["ues"]) == ues
    with Up(folder / scenario, scenario=scenario, command=command, env=env) as up:
        assert_same_result(up.result(up.wait_ready().put_shade("S3"), wait=300), expected)
        assert "app.js" in up.http.get("/").text
        for name in ("views/map.js", "lit-html/directives/live.js"):
            assert up.http.get(f"/static/{name}").status_code == 200


def test_up_and_run_work_from_a_wheel_and_from_a_git_url(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "-o", tmp_path / "dist", ROOT], check=True)
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pip, command = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/fiveshades"
    install = [pip, "install", "--quiet", "--no-compile", "-c", ROOT / "constraints.txt"]

    (wheel,) = tmp_path.glob("dist/*.whl")
    assert wheel.stat().st_size < 60e6
    with zipfile.ZipFile(wheel) as archive:
        assert "fiveshades/oracle/pools/paris-field.npz" in archive.namelist()
    subprocess.run([*install, wheel], check=True)
    only_python = {"PATH": str(command.parent)}  # so the system's Redis is not found
    assert_up_and_run_work(command, "paris", 270, tmp_path, only_python)
    subprocess.run([pip, "uninstall", "--yes", "fiveshades"], check=True)
    subprocess.run([*install, f"git+{ROOT.as_uri()}"], check=True)
    assert_up_and_run_work(command, "paris-small", 18, tmp_path)


# Its version follows from that of pydantic.
TIED = {"pydantic-core"}
# Between them, these reach every dependency.
AT_THE_LOWEST = [
    "tests/cli/test_commands.py",
    "tests/geometry",
    "tests/importers",
    "tests/scenario",
    "tests/services/test_a1.py",
    "tests/services/test_testbed.py",
    "tests/storage/channel_files",
    "tests/study/test_channels.py",
    "tests/integration/test_stored.py",
    "-k",
    "not any_ and not published_schema",  # for time; and each pydantic words a schema its own way
]


def name_of(requirement):
    return re.sub(r"[._]", "-", re.match(r"[\w.-]*", requirement)[0]).lower()


def lowest_pins():
    """Each direct dependency at its lower bound, and the others as in constraints.txt."""
    direct = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert all(re.match(r"[\w.-]+[>~]=", requirement) for requirement in direct)
    loose = TIED | set(map(name_of, direct))
    pinned = (ROOT / "constraints.txt").read_text().splitlines()
    lowest = [re.sub("[>~]=", "==", requirement, count=1) for requirement in direct]
    return lowest + [line for line in pinned if name_of(line) not in loose]


def test_commands_readers_and_a_testbed_work_at_the_lowest_versions(tmp_path):
    need(sys.version_info[:2] == (3, 11), "the lowest versions have wheels for Python 3.11 only")
    (tmp_path / "lowest.txt").write_text("\n".join(lowest_pins()))
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    python = tmp_path / "venv/bin/python"
    install = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet"]
    install += ["--no-compile", "--only-binary", ":all:", "-c", tmp_path / "lowest.txt"]
    tools = ["pytest", "hypothesis", "jsonschema", "psutil", "pyyaml"]
    subprocess.run([*install, ROOT, *tools], check=True)
    # Old versions use what their own dependencies have deprecated since.
    tests = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-W", "default"]
    tests += ["--basetemp", tmp_path / "tests", *AT_THE_LOWEST]
    subprocess.run(tests, check=True, cwd=ROOT)
