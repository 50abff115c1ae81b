"""A RIC's requests to its BSs. Each request carries only the CSI that its BS does not have yet."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools
from fiveshades.model.estimation import Links
from fiveshades.model.incumbents import InterferenceAllowance
from fiveshades.model.operator import Operator
from fiveshades.model.timeline.clocks import Clocks
from fiveshades.model.timeline.inbox import Received
from fiveshades.model.timeline.plan import Plan
from fiveshades.model.timeline.ports import ControlRequest, OwnCsi, StepContext


class _Versions(NamedTuple):
    """Keys that change whenever a BS's own or foreign CSI has to be sent again."""

    own: Hashable
    foreign: Hashable


class BsControl:
    """The maker of one operator's requests while one policy is in force.

    `allowances` has each BS's part of the incumbents' limits, and is empty without `protect`.
    """

    def __init__(self, clocks: Clocks, allowances: Mapping[int, InterferenceAllowance]) -> None:
        self._clocks = clocks
        self._allowances = allowances
        self._sent: dict[int, _Versions] = {}  # by BS

    def requests(
        self,
        context: StepContext,
        operator: Operator,
        plan: Plan,
        active: Bools,
        received: Sequence[Received],
    ) -> dict[int, ControlRequest]:
        """Return a request for each BS that serves one of the `active` UEs."""
        clocks = self._clocks
        tunes = operator.parts.tunes_on_schedule
        received = operator.heeded(received)
        masks = (sender.may_be_active(clocks, context.step) for sender in received)
        foreign_active = [mask for mask in masks if mask is not None]
        versions = _Versions(
            own=(
                clocks.sounded(context.step),
                plan.serving_bs.tobytes(),
                clocks.latest(clocks.ric_s, context.step) if tunes else None,
            ),
            foreign=tuple(sender.version(with_schedule=tunes) for sender in received),
        )
        requests = {}
        for bs in np.unique(plan.serving_bs[active]).tolist():
            held = self._sent.get(bs)
            own = foreign = None
            if held is None or held.own != versions.own:
                own = _own_csi(operator, bs, plan)
            if held is None or held.foreign != versions.foreign:
                foreign = [sender.csi(bs, with_schedule=tunes) for sender in received]
            allowance = self._allowances.get(bs) if held is None else None
            serves = plan.serving_bs == bs
            requests[bs] = ControlRequest(
                context, serves, active, foreign_active, own, foreign, allowance
            )
            self._sent[bs] = versions
        return requests


def _own_csi(operator: Operator, bs: int, plan: Plan) -> OwnCsi:
    schedule = plan.schedule
    csi = operator.configure(Links(operator.soundings, bs), schedule.patterns)
    tunes = operator.parts.tunes_on_schedule
    return OwnCsi(
        csi.own.eigenpairs(),
        csi.interference,
        schedule if tunes else None,
        csi.reports,
        plan.tuning,
    )
