"""The testbed with polarized sub-arrays, several streams, reports, TDD and leakage."""

import pytest

from fiveshades.client import Client
from nr_radios import NR, nr_scenario
from processes import Up, assert_same_result, run_results
from timelines import simulated

SETTINGS = NR | {"link.model": "nr", "ues.indoor_share": 0.5, "reports.weak_sounding_db": 30}
FLAGS = [part for name, value in SETTINGS.items() for part in ("--set", f"{name}={value}")]


@pytest.mark.slow
def test_the_testbed_gives_what_run_and_simulate_give(tmp_path):
    with Up(tmp_path, *FLAGS) as up, Client(up.url) as client:
        up.wait_ready()
        for shade, options, flags in (
            ("S0", {}, []),
            ("S4", {"robust": True, "cheaters": ["A"]}, ["--robust", "--cheater", "A"]),
        ):
            answer = up.result(up.put_shade(shade, **options))
            assert_same_result(answer, run_results("--shade", shade, *flags, *FLAGS)[shade])
            assert max(ue["streams"] for ue in answer["ues"]) > 1
        cell = up.get("/v1/cells/B-1-1")
        assert cell["ues"]
        assert [max(slot) < 0 for slot in cell["grid"]] == [False, False, False, False, True] * 4

        client.start_timeline(seed=1, duration_s=0, load_mbps=300)
        client.step_timeline(6)
        scenario = nr_scenario(SETTINGS | {"traffic.load_mbps": 300})
        expected = simulated("S4", 0.06, 1, options=options, scenario=scenario)
        assert client.timeline_result() == expected
