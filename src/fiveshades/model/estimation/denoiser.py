"""Which soundings an operator listens to, and the eigenpairs that it makes of them."""

from collections.abc import Sequence
from dataclasses import dataclass

from fiveshades.basics import Bools, Complexes, Ints, Reals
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
        """Return one operator's UEs at any BS, from an estimate [ue, prb, antenna] per pilot."""
        variance = network.variance_at(bs, network.operator[serving_bs[0]])
        serves = serving_bs == bs
        shape = network.array_shapes[bs]
        history = [denoise(estimate, variance, serves, shape) for estimate in estimates]
        return self.combine(network, bs, serves, history, network.age_s * speed_mps)

    def combine(
        self,
        network: Network,
        bs: int,
        serves: Bools,
        history: Sequence[Eigenpairs],
        moved_m: Reals,
    ) -> Eigenpairs:
        """Return the eigenpairs to use, from those of each sounding with the latest first.

        `moved_m` [ue] is how far each UE will have moved when the beams are sent.
        """
        return history[0]
