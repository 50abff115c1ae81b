"""From counters and queues to the records that users read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.evaluation import SPREAD_LEVELS, LeakageCheck, Spread
from fiveshades.model.sharing import Terms
from fiveshades.model.timeline.counters import KpiCounters
from fiveshades.model.timeline.ports import Setup
from fiveshades.model.timeline.queues import FullBuffers, Queues
from fiveshades.model.timeline.result import CellLoad, OperatorSample, OperatorTraffic, UeTraffic
from fiveshades.model.timeline.user_plane import UserPlane

_UNSERVED = 0.05  # of the offered bits, from where on a group counts as overloaded


def _backlog(queues: Queues) -> Ints | None:
    return None if isinstance(queues, FullBuffers) else queues.backlog


def _spread_of(values: Reals) -> Spread | None:
    """Return the spread of the values that are not NaN, if there are any."""
    values = values[~np.isnan(values)]
    if not len(values):
        return None
    quantiles = {name: np.quantile(values, level) for name, level in SPREAD_LEVELS.items()}
    return Spread(mean=values.mean(), **quantiles)


def operator_samples(
    setup: Setup, period: KpiCounters, queues: Queues, step: int
) -> list[OperatorSample]:
    """Return each operator's figures in the period that ends as a step begins."""
    names = setup.network.operator_names
    slot_s = setup.clocks.step_s / setup.clocks.slots
    queue_lengths = queues.lengths()
    samples = []
    for index, name in enumerate(names):
        ues = period.operator == index
        served_bits = period.counts["served"][ues].sum()
        slots_with_data = period.counts["waited"][ues].sum()
        delay_s = period.counts["delay"][ues].sum()
        files = period.counts["ended"][ues].sum()
        sample = OperatorSample(
            name=name,
            upt_mbps=served_bits / slots_with_data / slot_s / 1e6 if slots_with_data else None,
            delay_ms=1e3 * delay_s / files if files else None,
            waiting_files=int(queue_lengths[ues].sum()),
            **period.flow(np.arange(len(names)) == index, step, _backlog(queues)),
        )
        samples.append(sample)
    return samples


def cell_loads(setup: Setup, terms: Terms, period: KpiCounters, step: int) -> list[CellLoad]:
    """Return each BS's load in the period that ends as a step begins."""
    network = setup.network
    counts = period.counts
    slot_s = setup.clocks.step_s / setup.clocks.slots
    loads = []
    for bs, operator in enumerate(network.operator.tolist()):
        slots_with_data = max(counts["cell_waited"][bs], 1e-9)
        busy_share = counts["busy"][bs] * slot_s / period.seconds(step)
        burst_mbps = None
        if counts["burst_slots"][bs]:
            burst_mbps = counts["burst_bits"][bs] / counts["burst_slots"][bs] / slot_s / 1e6
        load = CellLoad(
            bs=network.bs_names[bs],
            operator=network.operator_names[operator],
            upt_mbps=counts["cell_served"][bs] / slots_with_data / slot_s / 1e6,
            band_used=busy_share * terms.usable_share(operator),
            layers=counts["streams"][bs] / max(counts["busy"][bs], 1),
            burst_mbps=burst_mbps,
        )
        loads.append(load)
    return loads


class Totals:
    """The figures from the warm-up's end to the start of a step, with the unfinished files.

    `bytes_ahead` [operator] were exchanged for the time from that step on, and do not count.
    """

    def __init__(
        self, setup: Setup, total: KpiCounters, user_plane: UserPlane, step: int, bytes_ahead: Reals
    ) -> None:
        self._network = setup.network
        self._step = step
        self._backlog = _backlog(user_plane.queues)
        self._unfinished = user_plane.queues.unfinished(step).since(total.first_step)
        self._counters = KpiCounters(setup, total.operator, 0, total.arrays())
        self._counters.add_files(self._unfinished)
        self._mbps_per_bit = 1e-6 / total.seconds(step)

        counts = self._counters.counts
        files = np.where(counts["files"], counts["files"], np.nan)
        self._upt_mbps = counts["throughput"] / 1e6 / files
        self._is_overloaded = np.zeros(len(files), dtype=bool)
        if step <= total.first_step:  # still in the warm-up
            return
        counts["exchanged"] -= bytes_ahead
        if self._backlog is None:
            self._upt_mbps = counts["served"] * self._mbps_per_bit
        else:
            busy_all_second_half = 2 * user_plane.last_empty < step + total.first_step
            self._is_overloaded = (counts["dropped"] > 0) | busy_all_second_half

    def metrics(self, operators: Bools) -> dict[str, Any]:
        """Return the fields of `TrafficMetrics` for some operators' UEs."""
        counters = self._counters
        counts = counters.counts
        ues = operators[counters.operator]
        falls_short = counts["served"][ues].sum() < (1 - _UNSERVED) * counts["offered"][ues].sum()
        return counters.flow(operators, self._step, self._backlog) | {
            "upt_mbps": _spread_of(self._upt_mbps[ues]),
            "delay_ms": counters.delay_ms(operators),
            "files": int(counts["files"][ues].sum()),
            "unfinished_files": int(ues[self._unfinished.ue].sum()),
            "dropped_files": int(counts["dropped_files"][ues].sum()),
            "overloaded_ues": int(self._is_overloaded[ues].sum()),
            "overloaded": bool(falls_short and self._is_overloaded[ues].any()),
        }

    def operators(self, leakage: Sequence[LeakageCheck | None]) -> list[OperatorTraffic]:
        """Return each operator's figures, with its audit."""
        names = self._network.operator_names
        return [
            OperatorTraffic(
                name=name,
                ues=int((self._counters.operator == index).sum()),
                leakage=leakage[index],
                **self.metrics(np.arange(len(names)) == index),
            )
            for index, name in enumerate(names)
        ]

    def ues(self, serving_bs: Ints) -> list[UeTraffic]:
        """Return each UE's figures."""
        network = self._network
        offered_mbps = self._counters.counts["offered"] * self._mbps_per_bit
        served_mbps = self._counters.counts["served"] * self._mbps_per_bit
        return [
            UeTraffic(
                ue=ue,
                operator=network.operator_names[network.operator[bs]],
                bs=network.bs_names[bs],
                upt_mbps=None if np.isnan(self._upt_mbps[ue]) else self._upt_mbps[ue],
                offered_mbps=None if self._backlog is None else offered_mbps[ue],
                served_mbps=served_mbps[ue],
                overloaded=bool(self._is_overloaded[ue]),
            )
            for ue, bs in enumerate(serving_bs.tolist())
        ]
