"""Any precoder, with a `IncumbentProtection` after it."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Complexes, Ints
from fiveshades.model.estimation import Victims
from fiveshades.model.incumbents import IncumbentProtection
from fiveshades.model.precoding.interfaces import Beamformer, Beams, BsCsi, Precoder
from fiveshades.model.radio import Band, Network


def _rows(victims: Victims) -> Complexes:
    """Of the sum over all of them, as a mean over the subbands."""
    if victims.sketch:
        return victims.sketch.pairs.rows
    _, subbands, _, antennas = victims.factors.shape
    return np.asarray(victims.factors.reshape(-1, antennas) / subbands**0.5)


def _white(victims: Victims) -> float:
    """What those rows lack."""
    sketch = victims.sketch
    return sketch.rest_variance * sketch.grouped if sketch else victims.floor * len(victims.factors)


@dataclass(frozen=True)
class Protecting:
    """A `Precoder` for knowledge with a duty. With a pass, a case ends with its moment."""

    inner: Precoder
    band: Band

    def __call__(self, network: Network, knowledge: BsCsi) -> Beamformer:
        assert knowledge.duty
        guard = IncumbentProtection(
            network, self.band, knowledge.bs, knowledge.power_w, knowledge.duty
        )
        groups, has_moments = (knowledge.own, *knowledge.foreign), network.moments > 1
        guard.learn(map(_rows, groups), sum(map(_white, groups)))
        beamformer = self.inner(network, knowledge)
        shape = network.parts(self.band).overlaps.shape[::-1]  # parts and incumbents

        def form(cases: Ints) -> Beams:
            patterns = cases[:, :-1] if has_moments else cases
            distinct, which = np.unique(patterns, axis=0, return_inverse=True)
            plain = beamformer(distinct)
            streams = np.array([len(knowledge.served(case[0])) for case in distinct], dtype=int)
            beams_of = np.split(np.arange(streams.sum()), streams.cumsum()[:-1])
            chosen = [beams_of[n] for n in which.ravel()]
            vectors = [np.zeros((0, shape[0], plain.vectors.shape[2]), np.complex64)]
            kept = [np.zeros((0, shape[1]))]
            for own, moment in zip(chosen, cases[:, -1] * has_moments, strict=True):
                if len(own):
                    guarded, its_kept = guard(plain.vectors[own], moment)
                    vectors.append(guarded)
                    kept.append(np.tile(its_kept, (len(own), 1)))
            choices = plain.of(np.concatenate(chosen)).choices
            return Beams(np.concatenate(vectors), choices, guard.restraint(np.concatenate(kept)))

        return form
