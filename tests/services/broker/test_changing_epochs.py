"""Reading a healthy testbed while its epoch changes."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

ROUTES = [
    *("/v1/cells/A-1-1", "/v1/cells/B-1-1", "/v1/results/latest?wait=1", "/v1/shade"),
    *("/v1/audit", "/v1/epochs", "/v1/status", "/v1/kpis", "/v1/targets", "/metrics", "/readyz"),
]


@pytest.mark.slow
def test_no_reading_fails_when_the_epoch_changes_under_it(testbed):
    readings = []
    with ThreadPoolExecutor(len(ROUTES)) as pool:
        for turn, shade in enumerate(["S1", "S4", "S2", "S3"] * 2):
            began = testbed.put_shade(shade, mu=1.25 + turn)  # so that no result is reused
            readings += [(began, pool.submit(testbed.http.get, route)) for route in ROUTES]
            time.sleep(0.02 * turn)  # so that the changes meet the readings at several stages
    testbed.result(testbed.put_shade("S0"))
    for began, reading in readings:
        answer = reading.result()
        assert answer.status_code == 200, (answer.url, answer.text)
        if "/cells/" in answer.url.path:
            assert answer.json()["epoch"] >= began
