"""Counters of a fixed size, however long a timeline runs, and the figures that they give."""

from typing import Any

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.evaluation import SPREAD_LEVELS, Spread
from fiveshades.model.timeline.checkpoint import joined, part_of
from fiveshades.model.timeline.ports import Arrays, Setup
from fiveshades.model.timeline.queues import Files

# The counters' names are keys of a checkpoint.
_BY_UE = (
    "offered",  # bits
    "served",  # bits
    "dropped",  # bits
    "files",  # that arrived
    "dropped_files",
    "ended",  # files
    "throughput",  # the sum over those files of bit/s
    "delay",  # the sum over those files of seconds
    "waited",  # slots with data
    "blocks",  # transport blocks that were sent
    "failed",  # transport blocks
    "handovers",
)
_BY_BS = (
    "cell_served",  # bits
    "cell_waited",  # slots with data, summed over its UEs
    "busy",  # slots in which it transmitted
    "streams",  # summed over those slots
    "burst_bits",
    "burst_slots",
)
# The files' delays are counted in bins that grow by a fixed ratio, from 1 us to about 41 hours.
_LEAST_DELAY_S = 1e-6
_BIN_RATIO = 1.02
_BINS = 1300


class KpiCounters:
    """The counts since some step. `operator` [ue] is each UE's operator."""

    def __init__(self, setup: Setup, operator: Ints, first_step: int, checkpoint: Arrays) -> None:
        self._setup = setup
        self.operator = operator
        operators = len(setup.network.operators)
        shapes: dict[str, Any] = {
            **dict.fromkeys(_BY_UE, len(operator)),
            **dict.fromkeys(_BY_BS, len(setup.network.bs_names)),
            "exchanged": operators,  # bytes
            "delays": (operators, _BINS),
        }
        self.first_step = int(checkpoint.get("first_step", first_step))
        self.counts = {
            name: checkpoint.get(name, np.zeros(shape)).copy() for name, shape in shapes.items()
        }

    def arrays(self) -> Arrays:
        """Return its part of a checkpoint."""
        counts = {name: array.copy() for name, array in self.counts.items()}
        return {"first_step": np.array(self.first_step), **counts}

    def add(self, name: str, where: Ints, amounts: Reals | Ints | int) -> None:
        """Add amounts to some entries of one counter."""
        np.add.at(self.counts[name], where, amounts)

    def add_files(self, files: Files) -> None:
        """Count the throughputs and delays of some files."""
        delay_s = files.steps * self._setup.clocks.step_s
        self.add("ended", files.ue, 1)
        self.add("throughput", files.ue, files.bits / delay_s)
        self.add("delay", files.ue, delay_s)
        bins = np.rint(np.log(delay_s / _LEAST_DELAY_S) / np.log(_BIN_RATIO)).clip(0, _BINS - 1)
        np.add.at(self.counts["delays"], (self.operator[files.ue], bins.astype(int)), 1)

    def seconds(self, step: int) -> float:
        """Return the time from its first step to the start of this one. It is never 0."""
        return max(self._setup.clocks.time_s(step - self.first_step), 1e-9)

    def flow(self, operators: Bools, step: int, backlog: Ints | None) -> dict[str, Any]:
        """Return the fields of a `Flow` for some operators. Full buffers have no `backlog`."""
        counts = self.counts
        ues = operators[self.operator]
        stations = operators[self._setup.network.operator]
        seconds = self.seconds(step)
        slots = max(step - self.first_step, 1) * self._setup.clocks.slots

        def mbps(name: str) -> float:
            return float(counts[name][ues].mean() / seconds / 1e6)

        return {
            "offered_mbps": None if backlog is None else mbps("offered"),
            "served_mbps": mbps("served"),
            "dropped_mbps": mbps("dropped"),
            "backlog_mbit": None if backlog is None else backlog[ues].mean() / 1e6,
            "resource_use": counts["busy"][stations].mean() / slots,
            "retransmissions": counts["failed"][ues].sum() / max(counts["blocks"][ues].sum(), 1),
            "handovers": int(counts["handovers"][ues].sum()),
            "exchange_bps": 8 * counts["exchanged"][operators].sum() / seconds,
        }

    def delay_ms(self, operators: Bools) -> Spread | None:
        """Return the spread of the delay over some operators' files, if they had any."""
        cumulative = self.counts["delays"][operators].sum(axis=0).cumsum()
        files = cumulative[-1]
        if not files:
            return None
        quantiles_ms = {
            name: 1e3 * _LEAST_DELAY_S * _BIN_RATIO ** cumulative.searchsorted(level * files)
            for name, level in SPREAD_LEVELS.items()
        }
        mean_ms = 1e3 * self.counts["delay"][operators[self.operator]].sum() / files
        return Spread(mean=mean_ms, **quantiles_ms)


class Counters:
    """The counts of the time series' current period, and the totals since the warm-up."""

    def __init__(self, setup: Setup, operator: Ints, checkpoint: Arrays) -> None:
        self._setup = setup
        warm_up_steps = setup.clocks.steps(setup.clocks.warm_up_s)
        self.total = KpiCounters(setup, operator, warm_up_steps, part_of(checkpoint, "total"))
        self._period = KpiCounters(setup, operator, 0, part_of(checkpoint, "period"))

    def arrays(self) -> Arrays:
        """Return its arrays under their names in a checkpoint."""
        return joined({"total": self.total.arrays(), "period": self._period.arrays()})

    def is_measuring(self, step: int) -> bool:
        """Return whether a step lies after the warm-up."""
        return step >= self.total.first_step

    def add(self, step: int, name: str, where: Ints, amounts: Reals | Ints | int) -> None:
        """Add a step's amounts to some entries of one counter."""
        self._period.add(name, where, amounts)
        if self.is_measuring(step):
            self.total.add(name, where, amounts)

    def add_files(self, files: Files) -> None:
        """Count finished files. The totals have only those that arrived after the warm-up."""
        self._period.add_files(files)
        self.total.add_files(files.since(self.total.first_step))

    def end_period(self, step: int) -> KpiCounters:
        """Return the period that ends as a step begins, and begin the next."""
        ended = self._period
        self._period = KpiCounters(self._setup, ended.operator, step, {})
        return ended
