"""The live mode, in which UEs arrive and leave from one epoch to the next."""

import itertools

import httpx
import pytest

from fiveshades.oracle import DropGenerator
from helpers import small_scenario
from processes import run_results


@pytest.mark.slow
def test_in_live_mode_ues_come_and_go_and_rics_start_from_their_columns(testbed, client, paris):
    client.set_shade("S4")
    client.set_live(3)
    results = list(itertools.islice(client.stream(timeout_s=60), 4))
    turnover = [result.turnover for result in results]
    assert turnover == sorted(set(turnover))
    seconds = (results[-1].started - results[0].started).total_seconds()
    assert 0 < turnover[-1] - turnover[0] <= 3 * seconds + 2
    drop = DropGenerator(small_scenario(), paris.pool).drop(0, turnover[-1]).drop
    assert [ue.x_m for ue in results[-1].ues] == pytest.approx(drop.position_m[:, 0], abs=0.01)
    assert min(operator.min_service for operator in results[-1].operators) > 0

    (target,) = (
        service["targets"][0]
        for service in testbed.get("/v1/targets")
        if service["labels"]["service"] == "ric-a"
    )
    assert 'step="warm schedule"' in httpx.get(f"http://{target}/metrics", trust_env=False).text
    client.set_live(0)
    assert client.new_drop(0).rate_mbps.model_dump() == run_results()["S4"]["rate_mbps"]
