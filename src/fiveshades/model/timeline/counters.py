"""Counters of a fixed size, however long a timeline runs, and the figures that they give."""

from typing import Any

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.evaluation import Spread
from fiveshades.model.timeline.ports import Arrays, Setup
from fiveshades.model.timeline.queues import Files

_BY_UE = (
    *("offered", "served", "dropped"),  # bits
    *("files", "dropped_files", "ended", "throughput", "delay"),  # the last two are sums over files
    *("waited", "blocks", "failed", "handovers"),
)
_BY_BS = ("cell_served", "cell_waited", "busy", "streams", "burst_bits", "burst_slots")
_LEAST_DELAY_S, _BIN, _BINS = 1e-6, 1.02, 1300
_PERCENTILES = {"p5": 5, "p10": 10, "median": 50, "p95": 95}


class KpiCounters:
    """Since some step. `waited`, `busy` and `streams` count slots."""

    def __init__(self, setup: Setup, operator: Ints, first_step: int, saved: Arrays) -> None:
        self._setup, self._operator = setup, operator
        stations, operators = len(setup.network.bs_names), len(setup.network.operators)
        shapes: dict[str, Any] = dict.fromkeys(_BY_UE, len(operator)) | dict.fromkeys(
            _BY_BS, stations
        )
        shapes |= {"exchanged": operators, "delays": (operators, _BINS)}
        self.first_step = int(saved.get("first_step", first_step))
        self.counts = {name: saved.get(name, np.zeros(s)).copy() for name, s in shapes.items()}

    def arrays(self) -> Arrays:
        """What it can be made again from."""
        return {"first_step": np.array(self.first_step)} | {
            n: a.copy() for n, a in self.counts.items()
        }

    def add(self, name: str, where: Ints, amounts: Reals | Ints | int) -> None:
        """Count something in."""
        np.add.at(self.counts[name], where, amounts)

    def add_files(self, files: Files) -> None:
        """Count in their throughputs and delays."""
        delay_s = files.steps * self._setup.clocks.step_s
        self.add("ended", files.ue, 1)
        self.add("throughput", files.ue, files.bits / delay_s)
        self.add("delay", files.ue, delay_s)
        bins = np.rint(np.log(delay_s / _LEAST_DELAY_S) / np.log(_BIN)).clip(0, _BINS - 1)
        np.add.at(self.counts["delays"], (self._operator[files.ue], bins.astype(int)), 1)

    def seconds(self, step: int) -> float:
        """From its first step to the start of this one. It is safe to divide by."""
        return max(self._setup.clocks.time_s(step - self.first_step), 1e-9)

    def flow(self, operators: Bools, step: int, backlog: Ints | None) -> dict[str, Any]:
        """The fields of a `Flow`, for some operators. Full buffers have no `backlog`."""
        counts, ues, seconds = self.counts, operators[self._operator], self.seconds(step)
        mbps = {name: counts[name][ues].mean() / seconds / 1e6 for name in _BY_UE[:3]}
        slots = max(step - self.first_step, 1) * self._setup.clocks.slots
        return {
            "offered_mbps": None if backlog is None else mbps["offered"],
            "served_mbps": mbps["served"],
            "dropped_mbps": mbps["dropped"],
            "backlog_mbit": None if backlog is None else backlog[ues].mean() / 1e6,
            "resource_use": counts["busy"][operators[self._setup.network.operator]].mean() / slots,
            "retransmissions": counts["failed"][ues].sum() / max(counts["blocks"][ues].sum(), 1),
            "handovers": int(counts["handovers"][ues].sum()),
            "exchange_bps": 8 * counts["exchanged"][operators].sum() / seconds,
        }

    def delay_ms(self, operators: Bools) -> Spread | None:
        """Over some operators' files."""
        below = self.counts["delays"][operators].sum(axis=0).cumsum()
        if not below[-1]:
            return None
        bins = {name: below.searchsorted(p / 100 * below[-1]) for name, p in _PERCENTILES.items()}
        return Spread(
            mean=1e3 * self.counts["delay"][operators[self._operator]].sum() / below[-1],
            **{name: 1e3 * _LEAST_DELAY_S * _BIN**n for name, n in bins.items()},
        )


def spread_of(values: Reals) -> Spread | None:
    """Of those that are not NaN."""
    if not len(values := values[~np.isnan(values)]):
        return None
    return Spread(
        mean=values.mean(), **{n: np.percentile(values, p) for n, p in _PERCENTILES.items()}
    )
