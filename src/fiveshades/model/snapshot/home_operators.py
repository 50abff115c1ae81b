"""A pooled network's figures in the terms of the operators that its UEs and its sites belong to."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Ints, decibels
from fiveshades.model.evaluation import OperatorResult, Result, UeResult
from fiveshades.model.incumbents import IncumbentResult, InterferencePart
from fiveshades.model.radio import Drop, Network
from fiveshades.model.snapshot.rates import Measurement
from fiveshades.model.snapshot.sampling_bias import SharesServed
from fiveshades.model.snapshot.summary import metrics_of


@dataclass(frozen=True)
class HomeOperators:
    """The network and the drop before pooling. `home_ue` [pooled UE] has each UE's number there."""

    network: Network
    drop: Drop
    home_ue: Ints

    def measurement(self, pooled: Measurement) -> Measurement:
        """Return the pooled network's rates and samples, with the UEs in the drop's order."""
        pooled_ue = np.argsort(self.home_ue)
        ue = self.home_ue[pooled.ue]
        samples = np.argsort(ue, kind="stable")
        by_batch = pooled.batch_rate_mbps
        return Measurement(
            rate_mbps=pooled.rate_mbps[pooled_ue],
            batch_rate_mbps=None if by_batch is None else by_batch[:, pooled_ue],
            ue=ue[samples],
            weight=pooled.weight[samples],
            sinr=pooled.sinr[samples],
            snr=pooled.snr[samples],
            inr=pooled.inr[samples],
            rank=pooled.rank[samples],
        )

    def result(self, pooled: Result, measured: Measurement) -> Result:
        """Return the pooled network's result by operator. `measured` is in the drop's order."""
        ues = self._ues(pooled)
        cells = [
            cell.model_copy(update={"operator": self._owner(bs)})
            for bs, cell in enumerate(pooled.cells)
        ]
        by_operator = {
            "ues": ues,
            "cells": cells,
            "operators": self._operators(pooled, ues, measured),
            "incumbents": list(map(self._incumbent, pooled.incumbents)),
        }
        return pooled.model_copy(update=by_operator)

    def _owner(self, bs: int) -> str:
        return self.network.operator_names[int(self.network.operator[bs])]

    def _ues(self, pooled: Result) -> list[UeResult]:
        """Return each UE's figures, with its own number and operator, and the BS that serves it."""
        in_order = [pooled.ues[ue] for ue in np.argsort(self.home_ue).tolist()]
        return [
            figures.model_copy(update={"ue": ue, "operator": self._owner(self.drop.serving_bs[ue])})
            for ue, figures in enumerate(in_order)
        ]

    def _operators(
        self, pooled: Result, ues: list[UeResult], measured: Measurement
    ) -> list[OperatorResult]:
        """Return the figures of each operator's UEs, all of which are in the one schedule."""
        shares = SharesServed(
            scheduled=np.array([ue.scheduled_share for ue in ues]),
            evaluated=np.bincount(measured.ue, measured.weight, len(ues)).astype(float),
        )
        (whole,) = pooled.operators
        results = []
        for operator, name in enumerate(self.network.operator_names):
            own = self.drop.ues_of(self.network, operator)
            results.append(
                OperatorResult(
                    name=name,
                    ues=own.stop - own.start,
                    patterns=whole.patterns,
                    min_service=None,
                    proven_gap=None,
                    **metrics_of(measured, shares, own, exact=pooled.states.method == "all"),
                )
            )
        return results

    def _incumbent(self, pooled: IncumbentResult) -> IncumbentResult:
        """Return an incumbent's figures, with each BS's part put down to the BS's owner."""
        owners = {name: self._owner(bs) for bs, name in enumerate(self.network.bs_names)}
        stations = [
            part.model_copy(update={"operator": owners[part.name]}) for part in pooled.stations
        ]
        operators = []
        for name in self.network.operator_names:
            share = sum(part.share for part in stations if part.operator == name)
            mean_db = float(decibels(np.asarray(share * 10 ** (pooled.mean_db / 10))))
            operators.append(
                InterferencePart(name=name, mean_db=mean_db, share=share, allowance_db=None)
            )
        return pooled.model_copy(update={"stations": stations, "operators": operators})
