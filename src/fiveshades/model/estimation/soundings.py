"""One operator's soundings on one drop, and the forms of covariance that follow from them."""

from collections.abc import Callable
from functools import cache

from fiveshades.basics import Complexes, Ints, Once, ordered_map
from fiveshades.model.estimation.eigenpairs import Eigenpairs, denoise
from fiveshades.model.estimation.factors import covariance_factors
from fiveshades.model.radio import Network


class Soundings:
    """`estimate_at` gives the estimates of the operator's UEs at any BS: [ue, prb, antenna]."""

    def __init__(
        self,
        network: Network,
        serving_bs: Ints,
        estimate_at: Callable[[int], Complexes],
        threads: int | None = 1,
    ) -> None:
        self.network, self.serving_bs, self.estimate_at = network, serving_bs, estimate_at
        self.operator = int(network.operator[serving_bs[0]])
        self.once = Once()  # for what follows from them alone, and so outlasts a policy
        self._threads = threads

    def _denoise(self, bs: int) -> Eigenpairs:
        network, serves = self.network, self.serving_bs == bs
        variance = network.variance_at(bs, self.operator)
        return denoise(self.estimate_at(bs), variance, serves, network.array_shape)

    def eigenpairs(self, bs: int) -> Eigenpairs:
        """Of each UE. Whoever needs one BS's needs all, so they are made together."""
        every = ordered_map(self._denoise, range(len(self.network.bs_names)), self._threads)
        return self.once("eigenpairs", lambda: list(every))[bs]

    def summed_eigenpairs(self, bs: int) -> Eigenpairs:
        """Of the sum over all UEs."""
        return self.once(("summed", bs), self.eigenpairs(bs).summed)


class Links:
    """The operator's UEs at one BS, in whole covariances. These are large, so hold them briefly."""

    def __init__(self, soundings: Soundings, bs: int, estimate: Complexes | None = None) -> None:
        @cache
        def factors() -> Complexes:
            given = soundings.estimate_at(bs) if estimate is None else estimate
            return covariance_factors(given, soundings.network.subbands)

        self.soundings, self.bs, self.factors = soundings, bs, factors
