"""From counters and queues to the records that users read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.evaluation import LeakageCheck
from fiveshades.model.sharing import Terms
from fiveshades.model.timeline.counters import KpiCounters, spread_of
from fiveshades.model.timeline.ports import Setup
from fiveshades.model.timeline.queues import Files, FullBuffers, Queues
from fiveshades.model.timeline.result import CellLoad, OperatorSample, OperatorTraffic, UeTraffic

_UNSERVED = 0.05  # of the offered bits, from where on a group counts as overloaded


def counted(files: Files, first_step: int) -> Files:
    """Those that arrived after the warm-up."""
    return Files._make(part[files.arrived >= first_step] for part in files)


def _backlog(queues: Queues) -> Ints | None:
    return None if isinstance(queues, FullBuffers) else queues.backlog


def operator_samples(
    setup: Setup, operator: Ints, tally: KpiCounters, queues: Queues, step: int
) -> list[OperatorSample]:
    """Of one period, which ends as this step begins."""
    names, samples, lengths = setup.network.operator_names, [], queues.lengths()
    slot_s = setup.clocks.step_s / setup.clocks.slots
    for index, name in enumerate(names):
        own = {
            n: tally.counts[n][operator == index].sum()
            for n in ("served", "waited", "delay", "ended")
        }
        samples.append(
            OperatorSample(
                name=name,
                upt_mbps=own["served"] / own["waited"] / slot_s / 1e6 if own["waited"] else None,
                delay_ms=1e3 * own["delay"] / own["ended"] if own["ended"] else None,
                waiting_files=int(lengths[operator == index].sum()),
                **tally.flow(np.arange(len(names)) == index, step, _backlog(queues)),
            )
        )
    return samples


def cell_loads(setup: Setup, terms: Terms, tally: KpiCounters, step: int) -> list[CellLoad]:
    """Of one period, which ends as this step begins."""
    network, counts = setup.network, tally.counts
    slot_s = setup.clocks.step_s / setup.clocks.slots

    def burst_mbps(bs: int) -> float | None:
        slots = counts["burst_slots"][bs]
        return counts["burst_bits"][bs] / slots / slot_s / 1e6 if slots else None

    return [
        CellLoad(
            bs=network.bs_names[bs],
            operator=network.operator_names[operator],
            upt_mbps=counts["cell_served"][bs]
            / max(counts["cell_waited"][bs], 1e-9)
            / slot_s
            / 1e6,
            band_used=counts["busy"][bs]
            * slot_s
            / tally.seconds(step)
            * terms.band(operator).share,
            layers=counts["streams"][bs] / max(counts["busy"][bs], 1),
            burst_mbps=burst_mbps(bs),
        )
        for bs, operator in enumerate(network.operator.tolist())
    ]


def totals(
    setup: Setup,
    serving_bs: Ints,
    total: KpiCounters,
    queues: Queues,
    last_empty: Ints,
    step: int,
    bytes_ahead: Reals,
    leakage: Sequence[LeakageCheck | None],
) -> dict[str, Any]:
    """Return the figures of a `TimelineResult`.

    `last_empty` [ue] is the step at which a queue last was empty. `bytes_ahead` [operator] were
    exchanged for the time after this step.
    """
    network, backlog = setup.network, _backlog(queues)
    operator, names = network.operator[serving_bs], network.operator_names
    tally, unfinished = KpiCounters(setup, operator, 0, total.arrays()), queues.unfinished(step)
    tally.add_files(unfinished := counted(unfinished, tally.first_step))
    counts, per_s = tally.counts, 1e-6 / tally.seconds(step)
    upt = counts["throughput"] / 1e6 / np.where(counts["files"], counts["files"], np.nan)
    is_stuck = (counts["dropped"] > 0) | (2 * last_empty < step + tally.first_step)
    if step <= tally.first_step:  # still in the warm-up
        is_stuck = np.zeros_like(is_stuck)
    else:
        counts["exchanged"] -= bytes_ahead
    if backlog is None and step > tally.first_step:
        upt, is_stuck = counts["served"] * per_s, np.zeros_like(is_stuck)

    def metrics(operators: Bools) -> dict[str, Any]:
        ues = operators[operator]
        is_short = counts["served"][ues].sum() < (1 - _UNSERVED) * counts["offered"][ues].sum()
        return tally.flow(operators, step, backlog) | {
            "upt_mbps": spread_of(upt[ues]),
            "delay_ms": tally.delay_ms(operators),
            "files": int(counts["files"][ues].sum()),
            "unfinished_files": int(ues[unfinished.ue].sum()),
            "dropped_files": int(counts["dropped_files"][ues].sum()),
            "overloaded_ues": int(is_stuck[ues].sum()),
            "overloaded": bool(is_short and is_stuck[ues].any()),
        }

    each = np.eye(len(names), dtype=bool)
    return metrics(np.ones(len(names), dtype=bool)) | {
        "operators": [
            OperatorTraffic(
                name=name, ues=int((operator == o).sum()), leakage=leakage[o], **metrics(each[o])
            )
            for o, name in enumerate(names)
        ],
        "ues": [
            UeTraffic(
                ue=ue,
                operator=names[operator[ue]],
                bs=network.bs_names[bs],
                upt_mbps=None if np.isnan(upt[ue]) else upt[ue],
                offered_mbps=None if backlog is None else counts["offered"][ue] * per_s,
                served_mbps=counts["served"][ue] * per_s,
                overloaded=bool(is_stuck[ue]),
            )
            for ue, bs in enumerate(serving_bs.tolist())
        ],
    }
