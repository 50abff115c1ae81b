"""The division of the incumbents' interference limits among the operators, in one epoch."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model.incumbents import TIERS, operator_allowances
from fiveshades.model.sharing import Terms
from fiveshades.runtime import Refused
from fiveshades.wire import ratios_from_proto


class LimitDivision:
    """The operators' demands on the incumbents' limits. No operator sees another's.

    It is held in memory only, so after a restart of the broker the RICs send theirs again.
    """

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._demands: dict[int, Reals] = {}  # by operator

    def add_demands(self, operator: int, values: Sequence[float]) -> None:
        """Record one operator's demands. It may repeat them, but not change them.

        `values` are I/N ratios, flattened from [tier, incumbent, moment]. `TIERS` explains the
        tiers.
        """
        if not self._terms.options.protect:
            raise Refused("This epoch does not protect the incumbents, so it divides no limit.")
        demands = ratios_from_proto(values, self._terms.network, TIERS)
        # Others may have their parts already, and the sum must not exceed the limit.
        if not np.array_equal(self._demands.setdefault(operator, demands), demands):
            raise InputError("Something else was claimed in this epoch: start a new one.")

    def awaited(self) -> list[str]:
        """Return the names of the operators that have yet to send their demands."""
        names = self._terms.network.operator_names
        return [name for operator, name in enumerate(names) if operator not in self._demands]

    def allowance(self, operator: int) -> Reals:
        """Return an operator's part of each limit, [incumbent, moment], once none is awaited."""
        network = self._terms.network
        demands = np.array([self._demands[index] for index in network.operators])
        return np.asarray(operator_allowances(network, demands)[operator])
