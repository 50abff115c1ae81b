"""A precoder plug-in as a precoder of the model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fiveshades.basics import Complexes, InputError
from fiveshades.model.precoding import Allocations, Beamformer, Beams, BsCsi, stacked
from fiveshades.model.radio import Network
from fiveshades.xapp.host.sandbox import run_plugin
from fiveshades.xapp.problems import BeamProblem


@dataclass(frozen=True)
class PluginPrecoder:
    """A `Precoder` that hands a plug-in each allocation, and checks its answers."""

    name: str
    timeout_s: float
    shade: str
    mu: float
    xi: float

    def __call__(self, network: Network, csi: BsCsi) -> Beamformer:
        csi = replace(csi, allowance=None, memo={})  # the child process needs neither

        def form(allocations: Allocations) -> Beams:
            vectors = run_plugin(
                "precoder", self.name, self.timeout_s, _drive, self, network, csi, allocations
            )
            return Beams(allocations.transmissions, stacked(network, csi.bs, vectors))

        return form


def _drive(
    plugin: Callable[[BeamProblem], Any],
    precoder: PluginPrecoder,
    network: Network,
    csi: BsCsi,
    allocations: Allocations,
) -> Iterator[Complexes]:
    """Call the plug-in for each busy allocation. This runs in the child process."""
    antennas = network.antennas_at(csi.bs)
    ues = np.arange(len(csi.serves))
    for allocation in allocations.busy():
        foreign_victims = np.zeros((antennas, antennas), dtype=complex)
        for victims, active in zip(csi.foreign, allocation.foreign_active, strict=True):
            foreign_victims += victims.dense(active)
        problem = BeamProblem(
            covariances=np.array([csi.own.dense(ues == ue) for ue in allocation.served]),
            own_victims=csi.own.dense(allocation.own_active & csi.spares & ~csi.serves),
            foreign_victims=foreign_victims,
            shade=precoder.shade,
            mu=precoder.mu,
            xi=precoder.xi,
            power_w=csi.power_w,
            noise_w=network.noise_w,
            receivers=None if csi.ue_of_stream is None else csi.ue_of_stream[allocation.served],
        )
        yield _checked(plugin(problem), (len(allocation.served), antennas))[:, None]


def _checked(answer: Any, shape: tuple[int, int]) -> Complexes:
    """Return a plug-in's answer as beams [ue, antenna], or raise `InputError` with its fault."""
    try:
        beams = np.asarray(answer, complex)
    except (TypeError, ValueError) as error:
        raise InputError("must return an array of beams [ue, antenna].") from error
    if beams.shape != shape:
        raise InputError(f"returned beams of the shape {beams.shape}, and not {shape}.")
    if not np.isfinite(beams).all():
        raise InputError("returned beams with NaN or infinity.")
    power = (np.abs(beams) ** 2).sum()
    if power > 1 + 1e-5:
        raise InputError(
            f"used {power:.3g} times the BS's power: the beams' squared norms may sum to 1."
        )
    return beams.astype(np.complex64)
