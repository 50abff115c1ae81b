"""Every method runs in simulated time, and with full buffers gives what a single drop does."""

from pathlib import Path

import numpy as np
import pytest

from fiveshades import study
from fiveshades.model.sharing import make_policy
from fiveshades.simulation import TimelineRun, local_timeline, split_band_runs
from fiveshades.wire import archive_of, arrays_of
from helpers import small_scenario
from timelines import BUSY, channel_of, simulated

EXAMPLES = Path(__file__).parents[3] / "examples"
FAIR = {"objective": "proportional-fair", "robust": True}
MISCALIBRATED = {"radio.calibration_error_deg": 5}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shade", "options", "settings"),
    [
        ("S0", {"objective": "proportional-fair", "own_nulls": True}, {}),
        ("S3", {"objective": "proportional-fair"}, {}),
        ("S3", {"objective": "max-min-rate"}, {}),
        ("S3.5", {"adaptive": True}, {}),
        ("S4", {"adaptive": True}, {}),
        ("S3", {"robust": True}, MISCALIBRATED),
        ("S3", FAIR, MISCALIBRATED),
        ("S3", {"inr_cap_db": 15}, {}),
        ("S3", {}, {"scheduler.plugin": f"{EXAMPLES}/round_robin.py:schedule"}),
        ("S3", {}, {"precoder.plugin": f"{EXAMPLES}/regularized_zero_forcing.py:precode"}),
    ],
)
def test_with_full_buffers_a_method_gives_the_mean_of_a_single_drop(shade, options, settings):
    given = {"shades": shade, "options": options, "settings": settings | {"traffic.model": "full"}}
    drop = study.run("paris-small", **given)[shade]
    timeline = study.simulate("paris-small", duration_s=0.6, **given)[shade]
    assert timeline.served_mbps == pytest.approx(drop.rate_mbps.mean, rel=0.1)
    if drop.cap:
        assert timeline.cap.compliance == pytest.approx(drop.cap.compliance, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shade", "options"),
    [("S4", FAIR | {"cheaters": ["B"]}), ("S3.5", {"adaptive": True, "inr_cap_db": 15})],
)
def test_a_method_goes_on_from_any_checkpoint_as_if_it_had_not_stopped(shade, options):
    scenario = small_scenario(**BUSY, sounding__sequences=12, sounding__history=3)
    policy = make_policy(shade, options=options)
    channel = channel_of(scenario)
    straight, broken = local_timeline(scenario, channel), local_timeline(scenario, channel)
    for step in range(22):
        assert straight.advance(policy) == broken.advance(policy)
        saved = arrays_of(archive_of(broken.checkpoint()))
        broken = local_timeline(scenario, channel, step=step + 1)
        broken.restore(saved)
    assert straight.result("", []) == broken.result("", [])


def test_the_cap_report_is_that_of_the_fields_that_the_ues_got():
    scenario = small_scenario(traffic__model="full")
    channel = channel_of(scenario)
    operator = np.repeat([0, 1, 2], 2)
    worst_inr = []
    true_fields = channel.fields

    def recording(step, ues, beams):
        for ue in ues:
            foreign = [bs for bs in beams if operator[bs] != operator[channel.drop.serving_bs[ue]]]
            by_bs = [true_fields(step, np.array([ue]), {bs: beams[bs]}) for bs in foreign]
            worst_inr.append(max((np.abs(y) ** 2).sum(axis=0).mean() for y in by_bs))
        return true_fields(step, ues, beams)

    channel.fields = recording
    timeline = local_timeline(scenario, channel)
    for _ in range(3):
        timeline.advance(make_policy("S3", options={"inr_cap_db": -5}))
    cap = timeline.result("", []).cap
    assert 0 < cap.compliance < 1
    assert cap.compliance == pytest.approx(np.mean(np.array(worst_inr) <= 10**-0.5))
    assert cap.worst_inr_db == pytest.approx(10 * np.log10(max(worst_inr)), abs=1e-3)


@pytest.mark.slow
def test_a_scheduler_plugin_is_told_who_has_data(tmp_path):
    (tmp_path / "alone.py").write_text(
        "import numpy as np\n"
        "def schedule(problem):\n"
        "    first = np.arange(len(problem.serving_bs)) == problem.has_data.argmax()\n"
        "    return first[None], np.ones(1)\n"
    )
    (tmp_path / "a.csv").write_text("time_s,ue,size_MB\n0,4,900\n0,8,900\n0,9,900\n")
    result = simulated(
        "S1",
        0.04,
        scheduler__plugin=f"{tmp_path}/alone.py:schedule",
        traffic__arrivals=str(tmp_path / "a.csv"),
        timeline__ric_period_s=0.01,
    )
    assert [ue.ue for ue in result.ues if ue.served_mbps] == [4, 8]


def test_the_split_bands_get_all_of_a_method_that_needs_no_cooperation():
    policy = make_policy("S3", options=FAIR | {"inr_cap_db": 10, "cheaters": ["A"]})
    baselines = split_band_runs([TimelineRun(small_scenario(), policy)])
    assert [course.policy for course in baselines] == [
        make_policy("S0", options=FAIR),
        make_policy("S0", options=FAIR | {"own_nulls": True}),
    ]
