"""Who knows what, and when."""

from dataclasses import replace

import numpy as np
import pytest

from fiveshades.assembly import setup_of
from fiveshades.basics import InputError
from fiveshades.model.estimation import Eigenpairs, Factors, ReducedCsi, Sketch
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing import make_policy
from fiveshades.model.timeline import CoordinationMessage, DelayLine, Plan, StepContext
from fiveshades.model.timeline.link_adaptation import LinkLayer
from fiveshades.model.timeline.reception import StepReception
from fiveshades.simulation import local_timeline
from fiveshades.wire import archive_of, arrays_of
from helpers import small_scenario
from timelines import BUSY, channel_of, simulated, timeline_of

FLOOD = [{"at_s": 0.13, "load_mbps": 5000, "operator": "B"}]


class Watched:
    """The air, which notes every beam. From a step on, one operator's UEs sound otherwise."""

    def __init__(self, scenario, changed=(None, 0)):
        self._channel, self._changed, self.beams, self._step = channel_of(scenario), changed, {}, 0

    def __getattr__(self, name):
        return getattr(self._channel, name)

    def sound(self, step, bs, operator, serves, split_band):
        assert step <= self._step
        pairs = self._channel.sound(step, bs, operator, serves, split_band).pairs
        is_changed = operator == self._changed[0] and step >= self._changed[1]
        return ReducedCsi(replace(pairs, rows=pairs.rows[:, ::-1].copy()) if is_changed else pairs)

    def fields(self, step, ues, beams):
        self.beams[step] = {bs: own.tobytes() for bs, own in beams.items()}
        return self._channel.fields(step, ues, beams)

    def run(self, scenario, shade, steps):
        timeline = local_timeline(scenario, self)
        for self._step in range(steps):
            timeline.advance(make_policy(shade))
        return self

    def first_change(self, other, stations):
        steps = (
            n
            for n in self.beams
            if any(self.beams[n].get(b) != other.beams[n].get(b) for b in stations)
        )
        return min(steps, default=None)


@pytest.mark.parametrize(("shade", "felt"), [("S1", None), ("S3", 15), ("S4", 15)])
def test_a_sounding_reaches_other_operators_at_the_brokers_tick_plus_its_delay(shade, felt):
    """B's UEs change in step 7. It sounds in step 8, and writes in 12. That arrives in step 15."""
    clocks = {"sounding__period_s": 0.04, "timeline__broker_period_s": 0.06}
    scenario = small_scenario(traffic__model="full", timeline__broker_delay_s=0.03, **clocks)
    plain, changed = (
        Watched(scenario, change).run(scenario, shade, 18) for change in ((None, 0), (1, 7))
    )
    assert plain.first_change(changed, [2, 3]) == 8
    assert plain.first_change(changed, [0, 1, 4, 5]) == felt


@pytest.mark.parametrize(("delay_s", "felt"), [(0, 13), (0.02, 15)])
def test_a_rivals_new_file_changes_no_beam_before_its_letter_arrives(tmp_path, delay_s, felt):
    rows = "time_s,ue,size_MB\n" + "".join(f"0,{ue},900\n" for ue in [*range(6), *range(12, 18)])
    settings, runs = {"timeline__broker_delay_s": delay_s, "timeline__ric_period_s": 0.01}, []
    for more in ("", "0.13,6,900\n0.13,9,900\n"):
        (tmp_path / "a.csv").write_text(rows + more)
        scenario = small_scenario(**settings, traffic__arrivals=str(tmp_path / "a.csv"))
        runs.append(Watched(scenario).run(scenario, "S4", 17))
    plain, changed = runs
    assert plain.first_change(changed, [2, 3]) == 13
    assert plain.first_change(changed, [0, 1, 4, 5]) == felt


@pytest.mark.slow
def test_another_future_leaves_the_past_as_it_was():
    settings = BUSY | {"timeline__sample_period_s": 0.01}
    plain = simulated("S4", 0.2, **settings).series
    for other in (
        simulated("S4", 0.2, traffic__changes=FLOOD, **settings),
        simulated("S4", 0.2, toggles=[(0.13, "S3")], **settings),
    ):
        assert other.series[:13] == plain[:13]
        assert other.series[13] != plain[13]
    assert simulated("S4", 0.13, **settings).series == plain[:13]


def test_until_a_letter_arrives_a_shade_has_no_more_than_s1():
    weights = {"traffic__model": "full", "timeline__broker_delay_s": 0.1}
    timelines = [timeline_of(small_scenario(**weights)) for _ in range(2)]
    for step in range(31):  # S3's letters, which arrived in step 10, end with it
        for timeline, shade in zip(timelines, ("S1", "S3" if step < 20 else "S4"), strict=True):
            timeline.advance(make_policy(shade, mu=1))
        if step in (9, 19, 29):
            served = [[c.upt_mbps for c in timeline.frame().cells] for timeline in timelines]
            assert (served[0] == served[1]) == (step != 19)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shade", "options"), [("S3", {"budget_bytes": 3000}), ("S3.5", {}), ("S4", {})]
)
def test_a_timeline_goes_on_from_any_checkpoint_as_if_it_had_not_stopped(shade, options):
    scenario, policy = small_scenario(**BUSY), make_policy(shade, options=options)
    channel = channel_of(scenario)
    straight, broken = local_timeline(scenario, channel), local_timeline(scenario, channel)
    for step in range(24):
        now = make_policy("S1") if step < 3 else policy
        assert straight.advance(now) == broken.advance(now)
        saved = arrays_of(archive_of(broken.checkpoint())) if step % 4 == 2 else broken.checkpoint()
        broken = local_timeline(scenario, channel, step=step + 1)
        broken.restore(saved)
    assert straight.result("", []) == broken.result("", [])
    assert straight.result("", []).exchange_bps > 0


def test_the_bits_that_cross_follow_the_clocks_and_the_budget():
    def bits(shade, options=None, **settings):
        return 0.2 * simulated(shade, 0.2, options=options, **settings).exchange_bps

    assert bits("S1") == 0
    assert 0.5 < bits("S3") / (2 * 12 * 136 * 64) <= 1  # twice, 12 triangles of 16 antennas
    assert bits("S3", timeline__broker_period_s=0.2) == pytest.approx(bits("S3") / 2)
    assert 0.8 < bits("S3", {"budget_bytes": 1000}) / (2 * 8000) <= 1
    # Each of 18 more letters, to 6 recipients, has a byte on who has data.
    assert bits("S4") - bits("S4", timeline__broker_period_s=0.1) == pytest.approx(18 * 6 * 8)
    with pytest.raises(InputError, match="give at least"):
        bits("S3", {"budget_bytes": 20})


def test_the_post_refuses_what_the_shade_does_not_allow_and_no_operator_can_hurry_it():
    setup = setup_of(small_scenario(timeline__broker_delay_s=0.02), 0)
    per_ue = Sketch.of_rows(Eigenpairs(np.ones((6, 16), "c8"), np.arange(6), 6))
    summed = Factors(np.ones((1, 1, 1, 16), "c8"))
    plan = Plan(Schedule(np.ones((1, 6), bool), np.ones(1)), np.zeros(6, int))
    letter = CoordinationMessage(0, 1, 0, 6, {2: summed, 3: summed})
    for shade, wrong in [
        ("S1", letter),
        ("S3", replace(letter, covariances={2: per_ue, 3: per_ue})),
        ("S3", replace(letter, plan=plan)),
        ("S3", replace(letter, has_data=np.ones(6, bool))),
        ("S3", replace(letter, sender=2)),
        ("S3", replace(letter, sent=1)),
        ("S4", CoordinationMessage(0, 1, 0, 6, {}, replace(plan, serving_bs=np.full(6, 10**9)))),
        ("S4", CoordinationMessage(0, 1, 0, 6, {}, activity=np.ones(6))),
    ]:
        with pytest.raises(InputError):
            DelayLine(setup).post(StepContext(0, make_policy(shade), 0), 0, [wrong])
    post, order = DelayLine(setup), StepContext(0, make_policy("S3"), 0)
    for step in range(3):
        post.post(order._replace(step=step), 1, [])
        with pytest.raises(InputError, match="not the step"):
            post.post(order._replace(step=step + 1), 1, [])
        post.post(order._replace(step=step), 0, [letter] * (step == 0))
        assert post.collect(1) == []
        post.post(order._replace(step=step), 2, [])
        assert (post.collect(2), post.collect(1)) == ([], [letter] * (step == 2))


def test_link_adaptation_meets_its_target_and_pays_for_a_surprise():
    setup = setup_of(small_scenario(link__model="nr"), 0)
    links, ideal = LinkLayer(setup, 1, {}), LinkLayer(replace(setup, acknowledged=False), 1, {})

    def carry(links, step, sinr_db):
        reception = StepReception(np.full((1, 1, 1, 4), 10 ** (sinr_db / 20), "c8"))
        return links.carry(
            step, np.array([0]), reception, np.array([1e3]), np.ones(1), np.array([10**12])
        )

    steady = [carry(links, step, 15) for step in range(120)][20:]
    assert np.mean([slots.failed for slots in steady]) == pytest.approx(0.1, abs=0.01)
    assert 0.8 < np.mean([slots.bits for slots in steady]) / carry(ideal, 0, 15).bits.mean() < 1
    surprised = carry(links, 120, 5)
    assert surprised.failed[:8].all()
    assert not surprised.bits[:8].any()
    assert surprised.bits[-5:].any()
    assert [carry(links, step, -30).on.sum() for step in (121, 122, 123)][-1] == 4
