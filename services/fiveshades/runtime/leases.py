"""A service's view of the lease on the timeline.

The broker grants the evaluator a lease to take steps. A pause, a toggle or a restart ends it, and
every call that names it is then refused. On the wire its number is the field `claim`.
"""

from functools import lru_cache
from typing import NamedTuple

from fiveshades.assembly import setup_of
from fiveshades.model.sharing import Policy
from fiveshades.model.timeline import Setup
from fiveshades.runtime.failures import NotReady, Superseded
from fiveshades.runtime.node import WAIT_S, Node
from fiveshades.scenario import Scenario, with_settings
from fiveshades.wire import TimelineRequest, policy_from_proto


class Lease(NamedTuple):
    """The settings that hold for all steps of one lease."""

    number: int
    scenario: Scenario  # with the timeline's settings
    setup: Setup
    policy: Policy


class Leases:
    """The look-up of the lease that a call names, in the broker's current directive."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._current = lru_cache(maxsize=1)(self._read_directive)

    def _read_directive(self, number: int) -> Lease:
        node = self._node
        request = TimelineRequest.model_validate_json(node.directive.timeline.request_json)
        scenario = with_settings(node.options.scenario, request.settings())
        setup = setup_of(scenario, request.seed or 0)
        return Lease(number, scenario, setup, policy_from_proto(node.epoch))

    async def at(self, number: int) -> Lease:
        """Return the lease that a call names. Wait for it if the caller learned of it first."""
        node = self._node
        if not await node.changed.until(lambda: node.directive.timeline.claim >= number, WAIT_S):
            raise NotReady("that lease on the timeline has not come here")
        if node.directive.timeline.claim != number or not node.directive.timeline.wanted:
            raise Superseded("the timeline has changed")
        return self._current(number)
