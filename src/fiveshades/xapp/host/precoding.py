"""A BS's beams, by the built-in precoder or by the scenario's plug-in."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints
from fiveshades.model.estimation import pool_rows
from fiveshades.model.precoding import Beams, Knowledge, built_in_beamformer, transmit_power_w
from fiveshades.model.radio import Network
from fiveshades.model.sharing import Policy
from fiveshades.scenario import Precoder
from fiveshades.xapp.host.sandbox import run_plugin
from fiveshades.xapp.problems import BeamProblem


def make_beamformer(
    settings: Precoder, network: Network, policy: Policy, knowledge: Knowledge
) -> Callable[[Ints], Beams]:
    """The built-in one, or a function like it that asks the plug-in.

    Patterns in a case beyond those whose schedule the BS was handed are ignored.
    """
    known = 1 + sum(victims.scheduled for victims in knowledge.foreign)
    if not settings.plugin:
        beamformer = built_in_beamformer(network, policy, knowledge)
        return lambda cases: beamformer(cases[:, :known])
    ask = partial(run_plugin, "precoder", settings.plugin, settings.plugin_timeout_s, _drive)
    none = np.zeros((0, 1, network.antennas), dtype=np.complex64)
    return lambda cases: Beams(
        np.concatenate([none, *ask(network, policy, knowledge, cases[:, :known])])
    )


def _dense(factors: Complexes) -> Complexes:
    """The sum of the covariances: [antenna, antenna]."""
    rows = pool_rows(factors)[0].astype(complex)
    return np.asarray(rows.T @ rows.conj())


def _drive(
    plugin: Callable[[BeamProblem], Any],
    network: Network,
    policy: Policy,
    knowledge: Knowledge,
    cases: Ints,
) -> Iterator[Complexes]:
    own = knowledge.own
    zero = _dense(own.factors[:0])
    for case in np.pad(cases, [(0, 0), (0, 1 + len(knowledge.foreign) - cases.shape[1])]):
        active = own.patterns[case[0]]
        served = np.flatnonzero(active & knowledge.serves)
        if not len(served):
            continue
        foreign = zip(knowledge.foreign, case[1:], strict=True)
        problem = BeamProblem(
            covariances=np.array([_dense(own.factors[[ue]]) for ue in served]),
            own_victims=_dense(own.factors[active & ~knowledge.serves & (not policy.splits_band)]),
            foreign_victims=sum((v.dense(p) for v, p in foreign), zero.copy()),
            shade=policy.shade,
            mu=1.0 if policy.mu is None else policy.mu,
            xi=policy.xi or 0.0,
            power_w=transmit_power_w(network, policy, knowledge.bs),
            noise_w=network.noise_w,
        )
        yield _checked(plugin(problem), (len(served), network.antennas))[:, None]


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
