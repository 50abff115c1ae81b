"""Damage to the files of a real Redis server: what the broker then has, and what it says."""

import asyncio
import json
import logging
import random
import re
import shutil
import subprocess
from contextlib import asynccontextmanager, contextmanager, suppress
from itertools import pairwise, takewhile

import psutil
import pytest
import redis

from fiveshades.basics import InputError
from fiveshades.broker.ledger import LEDGER_NAME, Ledger
from fiveshades.broker.service import _watch_redis
from fiveshades.broker.state import A1Policy, BrokerState
from fiveshades.broker.store import RedisStore
from fiveshades.broker.timeline import TimelineManager
from fiveshades.cli.redis_aof import salvage
from fiveshades.cli.redis_repair import data_files, repair
from fiveshades.cli.redis_server import redis_server
from fiveshades.model.evaluation import Result
from fiveshades.model.sharing import make_policy
from fiveshades.runtime import Endpoint, KeyFolder, ServiceOptions
from helpers import small_scenario
from processes import Up, contents, eventually, run_results

EPOCHS = 8
LOG = logging.getLogger(__name__)
MANIFEST = "redis/appendonlydir/appendonly.aof.manifest"


@contextmanager
def server(folder):
    """Run a Redis server on the folder's data, and yield its URL and a client."""
    command, url = redis_server(folder / "redis/redis.conf")
    with (
        subprocess.Popen(command, stdout=subprocess.DEVNULL) as process,
        redis.from_url(url, retry=None) as client,
    ):

        def answers():
            assert process.poll() is None
            with suppress(redis.RedisError):
                return client.ping()

        try:
            eventually(answers)
            yield url, client
        finally:
            process.kill()


@asynccontextmanager
async def broker(folder, url):
    """Yield a broker's state, loaded from that Redis."""
    KeyFolder(folder, ["broker"]).issue()
    endpoint = Endpoint("broker", ServiceOptions(small_scenario(), folder, ""), LOG)
    state = BrokerState(endpoint, RedisStore(url), Ledger(folder, LOG), "all", 200, "")
    try:
        await state.load()
        yield state
    finally:
        await state.store.close()


def reopen(folder):
    """Return the state after a start, and check that every kept epoch has its right result."""

    async def load(url):
        async with broker(folder, url) as state:
            for epoch in state.epochs.values():
                if epoch.status == "applied":
                    ues = (await state.result(epoch)).model_dump(mode="json")["ues"]
                    assert ues == run_results()["S0"]["ues"]
            return state

    with server(folder) as (url, _):
        return asyncio.run(load(url))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Return a folder of applied epochs, each on the seed of its number, the last under A1."""
    folder = tmp_path_factory.mktemp("whole")
    result = Result(**run_results()["S0"])

    async def fill(url):
        async with broker(folder, url) as state:
            for number in range(2, EPOCHS + 1):
                await state.finish(state.epoch_number, result)
                if number == EPOCHS:
                    a1_policy = A1Policy(id="p", body={"shade": "S1"}, destination=None)
                    await state.begin(make_policy("S1"), a1_policy, seed=number)
                else:
                    await state.begin(seed=number)
            await state.finish(state.epoch_number, result)

    with server(folder) as (url, _):
        asyncio.run(fill(url))
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "state")


def edit(path, change):
    path.write_bytes(change(path.read_bytes()))


def log_of(folder):
    return data_files(folder / "redis")[-1]


def overwrite(new):
    def change(data):
        at = len(data) * 9 // 20  # within a result
        return data[:at] + new + data[at + len(new) :]

    return change


def repaired(folder):
    """Repair, and check that the copy has all that changed and that once is enough."""
    before = contents(folder / "redis/appendonlydir")
    report = repair(folder / "redis")
    (copy,) = (folder / "redis").glob("damaged-*")
    assert str(copy) in report
    assert contents(copy) == before
    assert repair(folder / "redis") is None
    return reopen(folder)


def assert_loss_is_reported(folder, state):
    """Check that the broker warned once and went on, and return the lost epochs."""
    lost = sorted(set(range(1, EPOCHS + 1)) - state.epochs.keys())
    named = str(lost[0]) if len(lost) == 1 else f"{lost[0]} to {lost[-1]}"
    (warning,) = state.status().warnings
    assert re.search(f"lost epochs? {named},", warning)
    assert state.epoch_number == EPOCHS + (EPOCHS in lost)
    assert (state.current.shade, state.current.seed, state.a1_policy.id) == ("S1", EPOCHS, "p")
    later = reopen(folder)
    assert (later.epochs, later.status().warnings) == (state.epochs, [])
    assert [n for n in range(EPOCHS + 2) if later.ledger.has_lost(n)] == lost
    return lost


def test_whole_files_are_left_alone(folder):
    before = contents(folder)
    assert repair(folder / "redis") is None
    assert contents(folder) == before
    state = reopen(folder)
    assert (list(state.epochs), state.status().warnings) == (list(range(1, EPOCHS + 1)), [])


@pytest.mark.parametrize(
    "tail",
    [bytes(4096), random.Random(0).randbytes(999), b"*1\r\n$5\r\nMULTI\r\n*4\r\n$4\r\nHS"],
    ids=len,
)
def test_a_bad_tail_is_cut_off_and_nothing_is_lost(folder, tail):
    edit(log_of(folder), lambda data: data + tail)
    state = repaired(folder)
    assert (len(state.epochs), state.epoch_number, state.status().warnings) == (EPOCHS, EPOCHS, [])


def test_half_a_file_loses_the_later_epochs_but_not_their_numbers_or_the_policy(folder):
    edit(log_of(folder), lambda data: data[: len(data) // 2])
    assert assert_loss_is_reported(folder, repaired(folder))[0] in (4, 5)


@pytest.mark.parametrize(
    "new", [bytes(40), bytes(9000), b"\xff", b'"\r\n*3\r\n$3\r\nSET\r\n'], ids=len
)
def test_damage_in_the_middle_loses_only_the_epochs_there(folder, new):
    edit(log_of(folder), overwrite(new))
    assert set(assert_loss_is_reported(folder, repaired(folder))) <= {4, 5, 6}


def test_a_changed_digit_is_not_served_as_a_result(folder):
    edit(log_of(folder), lambda data: re.sub(rb'"median":\d\d', b'"median":-1', data, count=1))
    assert repair(folder / "redis") is None
    assert assert_loss_is_reported(folder, reopen(folder)) == [1]


@pytest.mark.parametrize(
    "change",
    [
        None,
        lambda _: b"",
        lambda m: m + bytes(9),
        lambda m: m[:50],
        lambda m: m[: m.find(b"\n") + 1],
    ],
)
def test_a_missing_or_damaged_manifest_is_made_again(folder, change):
    if change:
        edit(folder / MANIFEST, change)
    else:
        (folder / MANIFEST).unlink()
    state = repaired(folder)
    assert (len(state.epochs), state.status().warnings) == (EPOCHS, [])


def test_a_deleted_file_or_folder_is_told(folder, tmp_path):
    other = shutil.copytree(folder, tmp_path / "other", ignore=shutil.ignore_patterns("redis"))
    log_of(folder).unlink()
    assert len(assert_loss_is_reported(folder, repaired(folder))) == EPOCHS
    assert len(assert_loss_is_reported(other, reopen(other))) == EPOCHS


def compact(client):
    client.bgrewriteaof()
    # The files cannot tell the end: Redis writes its manifest again after it deletes the old ones.
    eventually(lambda: not client.info("persistence")["aof_rewrite_in_progress"])
    assert client.info("persistence")["aof_last_bgrewrite_status"] == "ok"


@pytest.mark.parametrize("snapshot", ["no", "yes"])  # release 0.1.0 under Compose made snapshots
def test_a_compacted_file_is_checked_too(folder, snapshot):
    with server(folder) as (_, client):
        client.config_set("aof-use-rdb-preamble", snapshot)
        compact(client)
    assert [path.name.split(".")[2] for path in data_files(folder / "redis")] == ["2", "2"]
    assert repair(folder / "redis") is None
    edit(data_files(folder / "redis")[0], overwrite(bytes(40)))
    assert assert_loss_is_reported(folder, repaired(folder))


def count(client, more):
    """Add to an audit count and return it. It shows a command replayed twice, or not at all."""
    return client.hincrby("fiveshades:audit:8", '["bytes"]', more)


def assert_nothing_is_lost(folder, counted, has_manifest):
    if has_manifest:
        assert repair(folder / "redis") is None
        state = reopen(folder)
    else:
        (folder / MANIFEST).unlink()
        state = repaired(folder)
    assert (len(state.epochs), state.status().warnings) == (EPOCHS, [])
    with server(folder) as (_, client):
        assert count(client, 0) == counted
    assert {*(folder / MANIFEST).parent.iterdir()} == {
        folder / MANIFEST,
        *data_files(folder / "redis"),
    }


@pytest.mark.parametrize("has_manifest", [True, False])
@pytest.mark.parametrize("deleted", [(), ("incr",), ("incr", "base")], ids=len)  # in Redis's order
def test_a_kill_at_the_end_of_a_compaction_loses_nothing(folder, deleted, has_manifest):
    with server(folder) as (_, client):
        client.config_set("aof-disable-auto-gc", "yes")  # stops it before it deletes the old files
        count(client, 5)
        compact(client)
        count(client, 2)
    manifest = folder / MANIFEST
    assert re.findall(r"(\w+)\.aof seq 1 type h", manifest.read_text()) == ["incr", "base"]
    for kind in deleted:
        manifest.with_name(f"appendonly.aof.1.{kind}.aof").unlink()
    if has_manifest:
        manifest.with_name(f"temp-{manifest.name}").write_bytes(manifest.read_bytes()[:50])
    assert_nothing_is_lost(folder, 7, has_manifest)


@pytest.mark.parametrize("has_manifest", [True, False])
def test_a_kill_amid_a_compaction_loses_nothing(folder, has_manifest):
    with server(folder) as (_, client):
        count(client, 5)
        client.config_set("rdb-key-save-delay", 10_000_000)  # in microseconds
        client.bgrewriteaof()
        count(client, 2)
        (child,) = psutil.Process(client.info()["process_id"]).children()
        child.kill()
    assert len(data_files(folder / "redis")) == 3
    assert_nothing_is_lost(folder, 7, has_manifest)


@pytest.mark.parametrize("has_manifest", [True, False])
def test_the_single_file_of_redis_6_stays_whole_under_a_later_redis(folder, has_manifest):
    with server(folder) as (_, client):
        count(client, 5)
    log_of(folder).rename(folder / "redis/appendonly.aof")
    shutil.rmtree((folder / MANIFEST).parent)
    assert repair(folder / "redis") is None
    with server(folder) as (_, client):  # which moves the file, and keeps its name
        count(client, 2)
    assert_nothing_is_lost(folder, 7, has_manifest)


def test_salvage_keeps_whole_transactions_only(original):
    data = log_of(original).read_bytes()
    rng = random.Random(1)
    starts = [found.start() for found in re.finditer(rb"\*1\r\n\$5\r\nMULTI\r\n", data)]
    assert len(starts) > EPOCHS
    # Redis begins the file with SELECT, and Valkey with the MULTI of a transaction that has it.
    for start, end in pairwise(sorted({0, *starts, len(data)})):
        for at in (start, *rng.sample(range(start, end), 5), end - 1):
            damaged = data[:at] + bytes(rng.choice([1, 30, 3000])) + data[at + 1 :]
            assert salvage(damaged) == (data[:start] + data[end:], start)


def test_a_dropped_transaction_does_not_send_later_ones_to_another_database(folder):
    with server(folder) as (url, client), redis.from_url(f"{url}/1") as other:
        other.set("theirs", "kept")
        client.pipeline().hset("fiveshades:meta", "a", "spoilt").hdel(
            "fiveshades:meta", "a"
        ).execute()
        count(client, 5)
    edit(log_of(folder), lambda data: data.replace(b"spoilt", bytes(6)))
    assert repair(folder / "redis")
    with server(folder) as (url, client), redis.from_url(f"{url}/1") as other:
        assert (count(client, 0), other.keys()) == (5, [b"theirs"])


def test_the_script_declares_every_key_that_it_uses(folder):
    async def expire(url):
        store = RedisStore(url)
        await store.commit([(await store.load()).epochs[EPOCHS]], None, [1, 2], {})
        await store.close()

    with server(folder) as (url, client), client.monitor() as monitor:
        asyncio.run(expire(url))
        client.echo("end")
        calls = list(takewhile(lambda call: call["command"] != "ECHO end", monitor.listen()))
    (script,) = (call["command"] for call in calls if call["command"].startswith("EVAL"))
    number, *arguments = script.partition("return 1")[2].removeprefix("\\n").split()
    used = {call["command"].split()[1] for call in calls if call["client_type"] == "lua"}
    assert set(arguments[: int(number)]) == used
    assert len(used) == 6


@pytest.mark.parametrize("byte", [b"\0", b"\xff"])
@pytest.mark.parametrize(
    "line",
    [
        b"HSET fiveshades:meta current 8",
        b'HSET fiveshades:epochs 8 {"seed":8}',
        b"HDEL fiveshades:results 8",
        b"DEL fiveshades:audit:8",
        b'HINCRBY fiveshades:audit:8 ["bytes"] 8',
    ],
)
def test_salvage_finds_damage_at_any_byte_of_a_command(line, byte):
    words = line.split()
    data = b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%b\r\n" % (len(w), w) for w in words)
    assert salvage(data) == (data, None)
    for at in range(len(data)):
        assert salvage(data[:at] + byte + data[at + 1 :]) == (b"", 0), at


def test_a_redis_that_forgets_while_the_broker_runs_is_noticed(folder):
    async def forget(url, client):
        async with broker(folder, url) as state:
            watch = asyncio.create_task(_watch_redis(state, TimelineManager(state)))
            client.flushall()
            await state.changed.until(lambda: state.epoch_number > EPOCHS, 60)
            watch.cancel()
            return state

    with server(folder) as (url, client):
        state = asyncio.run(forget(url, client))
    assert len(assert_loss_is_reported(folder, state)) == EPOCHS


def test_a_ledger_that_is_behind_damaged_or_newer_loses_nothing(folder):
    async def change(url):
        async with broker(folder, url) as state:
            await state.begin(seed=1)

    ledger = folder / LEDGER_NAME
    old = ledger.read_bytes()
    with server(folder) as (url, _):
        asyncio.run(change(url))
    for content, warnings in ((old, 0), (old[:99], 1)):
        ledger.write_bytes(content)
        state = reopen(folder)
        assert (len(state.epochs), len(state.status().warnings)) == (EPOCHS + 1, warnings)
    assert [path.read_bytes() for path in folder.glob("*.damaged-*")] == [old[:99]]
    ledger.write_text(json.dumps({"version": 2}))
    with pytest.raises(InputError, match="upgrade"):
        Ledger(folder, LOG)


def test_no_number_is_used_twice_when_the_ledger_is_cut_too(folder):
    for path in (log_of(folder), folder / LEDGER_NAME):
        edit(path, lambda data: data[: len(data) // 2])
    state = repaired(folder)
    assert state.epoch_number == EPOCHS + 1
    assert f" to {EPOCHS}," in state.status().warnings[-1]


@pytest.mark.slow
def test_up_tells_the_loss_even_of_a_state_with_no_ledger(tmp_path):
    with Up(tmp_path) as up:
        up.wait_ready()
        last = max(up.result(up.post_drop(seed))["epoch"] for seed in range(5))
    edit(log_of(tmp_path), lambda data: data[: len(data) // 2] + bytes(512))
    for path in [tmp_path / LEDGER_NAME, *tmp_path.rglob(".fiveshades-*")]:
        path.unlink()  # release 0.1.0 wrote none of these
    with Up(tmp_path) as up:
        assert up.wait_ready().result("latest")["epoch"] == last + 1
        eventually(lambda: "Ready" in up.console())
        assert re.search(
            rf"(?s)Repaired .*damaged-.*lost epochs \d to {last},.*Ready", up.console()
        )
        answer = up.http.get(f"/v1/results/{last}")
        assert (answer.status_code, "was lost" in answer.json()["detail"]) == (410, True)
