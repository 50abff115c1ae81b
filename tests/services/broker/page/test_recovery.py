"""The page while services fail and return, in real browsers."""

import os
import signal
from contextlib import contextmanager, suppress

import pytest
from playwright.sync_api import expect

from live_page import in_both_browsers

pytestmark = pytest.mark.slow


@contextmanager
def frozen(up, name):
    pid = up.pid(name)
    os.kill(pid, signal.SIGSTOP)
    try:
        yield pid
    finally:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


def test_beams_never_stand_under_another_name_or_pass_for_current(up, live):
    live("#station").select_option("A-1-1")
    expect(live("#beam")).to_be_visible()
    with frozen(up, "precoders-b"):
        live.button("New UEs").click()
        expect(live("#cell-note")).to_contain_text("Not current")
        expect(live("#outcome .provenance")).to_contain_text("Not current")
        expect(live("#state")).to_contain_text("degraded: precoder-b-1-1, precoder-b-1-2 missing")
        expect(live("#services .down")).to_have_count(2)
        live("#station").select_option("B-1-2")
        expect(live("#cell-title")).to_have_text("Base station B-1-2")
        expect(live("#beam")).to_have_count(0)
    up.wait_ready()
    live.assert_true()

    up.put_shade("S3", budget_bytes=1)
    live.assert_true()
    expect(live("#cell-note")).to_contain_text("failed, so it has no beams")
    expect(live("#cell.stale")).to_be_visible()


@in_both_browsers
def test_a_killed_broker_loses_no_edit_and_no_panel(up, live):
    live.choose("S3")
    live("#ues tbody tr").first.click()
    expect(live("#beam")).to_be_visible()
    live("#policy-mu").fill("7")
    with frozen(up, "broker") as pid:
        live("#S1").click()  # which it never reads
        os.kill(pid, signal.SIGKILL)
    expect(live("#state")).to_contain_text("Disconnected")
    expect(live("#policy-message")).to_contain_text("did not answer")
    expect(live("#S2")).to_be_disabled()
    expect(live("#outcome .provenance")).to_contain_text("Not current")
    up.wait_ready()
    live.assert_true()
    expect(live("#policy-message")).to_be_empty()
    expect(live("#cause")).to_be_visible()
    assert live.choose("S2")["shade"] == "S2"
    assert live.apply()["mu"] == 7
    live.assert_true()


def test_the_error_of_a_lost_redis_goes_when_it_returns(up, live):
    with frozen(up, "redis") as pid:
        expect(live("#state")).to_contain_text("redis missing")
        live("#S2").click()
        expect(live("#policy-message")).to_contain_text("Redis")
        expect(live("#S0")).to_be_checked()
        os.kill(pid, signal.SIGKILL)
    up.wait_ready()
    live.assert_true()
    expect(live("#policy-message")).to_be_empty()
    expect(live("#troubles")).to_be_empty()
    assert live.choose("S4")["shade"] == "S4"
    live.assert_true()
