"""Any precoder, made to keep its BS's allowances toward the incumbents.

It is given covariances without their part along the nulls. So it solves its own problem in the
space that the nulls leave, and its nulls toward UEs stay as deep as they were.
"""

from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Complexes, Ints
from fiveshades.model.estimation import Victims
from fiveshades.model.kernels import triangular
from fiveshades.model.precoding.knowledge import Beamformer, Beams, Knowledge, Precoder
from fiveshades.model.protection import Guard
from fiveshades.model.radio import Band, Network


def _projected(guard: Guard, victims: Victims) -> Victims:
    """A sketch's rests are noise, and stay: beams lose their part along the nulls anyway."""
    if sketch := victims.sketch:
        pairs = replace(sketch.pairs, rows=guard.projected(sketch.pairs.rows))
        return replace(victims, sketch=replace(sketch, pairs=pairs))
    factors: Complexes = guard.projected(victims.factors)
    is_whole_sum = len(factors) == 1 and factors.shape[2] == factors.shape[3]
    return replace(victims, factors=triangular(factors) if is_whole_sum else factors)


@dataclass(frozen=True)
class Protecting:
    """A `Precoder`. Its knowledge must have a duty."""

    inner: Precoder
    band: Band

    def __call__(self, network: Network, knowledge: Knowledge) -> Beamformer:
        assert knowledge.duty
        guard = Guard(network, self.band, knowledge.bs, knowledge.power_w, knowledge.duty)
        if len(guard.nulls):
            own, *foreign = (_projected(guard, v) for v in (knowledge.own, *knowledge.foreign))
            knowledge = replace(knowledge, own=own, foreign=foreign)
        beamformer = self.inner(network, knowledge)

        def form(cases: Ints) -> Beams:
            beams = beamformer(cases)
            streams = np.array([len(knowledge.served(c[0])) for c in knowledge.busy(cases)], int)
            vectors = guard.nulled(beams.vectors)
            return Beams(vectors, beams.choices, guard.restraint(vectors, streams))

        return form
