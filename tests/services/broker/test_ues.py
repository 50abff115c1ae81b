"""A result's UEs and their explanations, which REST, Python and the command line give alike."""

import json

import pytest

from fiveshades import study
from fiveshades.client import InputError
from processes import fiveshades


def without_epochs(explanation, shades):
    """Return an explanation's JSON with no epoch, and with the paper's method in `shades` alone."""
    entries = [
        entry | {"epoch": None}
        for entry in explanation["shades"]
        if (entry["shade"], entry["mu"], entry["xi"], entry["options"]) in shades
    ]
    return explanation | {"epoch": None, "shades": entries}


def test_rest_python_and_the_command_line_give_one_answer(testbed, client):
    results = [client.set_shade(shade) for shade in ("S0", "S3")]
    epoch = results[-1].epoch
    client.set_shade("S1")  # the explained epoch need not be the current one
    policies = [(result.shade, result.mu, result.xi, "") for result in results]
    offline = study.explain("paris-small", shades=["S0", "S3"])
    for ue, explanation in offline.items():
        answer = testbed.get(f"/v1/results/{epoch}/ues/{ue}")
        assert without_epochs(answer, policies) == explanation.model_dump(mode="json")
    assert client.explain(ue, epoch).model_dump(mode="json") == answer
    remote = fiveshades("results", epoch, "--ue", ue, "--json", "--url", testbed.url)
    assert json.loads(remote.stdout) == answer
    flags = ["--scenario", "paris-small", "--shade", "S0,S3", "--ue", ue]
    local = fiveshades("explain", *flags, "--json")
    assert json.loads(local.stdout) == without_epochs(answer, policies)
    assert [ue.ue for ue in client.ues(epoch)] == list(offline)
    text = fiveshades("results", epoch, "--ue", ue, "--url", testbed.url).stdout
    assert f"S0: {explanation.shades[0].cause.text}" in text


def test_ues_are_listed_with_the_worst_first(testbed, client):
    result = client.set_shade("S1")
    assert client.ues(sort="ue") == result.ues
    assert client.ues() == sorted(result.ues, key=lambda ue: ue.rate_mbps)
    by_inr = [ue.ue for ue in sorted(result.ues, key=lambda ue: -ue.inr_db)]
    assert [ue["ue"] for ue in testbed.get("/v1/results/latest/ues", sort="inr_db")] == by_inr
    table = fiveshades("results", "--ues", "--sort", "inr_db", "--url", testbed.url).stdout
    assert [int(line.split()[0]) for line in table.splitlines()[2:20]] == by_inr
    assert testbed.http.get("/v1/results/latest/ues?sort=luck").status_code == 422


def test_shades_has_the_newest_epoch_of_each_policy_on_the_same_ues(client):
    other_ues = client.new_drop(2601)
    client.set_shade("S4")
    client.new_drop(2602)
    first = client.set_shade("S2")
    again = client.set_shade("S2")
    weighted = client.set_shade("S2", mu=2)
    assert again.reused_from == first.epoch

    def epochs_beside(result):
        return {entry.epoch for entry in client.explain(0, result.epoch).shades}

    drop = first.epoch - 1
    assert epochs_beside(weighted) == {drop, again.epoch, weighted.epoch}
    assert epochs_beside(first) == {drop, first.epoch, weighted.epoch}
    assert drop not in epochs_beside(other_ues)
    assert client.explain(0, again.epoch).interferers == client.explain(0, first.epoch).interferers


@pytest.mark.parametrize(
    ("shade", "options"),
    [
        ("S1", {}),
        pytest.param("S4", {"budget_bytes": 1500}, marks=pytest.mark.slow),
        pytest.param("S4", {"cheaters": ["C"]}, marks=pytest.mark.slow),
    ],
)
def test_a_cell_shows_the_pattern_and_the_nulls_of_an_explanation(testbed, client, shade, options):
    client.set_shade(shade, options=options)
    offline = study.explain("paris-small", shades=shade, options=options)
    marks = set()
    for ue in range(0, 18, 3):
        explanation = client.explain(ue)
        assert explanation.interferers == offline[ue].interferers
        cell = testbed.get(f"/v1/cells/{explanation.bs}", pattern=explanation.pattern)
        served = [entry["ue"] for entry in cell["ues"] if entry["role"] == "served"]
        assert served == sorted([ue, *explanation.served_with])
        for entry in cell["ues"]:
            nulling = [each.bs for each in offline[entry["ue"]].interferers if each.nulls]
            assert entry["nulled"] == (cell["bs"] in nulling)
            marks.add((entry["role"], entry["nulled"]))
    assert {("served", False), ("own victim", True), ("foreign victim", False)} <= marks
    assert (("foreign victim", True) in marks) == (shade == "S4")


def test_an_unknown_ue_or_epoch_is_refused(testbed, client):
    with pytest.raises(InputError, match="no UE 18: the UEs are numbered from 0 to 17"):
        client.explain(18)
    for path in ("latest/ues/-1", "999999/ues", "999999/ues/0"):
        assert testbed.http.get(f"/v1/results/{path}").status_code == 404
