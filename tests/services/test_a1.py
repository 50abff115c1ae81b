"""O-RAN's A1 policy service on a running testbed: policies, their status and notifications."""

import json
import queue
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import jsonschema
import pytest

from fiveshades.runtime import free_port
from processes import CALLBACK_PORT, eventually

TYPE = "/A1-P/v2/policytypes/fiveshades_Shade_1.0.0"
POLICY = f"{TYPE}/policies/mine"
ENFORCED = {"enforceStatus": "ENFORCED"}
NOT_ENFORCED = {"enforceStatus": "NOT_ENFORCED", "enforceReason": "OTHER_REASON"}


@pytest.fixture
def http(testbed):
    yield testbed.http
    testbed.http.delete(POLICY)


def assert_problem(response, status, reason=""):
    assert (response.status_code, response.headers["content-type"]) == (
        status,
        "application/problem+json",
    )
    assert response.json()["status"] == status
    assert reason in response.json()["detail"]


def test_the_life_of_a_policy(testbed, http):
    assert testbed.get("/A1-P/v2/policytypes") == ["fiveshades_Shade_1.0.0"]
    created = http.put(POLICY, json={"shade": "S3", "mu": 2})
    assert (created.status_code, created.headers["location"]) == (201, testbed.url + POLICY)
    assert created.json() == testbed.get(POLICY) == {"shade": "S3", "mu": 2}
    assert testbed.get(f"{TYPE}/policies") == ["mine"]
    now = testbed.get("/v1/results/latest", wait=60)
    assert (now["shade"], now["xi"], testbed.get(f"{POLICY}/status")) == ("S3", 2, ENFORCED)
    testbed.post_drop(2001)
    assert testbed.get(f"{POLICY}/status") == ENFORCED

    assert http.put(POLICY, json={"shade": "S4"}).status_code == 200
    assert_problem(http.put(f"{TYPE}/policies/rival", json={"shade": "S1"}), 409, "mine")
    assert testbed.get("/v1/shade")["shade"] == "S4"
    assert http.delete(POLICY).status_code == 204
    assert (testbed.get("/v1/shade")["shade"], testbed.get(f"{TYPE}/policies")) == ("S0", [])
    for response in (
        http.delete(POLICY),
        http.get(f"{POLICY}/status"),
        http.get(f"{TYPE}x/policies"),
    ):
        assert_problem(response, 404)


def test_the_rest_api_overrides_a_policy_and_its_status_says_so(testbed, http):
    http.put(POLICY, json={"shade": "S3"})
    result = testbed.result(testbed.put_shade("S1"))
    assert testbed.get(f"{POLICY}/status") == NOT_ENFORCED
    http.delete(POLICY)
    assert testbed.get("/v1/results/latest") == result


@pytest.mark.parametrize(
    "body",
    [
        {"shade": "S0"},
        {"shade": "S1", "xi": 0},
        {"shade": "S0", "mu": 1},
        {"shade": "S1", "xi": 1},
        {"shade": "S3", "mu": -1},
        {"mu": 1},
        {"shade": "S2", "x": 1},
        [],
    ],
)
def test_the_schema_tells_what_is_accepted(testbed, http, body):
    schemas = testbed.get(TYPE)
    response = http.put(POLICY, json=body)
    if jsonschema.Draft7Validator(schemas["policySchema"]).is_valid(body):
        assert response.status_code == 201
        jsonschema.validate(testbed.get(f"{POLICY}/status"), schemas["statusSchema"])
    else:
        assert_problem(response, 400)


def test_status_changes_are_posted_to_an_allowed_host_only(testbed, http):
    notifications = queue.Queue()

    class Listener(BaseHTTPRequestHandler):
        def do_POST(self):
            notifications.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    def put(destination):
        return http.put(
            POLICY, json={"shade": "S2"}, params={"notificationDestination": destination}
        )

    allowed = f"127.0.0.1:{CALLBACK_PORT}"
    with (
        HTTPServer(("127.0.0.1", CALLBACK_PORT), Listener) as server,
        HTTPServer(("127.0.0.1", free_port()), Listener) as other,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            forbidden = f"127.0.0.1:{other.server_port}"
            for destination in (
                f"http://{forbidden}/",
                f"http://{allowed}@{forbidden}/",
                f"ftp://{allowed}/",
                "x",
            ):
                assert_problem(put(destination), 400, "notificationDestination")
            assert testbed.get(f"{TYPE}/policies") == []
            assert put(f"http://{allowed}/status").status_code == 201
            eventually(lambda: notifications.get(timeout=60) == ENFORCED)
            testbed.put_shade("S0")
            assert notifications.get(timeout=60) == NOT_ENFORCED
        finally:
            server.shutdown()
