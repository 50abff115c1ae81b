"""The routes that serve the page, and the stream of the status."""

import json


def test_the_pages_files_are_served_and_no_others(testbed):
    script = testbed.http.get("/static/lit-html/directives/live.js")
    assert "javascript" in script.headers["content-type"]
    assert testbed.http.get("/static/%2e%2e/state.py").status_code == 404
    assert "default-src 'self'" in testbed.http.get("/").headers["content-security-policy"]


def test_events_give_the_status_as_it_changes(testbed, client):
    with testbed.http.stream("GET", "/v1/events") as stream:
        events = (json.loads(line.removeprefix("data: ")) for line in stream.iter_lines() if line)
        assert next(events)["ready"]
        epoch = testbed.put_shade("S1")
        assert next(e for e in events if e["current"]["epoch"] == epoch)["current"]["shade"] == "S1"
