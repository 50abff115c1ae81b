"""What a timeline's figures mean: the exchange's rate, bursts, percentiles and the warm-up."""

from types import SimpleNamespace

import numpy as np
import pytest

from fiveshades.cli.simulate import print_timelines
from fiveshades.model.sharing import make_policy
from fiveshades.model.timeline import CellLoad, Clocks, Payload
from fiveshades.model.timeline.bursts import Bursts
from fiveshades.model.timeline.exchange import ExchangeMeter
from fiveshades.model.timeline.link_adaptation import Slots
from fiveshades.study.report.timeline_incumbents import _least_margin
from fiveshades.study.sweep import Curve, TimelineFindings, TimelineGrid, TimelinePlan
from helpers import small_scenario
from timelines import simulated, timeline_of


def test_each_part_of_a_letter_is_good_until_it_is_sent_again():
    clocks = Clocks(0.01, 20, 0.1, 0.05, 0.02, delay_s=0, sample_s=0.1, warm_up_s=0)
    meter = ExchangeMeter(clocks, 2, {})
    meter.add(0, [Payload(sounding=1000, plan=60, queues=2), Payload()])
    meter = ExchangeMeter(clocks, 2, meter.arrays())
    # They are sent again in the steps 10, 6 (the first letter after 50 ms) and 2.
    assert meter.bytes_ahead(1) == pytest.approx([900 + 50 + 1, 0])
    assert meter.bytes_ahead(7) == pytest.approx([300, 0])
    meter.end_messages()
    assert not meter.bytes_ahead(7).any()


@pytest.mark.parametrize("shade", ["S3", pytest.param("S4", marks=pytest.mark.slow)])
def test_the_rate_of_the_exchange_depends_on_neither_the_warm_up_nor_the_end(shade):
    slow = {"timeline__step_s": 0.1, "timeline__broker_period_s": 0.4, "traffic__load_mbps": 0}
    whole = simulated(shade, 0.4, **slow)
    cut = simulated(shade, 0.5, timeline__warm_up_s=0.1, **slow)
    assert cut.exchange_bps == pytest.approx(whole.exchange_bps, rel=0.005)
    sent_bits = 0.1 * sum(own.exchange_bps for own in whole.series[0].operators)
    assert whole.exchange_bps == pytest.approx(sent_bits / 0.4)


def test_a_burst_counts_from_its_first_transmission_to_before_its_last_slot():
    def step(bursts, backlog, *bits):
        bursts.begin_step()
        if bits:
            carried = Slots(np.array(bits)[:, None], None, None)
            bursts.add(np.array([0]), carried, np.array([backlog]))
        return bursts.bits[0], bursts.slots[0]

    bursts = Bursts(1, 4, {})
    assert step(bursts, 450) == (0, 0)  # it waits for its first turn
    assert step(bursts, 450, 100, 0, 100, 100) == (300, 4)
    bursts = Bursts(1, 4, bursts.arrays())
    assert step(bursts, 150) == (0, 4)
    assert step(bursts, 150, 100, 100, 0, 0) == (100, 1)
    assert step(bursts, 0) == (0, 0)
    assert step(bursts, 30, 100, 0, 0, 0) == (0, 0)


def test_a_cell_stored_by_an_earlier_release_keeps_its_throughput():
    stored = {"bs": "A-1-1", "operator": "A", "upt_mbps": 7.0, "band_used": 0.5, "layers": 1}
    assert CellLoad(**stored).burst_mbps == 7
    assert CellLoad(**stored, burst_mbps=None).burst_mbps is None


def test_a_result_within_the_warm_up_says_so_and_prints_no_table(capsys):
    timeline = timeline_of(small_scenario(timeline__warm_up_s=0.2, traffic__model="full"))
    timeline.advance(make_policy("S3"))
    result = timeline.result("", [])
    assert (result.upt_mbps, result.exchange_bps, result.engine) == (None, 0, "fast")
    print_timelines([result], as_json=False, per_ue=True)
    printed = capsys.readouterr()
    assert not printed.out
    assert "the warm-up lasts until 0.2 s" in printed.err


def findings_of(results):
    findings = TimelineFindings(TimelinePlan(small_scenario(), TimelineGrid(drops=3)), None)
    findings.results = lambda _: results
    return findings


@pytest.mark.parametrize(("figure", "percent"), [("p5", 5), ("median", 50)])
def test_a_studys_percentiles_are_numpys_on_every_resample(figure, percent):
    drops = [[0.7, 90, 14], [], [33, 5, 61, 200]]
    results = [
        SimpleNamespace(ues=[SimpleNamespace(upt_mbps=mbps) for mbps in drop]) for drop in drops
    ]
    findings = findings_of(results)
    for counts, value in zip(findings._draws[:40], findings.upt(None, figure).values, strict=False):
        pooled = [mbps for drop, n in zip(drops, counts, strict=True) for mbps in drop * n]
        expected = np.percentile(pooled, percent) if pooled else np.nan
        assert value == pytest.approx(expected, nan_ok=True)


def test_no_interference_is_not_printed_as_a_margin():
    quiet = SimpleNamespace(in_db=-100.0, margin_db=90.0, protected=True)
    findings = findings_of([SimpleNamespace(incumbents=[quiet])] * 3)
    assert _least_margin(findings, None, 0) == "no interference"


def test_a_study_keeps_its_period_and_renews_only_the_cells_whose_bit_rate_was_biased():
    plan = TimelinePlan(small_scenario(), TimelineGrid())
    assert plan.at_load(Curve("S3"), 20).period_s == 0.01
    assert plan.cells(plan.exchange("S3", 3, period_s=0.02)) == plan.cells(plan.exchange("S3", 3))
    periods_s = plan.grid.periods_s
    cut = [s for s in periods_s if plan.cells(plan.exchange("S4", 3, period_s=s))[0].cuts_messages]
    assert cut == [0.2, 1]  # which do not divide the warm-up of 0.5 s
