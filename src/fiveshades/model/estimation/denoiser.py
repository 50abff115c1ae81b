"""Which soundings an operator listens to, and the eigenpairs that it makes of them."""

from collections.abc import Sequence
from dataclasses import dataclass

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.estimation.eigenpairs import Eigenpairs, denoise
from fiveshades.model.radio import Network, Pilots


@dataclass(frozen=True)
class CovarianceDenoiser:
    """The latest sounding alone. Equal ones share their `Soundings`."""

    split_band: bool = False  # as in `Pilots`

    def pilots(self, network: Network) -> list[Pilots]:
        """The latest first."""
        return [Pilots(0, self.split_band)]

    def eigenpairs(
        self,
        network: Network,
        serving_bs: Ints,
        bs: int,
        estimates: Sequence[Complexes],
        speed_mps: Reals,
    ) -> Eigenpairs:
        """Of one operator's UEs at any BS, from an estimate [ue, prb, antenna] for each pilot."""
        variance = network.variance_at(bs, network.operator[serving_bs[0]])
        return denoise(estimates[0], variance, serving_bs == bs, network.array_shapes[bs])
