"""A running testbed as a whole: its results equal those of `run`, and bad input changes nothing."""

import json
import signal

import pytest

from fiveshades.model.sharing import SHADES
from processes import Up, assert_same_result, eventually, fiveshades, run_results


@pytest.mark.parametrize("shade", SHADES)
def test_each_shade_equals_run_and_shares_only_what_it_may(testbed, shade):
    seed = 1000 + SHADES.index(shade)  # not yet seen, so that the result is not an earlier one
    testbed.put_shade(shade)
    epoch = testbed.post_drop(seed)
    result = testbed.result(epoch)
    assert_same_result(result, run_results("--seed", seed, "--shade", shade)[shade])
    assert testbed.get("/v1/results/latest") == result

    entries = testbed.get("/v1/audit", epoch=epoch)["entries"]
    allowed = {
        "S2": {"summed covariance"},
        "S3": {"summed covariance"},
        "S4": {"per-UE covariances", "schedule"},
    }
    assert {entry["kind"] for entry in entries} == allowed.get(shade, set())
    published = [entry for entry in entries if entry["action"] == "published"]
    assert (
        sum(entry["bytes"] / entry["messages"] for entry in published) == result["exchanged_bytes"]
    )
    assert all(entry["sender"] != entry["recipient"] for entry in entries)
    if shade in ("S2", "S3"):  # for 6 BSs, 2 foreign triangles of 16 x 16
        assert result["exchanged_bytes"] == 6 * 2 * 8 * 16 * 17 / 2


def test_any_weights_equal_run(testbed):
    testbed.post_drop(0)
    expected = run_results("--shade", "S2", "--mu", 7, "--xi", 0.03)["S2"]
    assert (expected["mu"], expected["xi"]) == (7, 0.03)
    assert_same_result(testbed.result(testbed.put_shade("S2", mu=7, xi=0.03)), expected)


def test_a_burst_of_toggles_ends_on_the_last_one_and_mixes_none(testbed):
    testbed.post_drop(12)
    epochs = {testbed.put_shade(shade): shade for shade in [*SHADES * 5, "S2"]}
    testbed.result(max(epochs))
    latest = testbed.get("/v1/results/latest")
    assert (latest["epoch"], latest["status"]) == (max(epochs), "applied")
    assert list(epochs) == list(range(min(epochs), max(epochs) + 1))
    for epoch, shade in epochs.items():
        answer = testbed.result(epoch)
        if answer["status"] == "superseded":
            assert "rate_mbps" not in answer
        else:
            assert_same_result(answer, run_results("--seed", 12)[shade])


def test_a_setting_already_seen_is_answered_at_once(testbed):
    testbed.post_drop(1013)
    first = testbed.result(testbed.put_shade("S4"))
    testbed.result(testbed.put_shade("S4", mu=2))
    again = testbed.result(testbed.put_shade("S4"), wait=0)
    assert again["reused_from"] == first["epoch"]
    assert again["ues"] == first["ues"]
    assert testbed.result(testbed.post_drop(14))["ues"] != first["ues"]


@pytest.mark.parametrize(
    ("path", "body", "reason"),
    [
        ("shade", '{"shade": "S5"}', "'S4'"),
        ("shade", '{"shade": "S3", "mu": -1}', "mu: Input should be greater than or equal to 0"),
        ("shade", '{"shade": "S3", "xi": NaN}', "xi: Input should be a finite number"),
        ("shade", '{"shade": "S3", "mu": 1e999}', "mu: Input should be a finite number"),
        ("shade", '{"shade": "S3", "mu": true}', "mu: Input should be a valid number"),
        ("shade", '{"shade": "S0", "xi": 0.5}', "leave xi out"),
        ("shade", '{"shade": "S1", "xi": 0.5}', "S1 knows no foreign UE"),
        ("shade", '{"shade": "S3", "nu": 1}', "nu: Extra inputs"),
        ("shade", "S3", "JSON object"),
        ("shade", "", "JSON object"),
        ("drops", '{"seed": -1}', "seed: Input should be greater"),
        ("drops", '{"seed": 1.5}', "seed: Input should be a valid integer"),
    ],
)
def test_invalid_input_says_why_and_changes_nothing(testbed, path, body, reason):
    before = testbed.get("/v1/shade")["epoch"]
    response = testbed.http.request(
        "PUT" if path == "shade" else "POST", f"/v1/{path}", content=body
    )
    assert response.status_code == 422
    assert reason in response.json()["detail"]
    assert testbed.get("/v1/shade")["epoch"] == before


def test_a_drop_without_a_seed_takes_the_next(testbed):
    testbed.post_drop(40)
    assert testbed.http.post("/v1/drops").json()["seed"] == 41
    assert testbed.http.get("/v1/results/99999").status_code == 404


def test_the_api_documentation_needs_no_internet(testbed):
    assert "/v1/shade" in testbed.get("/openapi.json")["paths"]
    page = testbed.http.get("/docs").text
    assert "swagger-ui" in page
    assert "//" not in page.split("<script")[1].split(">")[0]


def test_commands_for_a_running_testbed(testbed, monkeypatch):
    testbed.post_drop(0)
    monkeypatch.setenv("FIVESHADES_URL", testbed.url)
    expected = run_results()["S3"]
    assert f"{expected['rate_mbps']['median']:.1f}" in fiveshades("shade", "s3").stdout
    assert_same_result(json.loads(fiveshades("results", "--json").stdout)["results"][0], expected)
    assert "C-1-2" in fiveshades("results", "--ues").stdout
    assert "(S3, seed 0): applied" in fiveshades("status").stdout
    assert "no epoch 99999" in fiveshades("results", 99999, status=2).stderr


def test_logs_are_json_with_service_and_epoch(testbed):
    epoch = testbed.result(testbed.post_drop(1015))["epoch"]
    for name in ("broker", "ric-a", "evaluator"):
        lines = [
            json.loads(line)
            for line in (testbed.folder / f"logs/{name}.log").read_text().splitlines()
        ]
        assert {line["service"] for line in lines} == {name}
        assert epoch in [line["epoch"] for line in lines]
        assert not [line for line in lines if line["level"] == "error"]


def test_a_port_or_a_folder_in_use_is_refused(testbed, tmp_path):
    assert (
        "another port"
        in fiveshades("up", "--port", testbed.port, "--state-dir", tmp_path, status=2).stderr
    )
    other = Up(tmp_path)
    other.http.close()
    assert (
        "Another testbed"
        in fiveshades("up", "--port", other.port, "--state-dir", testbed.folder, status=2).stderr
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "options"),
    [
        (signal.SIGINT, ("--precoder", "per-prb")),
        (signal.SIGKILL, ("--states", "top:7", "--layers", 1)),
    ],
)
def test_other_options_equal_run_and_nothing_outlives_up(tmp_path, how, options):
    with Up(tmp_path, *options) as up:
        first = up.wait_ready().result(1)
        assert_same_result(first, run_results(*options)["S0"])
        for shade in ("S3", "S4"):
            assert_same_result(up.result(up.put_shade(shade)), run_results(*options)[shade])
        eventually(lambda: "(S4, seed 0): applied" in up.console())
        assert len(up.children()) == 10
        assert not up.stop(how)
        assert up.process.returncode == (0 if how == signal.SIGINT else -how)
