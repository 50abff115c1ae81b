"""What docs/architecture.md says of the code's layout, tried on a copy of the code."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from live_page import launch, opened
from processes import COMMAND, Up, assert_same_result, fiveshades, run_results

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
FOLDERS = ("src", "services", "channel_oracle", "proto")
MATCHED = """
from fiveshades.model.kernels import principal_directions
from fiveshades.model.precoding.fixed_weights import FixedWeights


class Matched(FixedWeights):
    def solver(self, groups, weights):
        directions = principal_directions(groups[0].factors[:, 0])
        return lambda case, ues, lambda_: directions[ues, None]
"""
MATCHED_PLUGIN = """
import numpy as np

def beams(problem):
    top = np.linalg.eigh(problem.covariances)[1][:, :, -1]
    return top / np.sqrt(len(top))
"""


@pytest.fixture
def env(tmp_path):
    """With it, commands run the copy in `tmp_path`."""
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    return {"PYTHONPATH": os.pathsep.join(str(tmp_path / folder) for folder in FOLDERS)}


def append(folder, name, text):
    with (folder / "src/fiveshades" / name).open("a") as file:
        file.write(text)


def run_in_copy(env, *flags):
    done = fiveshades("run", "--scenario", "paris-small", "--json", *flags, env=env)
    (result,) = json.loads(done.stdout)["results"]
    return result


def rates(result):
    return [ue["rate_mbps"] for ue in result["ues"]]


def test_a_precoder_is_a_new_file_and_its_name(env, tmp_path):
    append(tmp_path, "model/precoding/matched.py", MATCHED)
    entry = (
        "from fiveshades.model.precoding.matched import Matched\n"
        "PrecoderKind = Literal[PrecoderKind, 'matched']\n"
        "PRECODERS['matched'] = Matched\n"
    )
    append(tmp_path, "model/precoding/kinds.py", entry)

    result = run_in_copy(env, "--shade", "S3", "--precoder", "matched")
    (tmp_path / "plugin.py").write_text(MATCHED_PLUGIN)
    expected = run_results("--shade", "S3", "--set", f"precoder.plugin={tmp_path}/plugin.py:beams")
    assert rates(result) == pytest.approx(rates(expected["S3"]), rel=1e-3)
    with Up(tmp_path / "state", "--set", "precoder.kind=matched", env=env) as up:
        assert_same_result(up.result(up.wait_ready().put_shade("S3")), result)
    flags = ("--scenario", "paris-small", "--precoder", "matched", "--adaptive")
    assert "long-term" in fiveshades("run", *flags, env=env, status=2).stderr


def test_a_shade_is_its_rules_and_its_colour(env, tmp_path):
    shades = tmp_path / "src/fiveshades/model/sharing/shades.py"
    shades.write_text(shades.read_text().replace('"S3.5", "S4"]', '"S3.2", "S3.5", "S4"]'))
    entry = (
        "RULES['S3.2'] = Rules('deep nulls', Detail.SUM, 0.5, 4.0)\n"
        "DESCRIPTIONS['S3.2'] = 'Foreign UEs count four times.'\n"
    )
    append(tmp_path, "model/sharing/shades.py", entry)
    append(tmp_path, "basics/palette.py", "SHADE_COLOURS['S3.2'] = '#E69F00'\n")

    result = run_in_copy(env, "--shade", "S3.2")
    assert rates(result) == rates(run_results("--shade", "S3", "--xi", 2)["S3"])
    with Up(tmp_path / "state", env=env) as up:
        assert_same_result(up.result(up.wait_ready().put_shade("S3.2")), result)
        assert "deep nulls" in [shade["name"] for shade in up.get("/page/layout")["shades"]]
    grid = "--scenario paris-small --shade S3.2 --drops 1 --mu 0.5 --layers 2 --no-top-k"
    fiveshades("study", *grid.split(), "--sounding-drops", 0, "-o", tmp_path / "study", env=env)
    assert pd.read_parquet(tmp_path / "study/ues.parquet").rate_mbps.tolist() == rates(result)


def test_the_linter_refuses_an_import_past_a_door(env, tmp_path):
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "tests/support").mkdir(parents=True)
    shutil.copy(ROOT / "tests/support/doors.py", tmp_path / "tests/support")
    append(tmp_path, "model/snapshot/audit.py", "from fiveshades.model.radio.network import Drop")
    command = [Path(COMMAND).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | env, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "audit reaches past the door of fiveshades.model.radio" in " ".join(done.stdout.split())


def test_a_new_option_reaches_the_page_with_no_page_code(env, tmp_path):
    options = tmp_path / "src/fiveshades/model/sharing/options.py"
    field = (
        '    guard_db: Annotated[float, Field(ge=0, le=9)] | None = None\n    """A margin."""\n\n'
    )
    options.write_text(options.read_text().replace("    def __hash__", f"{field}    def __hash__"))
    proto = tmp_path / "proto/fiveshades/wire/v1/broker.proto"
    opening = "message Options {"
    proto.write_text(
        proto.read_text().replace(opening, f"{opening} optional double guard_db = 99;")
    )
    subprocess.run([sys.executable, tmp_path / "proto/generate.py"], check=True)
    with (
        Up(tmp_path / "state", env=env) as up,
        sync_playwright() as playwright,
        opened(launch(playwright, "chromium"), up.wait_ready()) as live,
    ):
        live.open_options()
        expect(live("#policy-guard_db-note")).to_contain_text("A margin.")
        live.enter("#policy-guard_db", "10")
        expect(live("#policy-message")).to_contain_text("must be from 0 to 9 dB")
        live.enter("#policy-guard_db", "3")
        assert live.settle()["guard_db"] == 3
        assert len(set(live.labels())) == 2
