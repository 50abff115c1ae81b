"""`up --state-dir` in a folder that has a user's files under the names that it likes."""

import json
import shutil

import pytest

from fiveshades.basics import InputError
from fiveshades.cli.redis_server import redis_server
from fiveshades.cli.testbed.state_dir import StateDir
from fiveshades.scenario import dump_scenario
from fiveshades.storage import OwnFolder
from helpers import small_scenario
from processes import Up, contents

USERS_DATA = "*3\r\n$3\r\nSET\r\n$4\r\nmine\r\n$1\r\n1\r\n"
FILES = [
    *("lock", "pids.json", "running-scenario.yaml", "fiveshades-pids.json", "fiveshades-logs"),
    *("logs/broker.log", "logs/broker.old", "credentials/broker/key.pem", "redis/redis.conf"),
    "redis/appendonlydir/appendonly.aof.1.incr.aof",
]


def fill(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(USERS_DATA.encode())
    return contents(folder)


def use(folder):
    """Use every file and folder as `up` does, and return their paths."""
    state = StateDir(folder)
    with state.locked():
        places = [state.logs(), state.credentials(["broker"]), state.redis_configuration()]
        redis_server(places[-1])
        places.append(state.scenario("name: any", folder / "scenario.yaml"))
        state.write_pids({"broker": 1})
        state.delete_pids()
    return [path.relative_to(folder).as_posix() for path in places]


@pytest.mark.parametrize(
    "names", [FILES, ["logs", "redis", "credentials", "lock/a", "pids.json/a", "scenario.yaml"]]
)
def test_we_work_beside_the_users_files_and_stay_there(tmp_path, names):
    before = fill(tmp_path, names)
    places = use(tmp_path)
    assert use(tmp_path) == places
    assert before.items() <= contents(tmp_path).items()
    with StateDir(tmp_path).locked(), pytest.raises(InputError, match="Another testbed"):
        use(tmp_path)
    for name in ("logs", "redis", "credentials"):
        (tmp_path / name).rename(tmp_path / f"my-{name}")
    assert use(tmp_path) == places


def test_our_own_scenario_file_is_kept_when_it_is_the_input(tmp_path):
    state = StateDir(tmp_path)
    first = state.scenario("one", tmp_path / "paris")
    assert state.scenario("two", first) != first
    assert first.read_text() == "one"


@pytest.mark.parametrize("names", [[], ["pids.json"]])
def test_the_pids_are_deleted_after_ctrl_c_cut_their_writing_short(tmp_path, monkeypatch, names):
    before = fill(tmp_path, names)
    state = StateDir(tmp_path)
    write = OwnFolder.write

    def write_and_interrupt(folder, files):
        write(folder, files)
        raise KeyboardInterrupt

    monkeypatch.setattr(OwnFolder, "write", write_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        state.write_pids({"broker": 1})
    state.delete_pids()
    assert [path.name for path in tmp_path.glob("*pids.json")] == names
    assert before.items() <= contents(tmp_path).items()


def test_a_folder_of_release_0_1_0_is_taken_over(tmp_path):
    line = {"time": "2026", "level": "info", "service": "broker", "epoch": 7, "message": "applied"}
    pids = dict.fromkeys(["redis", "broker", "oracle", "evaluator", "ric-a", "precoders-a"], 9)
    usual = use(tmp_path)
    for path in tmp_path.rglob(".fiveshades-*"):
        path.unlink()
    (tmp_path / "running-scenario.yaml").rename(tmp_path / "scenario.yaml")
    (tmp_path / "logs/broker.log").write_text(json.dumps(line))
    (tmp_path / "pids.json").write_text(json.dumps(pids))
    keys = contents(tmp_path / "credentials")
    assert use(tmp_path) == usual
    assert contents(tmp_path / "credentials") == keys
    assert not (tmp_path / "pids.json").exists()


@pytest.mark.slow
def test_up_runs_among_the_users_files_on_their_scenario(tmp_path):
    scenario = tmp_path / "scenario.yaml"
    scenario.write_text(dump_scenario(small_scenario()))
    before = fill(tmp_path, FILES)
    with Up(tmp_path, "--layers", 1, scenario=scenario) as up:
        stored = up.result(up.wait_ready().put_shade("S3"))
        assert "fiveshades-redis is used" in up.console()
    assert before.items() <= contents(tmp_path).items()
    shutil.rmtree(tmp_path / "redis")
    with Up(tmp_path, "--layers", 1, scenario=scenario) as up:
        assert up.wait_ready().result("latest") == stored
