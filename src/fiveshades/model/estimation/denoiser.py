"""The choice of the soundings that an operator uses, and their denoising into eigenpairs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation.eigenpairs import Eigenpairs, denoise
from fiveshades.model.radio import Network, Pilots


@dataclass(frozen=True)
class CovarianceDenoiser:
    """A denoiser that uses the latest sounding alone. Equal denoisers share their `Soundings`."""

    split_band: bool = False  # whether other operators' pilots and beams are on other PRBs

    def pilots(self, network: Network) -> list[Pilots]:
        """Return the soundings that the denoiser needs, with the latest first."""
        return [Pilots(0, self.split_band)]

    def eigenpairs(
        self,
        network: Network,
        serving_bs: Ints,
        bs: int,
        estimate_of: Callable[[Pilots, slice | Ints], Complexes],
        speed_mps: Reals,
    ) -> Eigenpairs:
        """Return the eigenpairs of one operator's UEs at a BS of any operator.

        `estimate_of` gives the estimates [ue, prb, antenna] of some of these UEs, for any of the
        `pilots`. Past ones only judge the latest rows, so they are asked for UEs with a row alone.
        """
        variance = network.variance_at(bs, network.operator[serving_bs[0]])
        serves = serving_bs == bs
        shape = network.array_shapes[bs]
        latest_pilots, *past_pilots = self.pilots(network)
        latest = denoise(estimate_of(latest_pilots, slice(None)), variance, serves, shape)
        shown = np.unique(latest.owner)
        history = [latest]
        for pilots in past_pilots:
            past = denoise(estimate_of(pilots, shown), variance, serves[shown], shape)
            history.append(Eigenpairs(past.rows, shown[past.owner], latest.victims))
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
