"""One operator's soundings on one drop, and the forms of covariance that follow from them."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Once
from fiveshades.model.estimation.denoiser import CovarianceDenoiser
from fiveshades.model.estimation.eigenpairs import Eigenpairs
from fiveshades.model.estimation.factors import covariance_factors
from fiveshades.model.estimation.sketch import Sketch, sketch_of
from fiveshades.model.kernels import principal_directions
from fiveshades.model.radio import Network


class Soundings:
    """`estimate_at` gives the estimates at any BS of those UEs that it knows: [ue, prb, antenna].

    `known` has those UEs by BS, if they are not all. The other arguments give what follows from
    the estimates at a BS, where it is not to be made here.
    """

    def __init__(
        self,
        network: Network,
        serving_bs: Ints,
        estimate_at: Callable[[int], Complexes],
        eigenpairs_at: Callable[[int], Eigenpairs] | None = None,
        *,
        known: Sequence[Ints] | None = None,
        sketch_at: Callable[[int], Sketch] | None = None,
        directions_at: Callable[[int], Complexes] | None = None,
    ) -> None:
        def denoised(bs: int) -> Eigenpairs:
            cells = serving_bs[self.known(bs)]
            still, denoise = np.zeros(len(cells)), CovarianceDenoiser().eigenpairs
            return once(bs, lambda: denoise(network, cells, bs, [estimate_at(bs)], still))

        self.network, self.serving_bs, self.estimate_at = network, serving_bs, estimate_at
        self.operator, self._known = int(network.operator[serving_bs[0]]), known
        self.once = once = Once()  # for what follows from them alone, and so outlasts a policy
        self.eigenpairs, self._sketch_at = eigenpairs_at or denoised, sketch_at
        # Each covariance's principal eigenvector: [ue, antenna].
        self.directions = directions_at or (lambda bs: principal_directions(estimate_at(bs)))

    def subset(self, bs: int) -> Ints | None:
        """The operator's UEs that a BS knows, or None if every BS knows all."""
        return None if self._known is None else self._known[bs]

    def known(self, bs: int) -> slice | Ints:
        """The same as an index."""
        return slice(None) if self._known is None else self._known[bs]

    def serves(self, bs: int) -> Bools:
        """Which of those it serves."""
        return np.asarray(self.serving_bs[self.known(bs)] == bs)

    def sketch(self, bs: int, estimate: Callable[[], Complexes]) -> Sketch:
        """Of those UEs."""
        if self._sketch_at:
            return self._sketch_at(bs)
        return sketch_of(self.network, bs, self.operator, estimate(), self.serves(bs))


class Links:
    """The operator's UEs at one BS, in whole covariances. These are large, so hold them briefly."""

    def __init__(self, soundings: Soundings, bs: int, estimate: Complexes | None = None) -> None:
        def given() -> Complexes:
            return soundings.estimate_at(bs) if estimate is None else estimate

        self.soundings, self.bs = soundings, bs
        self.factors = cache(lambda: covariance_factors(given(), soundings.network.subbands))
        self.sketch = cache(lambda: soundings.sketch(bs, given))
