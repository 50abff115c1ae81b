"""How breakdowns are stored, reused and expired, on a broker that has Redis and no service."""

import asyncio
import logging
import subprocess
from contextlib import asynccontextmanager, suppress
from functools import cache

import httpx
import pytest
import redis
from fastapi import FastAPI

from fiveshades import wire
from fiveshades.broker import explanations
from fiveshades.broker.ledger import Ledger
from fiveshades.broker.rest.ues import ue_routes
from fiveshades.broker.state import BrokerState
from fiveshades.broker.store import RedisStore
from fiveshades.cli.redis_aof import salvage
from fiveshades.cli.redis_repair import data_files
from fiveshades.cli.redis_server import redis_server
from fiveshades.model.sharing import make_policy
from fiveshades.runtime import Endpoint, KeyFolder, ServiceOptions
from fiveshades.simulation import Simulation, explain_drop
from helpers import RandomChannels, small_scenario
from processes import eventually

LOG = logging.getLogger(__name__)
BREAKDOWNS = "fiveshades:breakdowns"


@cache
def explainer():
    simulation = Simulation(small_scenario(), RandomChannels(small_scenario(), 0))
    return explain_drop(simulation, [make_policy("S0")], "all", []).explained


@pytest.fixture(scope="module")
def redis_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("broker") / "redis"


@pytest.fixture(scope="module")
def redis_url(redis_folder):
    command, url = redis_server(redis_folder / "redis.conf")
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:

        def answers():
            with suppress(redis.RedisError), redis.from_url(url) as client:
                return client.ping()

        try:
            eventually(answers)
            yield url
        finally:
            process.kill()


@pytest.fixture
def stored(redis_url):
    """Yield a client of the emptied Redis."""
    with redis.from_url(redis_url, decode_responses=True) as client:
        client.flushdb()
        yield client


@pytest.fixture
def start(tmp_path, redis_url, stored):
    """Return what starts a broker that keeps three results, and yields its state and a GET."""
    KeyFolder(tmp_path, ["broker"]).issue()

    @asynccontextmanager
    async def broker():
        endpoint = Endpoint("broker", ServiceOptions(small_scenario(), tmp_path, ""), LOG)
        state = BrokerState(endpoint, RedisStore(redis_url), Ledger(tmp_path, LOG), "all", 3, "")
        state.presence.missing = list  # as if all services were up, or no result is reused
        state.presence.reasons = dict
        app = FastAPI()
        app.include_router(ue_routes(state))
        transport = httpx.ASGITransport(app)
        async with httpx.AsyncClient(transport=transport, base_url="http://x/v1/results") as http:
            await state.load()
            yield state, http.get
        await state.store.close()

    return broker


async def finish(state):
    breakdown = wire.breakdown_to_bytes(explainer().breakdown)
    await state.finish(state.epoch_number, explainer().result, breakdown)


def refusal(answer):
    return f"{answer.status_code} {answer.json()['detail']}"


def test_a_breakdown_follows_a_reused_result_and_outlives_a_restart(start, stored):
    async def check():
        async with start() as (state, _):
            await finish(state)
            assert (await state.begin()).reused_from == 1
        async with start() as (state, get):
            expected = explainer().explain(2, []).model_dump()["interferers"]
            for epoch in (1, 2, "latest"):
                assert (await get(f"/{epoch}/ues/2")).json()["interferers"] == expected != []

    asyncio.run(check())


def test_the_repair_before_a_start_takes_no_commit_for_damage(start, redis_folder):
    async def commit():
        async with start() as (state, _):
            await finish(state)

    asyncio.run(commit())
    log = data_files(redis_folder)[-1].read_bytes()
    assert BREAKDOWNS.encode() in log
    assert salvage(log) == (log, None)


def test_the_live_mode_expires_only_its_own_results_and_their_breakdowns(start, stored):
    async def check():
        async with start() as (state, get):
            await finish(state)
            for turnover in range(1, 8):
                await state.begin(turnover=turnover)
                await finish(state)
                shades = (await get("/latest/ues/0")).json()["shades"]
                assert [entry["epoch"] for entry in shades] == [state.epoch_number]
            assert list(state.epochs) == [1, 6, 7, 8]
            assert (await get("/1/ues/0")).status_code == 200
            for seed in range(1, 4):
                await state.begin(seed=seed, turnover=0)
                await finish(state)
            assert sorted(map(int, stored.hkeys(BREAKDOWNS))) == [6, 7, 8, 9, 10, 11]
            for path in ("/1/ues", "/5/ues/0"):
                assert refusal(await get(path)).startswith(f"410 Epoch {path[1]} has expired")

    asyncio.run(check())


def test_an_epoch_that_is_not_applied_says_what_it_is(start):
    async def check():
        async with start() as (state, get):
            await state.begin()
            await state.finish(2, "no reason")
            await state.begin()
            assert refusal(await get("/1/ues/0")).startswith("409 Epoch 1 was superseded")
            assert (
                refusal(await get("/2/ues")) == "409 Epoch 2 failed, so it has no result: no reason"
            )
            assert refusal(await get("/latest/ues/0")).startswith("409 Epoch 3 is pending")

    asyncio.run(check())


@pytest.mark.parametrize("fault", ["missing", "not base64", "changed", "cut short"])
def test_a_result_without_its_breakdown_is_listed_and_its_mend_computes_anew(start, stored, fault):
    async def check():
        async with start() as (state, get):
            await finish(state)
            text = stored.hget(BREAKDOWNS, "1")
            damaged = {
                "not base64": f"\N{REPLACEMENT CHARACTER}{text}",
                "changed": text[:400] + text[400:500].swapcase() + text[500:],
                "cut short": text[:400],
            }
            stored.hdel(BREAKDOWNS, "1")
            if fault in damaged:
                stored.hset(BREAKDOWNS, "1", damaged[fault])
            assert len((await get("/1/ues")).json()) == len(explainer().result.ues)
            assert refusal(await get("/1/ues/0")).startswith(
                "409 Epoch 1 has no readable breakdown"
            )

            await state.begin(make_policy("S1"))
            await finish(state)
            shades = (await get("/2/ues/0")).json()["shades"]
            assert [(entry["epoch"], bool(entry["cause"])) for entry in shades] == [(1, 0), (2, 1)]

            assert (await state.begin(make_policy("S0"))).status == "pending"
            await finish(state)
            assert (await get("/3/ues/0")).status_code == 200

    asyncio.run(check())


def test_parsed_results_are_kept_within_a_bound(start, stored, monkeypatch):
    monkeypatch.setattr(explanations, "_MOST_CACHED_UES", 2 * len(explainer().result.ues))

    async def check():
        async with start() as (state, get):
            for seed in range(1, 4):
                await finish(state)
                await get("/latest/ues/0")
                await state.begin(seed=seed)
            stored.delete("fiveshades:results")
            answers = [await get(f"/{epoch}/ues/0") for epoch in (1, 2, 3)]
            assert [answer.status_code for answer in answers] == [410, 200, 200]

    asyncio.run(check())


def test_a_breakdown_of_a_later_version_is_not_read(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("fiveshades.wire.breakdowns.FORMAT_VERSION", 2)
        later = wire.breakdown_to_bytes(explainer().breakdown)
    assert wire.is_intact_breakdown(later)
    assert wire.breakdown_from_bytes(later) is None
