"""Traffic and queues, against theory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fiveshades.assembly import setup_of
from fiveshades.model.timeline.queues import Queues
from fiveshades.model.timeline.traffic import Arrivals
from fiveshades.scenario import checked
from fiveshades.simulation import traffic_of
from helpers import small_scenario
from timelines import channel_of, simulated


@given(
    st.lists(
        st.tuples(
            st.integers(1, 30),
            st.integers(0, 3),
            st.lists(st.integers(0, 12), min_size=3, max_size=3),
        ),
        max_size=12,
    )
)
def test_a_queue_ends_its_files_as_one_that_goes_bit_by_bit(steps):
    queues, waiting, ours, theirs = Queues(1, 4, {}), [], [], []
    for step, (bits, files, carried) in enumerate(steps):
        dropped = queues.add(step, Arrivals(*np.array([[0], [bits], [files]])))
        taken = min(files, 4 - len(waiting))
        waiting += [[step, bits, bits] for _ in range(taken)]
        assert dropped.files.tolist() == [files - taken]
        before = sum(file[2] for file in waiting)
        for slot, rate in enumerate(carried):
            for bit in range(rate):
                if waiting:
                    waiting[0][2] -= 1
                    if not waiting[0][2]:
                        arrived, size, _ = waiting.pop(0)
                        theirs.append(
                            (arrived, size, step - arrived + (slot + (bit + 1) / rate) / 3)
                        )
        served, ended = queues.drain(step, np.array([0]), np.array(carried)[:, None])
        ours += zip(*ended[1:], strict=True)
        assert queues.backlog[0] == sum(file[2] for file in waiting) == before - served[0]
        queues = Queues(1, 4, queues.arrays())
    assert np.ravel(ours) == pytest.approx(np.ravel(theirs))
    assert queues.unfinished(99).bits.tolist() == [size - left for _, size, left in waiting]


def arrivals(scenario, steps):
    """Bits and files: [step, ue]."""
    traffic = traffic_of(scenario, setup_of(scenario, 0), channel_of(scenario).drop)
    bits, files = np.zeros(
        (
            2,
            steps,
            sum(len(o.sites[0].sectors) for o in scenario.operators) * scenario.ues.per_sector,
        )
    )
    for step in range(steps):
        batch = traffic(step)
        bits[step, batch.ue], files[step, batch.ue] = batch.bits * batch.files, batch.files
    return bits, files


@pytest.mark.parametrize("model", ["ftp3", "constant"])
def test_loads_differ_by_operator_and_over_time(model):
    changes = [{"at_s": 20, "load_mbps": 0}, {"at_s": 10, "load_mbps": 80, "operator": "C"}]
    scenario = small_scenario(
        traffic__model=model, traffic__changes=changes, operators__B__load_mbps=45.5
    )
    bits, files = arrivals(scenario, 2100)
    mbps = bits[:2000].reshape(2, 1000, 3, 6).mean(axis=(1, 3)) / 1e4
    expected = np.array([[20, 45.5, 20], [20, 45.5, 80]])
    assert mbps == pytest.approx(expected, rel=1e-9 if model == "constant" else 0.15)
    assert not bits[2000:].any()
    if model == "ftp3":
        assert set((bits[files > 0] / files[files > 0]).tolist()) == {4e6}
        assert files[1000:2000, 12:].var() == pytest.approx(files[1000:2000, 12:].mean(), rel=0.1)


def test_bits_are_conserved_and_an_overload_is_not_hidden():
    settings = {"traffic__buffer_files": 20, "operators__A__load_mbps": 2000, "link__model": "nr"}
    result = simulated("S3", 0.4, **settings)
    for own in (result, *result.operators):
        assert 0.4 * (own.offered_mbps - own.served_mbps - own.dropped_mbps) == pytest.approx(
            own.backlog_mbit, abs=1e-9
        )
    flooded = result.operators[0]
    assert (flooded.overloaded, flooded.overloaded_ues, result.overloaded) == (True, 6, True)
    assert 6 * 18 <= flooded.unfinished_files <= 6 * 20
    assert flooded.dropped_files == round(flooded.dropped_mbps * 0.4 * 6 / 4) > flooded.files / 2
    assert flooded.upt_mbps.mean < flooded.served_mbps / 10
    for index, own in enumerate(result.operators):
        for name in ("offered_mbps", "served_mbps", "resource_use", "exchange_bps"):
            series = [getattr(sample.operators[index], name) for sample in result.series]
            assert np.mean(series) == pytest.approx(getattr(own, name))


def one_cell(**settings):
    """One UE at a time, each at 49.14 Mbit/s."""
    cap = {"radio__max_spectral_efficiency_bps_per_hz": 0.5, "ues__min_path_gain_db": -100}
    content = small_scenario(scheduler__layers=1, **cap | settings).model_dump()
    content["operators"] = [
        {"name": "A", "sites": [{"position_m": [69, 85, 25], "sectors": [{"azimuth_deg": 240}]}]}
    ]
    return checked(content)


def test_unfinished_files_count_with_what_they_got(tmp_path):
    """UE 0 gets 49.14 Mbit/s for 50 ms, in which its second file does not begin."""
    (tmp_path / "a.csv").write_text("time_ms,ue,bits\n0,1,245700\n41,0,1e9\n50,0,8\n")
    result = simulated("S1", 0.1, scenario=one_cell(traffic__arrivals=str(tmp_path / "a.csv")))
    assert [ue.upt_mbps for ue in result.ues] == [
        pytest.approx(49.14 / 2),
        pytest.approx(49.14),
        None,
    ]
    assert (result.files, result.unfinished_files, result.delay_ms.mean) == (
        3,
        2,
        pytest.approx(35),
    )
    assert (result.delay_ms.p5, result.delay_ms.median) == pytest.approx((5, 50), rel=0.01)
    assert result.resource_use == pytest.approx(0.55)


def test_a_warm_up_is_left_out():
    whole, late = (simulated("S1", 0.3, timeline__warm_up_s=s) for s in (0, 0.2))
    assert late.series == whole.series
    assert late.served_mbps == pytest.approx(
        np.mean([o.served_mbps for o in whole.series[2].operators])
    )
    assert late.files == round(late.offered_mbps * 0.1 * 18 / 4) < whole.files


def test_littles_law_holds():
    result = simulated("S0", 1.5, traffic__load_mbps=50, timeline__sample_period_s=0.01)
    waiting = np.array([sum(own.waiting_files for own in s.operators) for s in result.series])
    by_the_law = result.files / 1.5 * result.delay_ms.mean / 1e3
    # A count at a step's end misses the files that ended within it, on average halfway.
    ended = (result.files - result.unfinished_files) / len(waiting)
    assert waiting.mean() + ended / 2 == pytest.approx(by_the_law, rel=0.01)
    assert by_the_law > 10


def shared_processor(arrival_s, service_s):
    """Each job's time in a queue that serves all its jobs at once."""
    now, left, delays, coming = 0.0, {}, [], list(enumerate(arrival_s))
    while left or coming:
        end = now + min(left.values()) * len(left) if left else np.inf
        then = min(end, coming[0][1] if coming else np.inf)
        left, now = {job: work - (then - now) / len(left) for job, work in left.items()}, then
        delays += [now - arrival_s[job] for job, work in left.items() if work < 1e-12]
        left = {job: work for job, work in left.items() if work >= 1e-12}
        if then < end:
            left[coming.pop(0)[0]] = service_s
    return np.array(delays)


@pytest.mark.slow
def test_one_cell_is_a_processor_sharing_queue():
    ues, utilization, service_s, steps = 40, 0.5, 0.1, 12_000
    scenario = one_cell(
        ues__per_sector=ues,
        traffic__file_bytes=614_250,
        traffic__load_mbps=49.14 * utilization / ues,
        timeline__ric_period_s=0.01,
        sounding__period_s=10,
    )
    result = simulated("S1", steps / 100, scenario=scenario)
    files = arrivals(scenario, steps)[1].sum(axis=1).astype(int)
    exact_ms = 1e3 * shared_processor(np.arange(steps).repeat(files) / 100, service_s)
    busy = result.files * service_s / result.duration_s
    theory_ms = 1e3 * service_s / (1 - busy)
    print(result.files, result.delay_ms, exact_ms.mean(), theory_ms)
    assert result.resource_use == pytest.approx(busy, abs=0.005)
    assert result.delay_ms.mean == pytest.approx(exact_ms.mean(), rel=0.05)
    assert result.delay_ms.p95 == pytest.approx(np.percentile(exact_ms, 95), rel=0.15)
    assert result.delay_ms.mean == pytest.approx(theory_ms, rel=0.12)  # first in, first out: -25%
