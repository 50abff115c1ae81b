"""A precoder plug-in as a precoder of the model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints
from fiveshades.model.estimation import pool_rows
from fiveshades.model.precoding import Beamformer, Beams, BsCsi, stacked
from fiveshades.model.radio import Network
from fiveshades.xapp.host.sandbox import run_plugin
from fiveshades.xapp.problems import BeamProblem


@dataclass(frozen=True)
class PluginPrecoder:
    """It gets a `BeamProblem` for each case, and its answers are checked."""

    name: str
    timeout_s: float
    shade: str
    mu: float
    xi: float

    def __call__(self, network: Network, knowledge: BsCsi) -> Beamformer:
        ask = partial(run_plugin, "precoder", self.name, self.timeout_s, _drive, self)
        return lambda cases: Beams(stacked(network, knowledge.bs, ask(network, knowledge, cases)))


def _dense(factors: Complexes) -> Complexes:
    """The sum of the covariances: [antenna, antenna]."""
    rows = pool_rows(factors)[0].astype(complex)
    return np.asarray(rows.T @ rows.conj())


def _drive(
    plugin: Callable[[BeamProblem], Any],
    part: PluginPrecoder,
    network: Network,
    knowledge: BsCsi,
    cases: Ints,
) -> Iterator[Complexes]:
    own = knowledge.own
    zero = _dense(own.factors[:0])
    for case in knowledge.busy(cases):
        active, served = own.patterns[case[0]], knowledge.served(case[0])
        foreign = zip(knowledge.foreign, case[1:], strict=True)
        problem = BeamProblem(
            covariances=np.array([_dense(own.factors[[ue]]) for ue in served]),
            own_victims=_dense(own.factors[active & knowledge.spares & ~knowledge.serves]),
            foreign_victims=sum((v.dense(p) for v, p in foreign), zero.copy()),
            shade=part.shade,
            mu=part.mu,
            xi=part.xi,
            power_w=knowledge.power_w,
            noise_w=network.noise_w,
        )
        yield _checked(plugin(problem), (len(served), network.antennas_at(knowledge.bs)))[:, None]


def _checked(answer: Any, shape: tuple[int, int]) -> Complexes:
    try:
        beams = np.asarray(answer, complex)
    except (TypeError, ValueError) as error:
        raise InputError("must return an array of beams [ue, antenna].") from error
    if beams.shape != shape:
        raise InputError(f"returned beams of the shape {beams.shape}, and not {shape}.")
    if not np.isfinite(beams).all():
        raise InputError("returned beams with NaN or infinity.")
    if (power := (np.abs(beams) ** 2).sum()) > 1 + 1e-5:
        raise InputError(
            f"used {power:.3g} times the BS's power: the beams' squared norms may sum to 1."
        )
    return beams.astype(np.complex64)
