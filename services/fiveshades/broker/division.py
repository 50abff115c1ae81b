"""The operators' claims on the incumbents' limits in one epoch. No operator sees another's."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model.incumbents import TIERS, operator_allowances
from fiveshades.model.sharing import Terms
from fiveshades.runtime import Refused
from fiveshades.wire import ratios_from_proto


class Division:
    """It is held in memory. After a restart the RICs claim again."""

    def __init__(self, terms: Terms) -> None:
        self._terms, self._claims = terms, dict[int, Reals]()

    def claim(self, operator: int, values: Sequence[float]) -> None:
        """Take one operator's."""
        if not self._terms.options.protect:
            raise Refused("This epoch does not protect the incumbents, so it divides no limit.")
        claims = ratios_from_proto(values, self._terms.network, TIERS)
        # Others may have their parts already, and the sum must not exceed the limit.
        if not np.array_equal(self._claims.setdefault(operator, claims), claims):
            raise InputError("Something else was claimed in this epoch: start a new one.")

    def awaited(self) -> list[str]:
        """The operators that have yet to claim."""
        names = self._terms.network.operator_names
        return [name for operator, name in enumerate(names) if operator not in self._claims]

    def allowance(self, operator: int) -> Reals:
        """[incumbent, moment], once nobody is `awaited`."""
        network = self._terms.network
        claims = np.array([self._claims[each] for each in network.operators])
        return np.asarray(operator_allowances(network, claims)[operator])
