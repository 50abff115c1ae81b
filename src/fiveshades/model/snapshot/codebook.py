"""The reference `codebook`: operators that send their UEs' reported precoders, and null no one."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fiveshades.basics import Complexes, Once
from fiveshades.model.method import Method
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import (
    Downlink,
    Drop,
    Network,
    Reports,
    Schedule,
    Transmissions,
    codewords,
    layer_codewords,
)
from fiveshades.model.scheduling import paired_schedule
from fiveshades.model.sharing import RULES
from fiveshades.model.snapshot.evaluation import Evaluation, Reception


class CodebookOperators:
    """The operators of one drop under the method `codebook`. They are given no sounding.

    Args:
        reports_of: Gives an operator's Type I reports, on a split band or on a shared one.
    """

    def __init__(
        self, network: Network, drop: Drop, reports_of: Callable[[int, bool], Reports]
    ) -> None:
        self._network = network
        self._drop = drop
        self._reports_of = reports_of
        self._once = Once()

    def schedule(self, method: Method, operator: int) -> Schedule:
        """Return one operator's schedule, which is the same in all shared shades."""
        network = self._network
        drop = self._drop
        split_band = RULES[method.policy.shade].splits_band
        serving_bs = drop.serving_bs[drop.ues_of(network, operator)]
        reports = self._reports_of(operator, split_band)
        band_share = method.terms.band(operator).share
        solve = partial(paired_schedule, network, band_share, drop.seed, serving_bs, reports)
        return self._once((operator, split_band), solve)

    def schedules(self, method: Method) -> list[Schedule]:
        """Return each operator's schedule."""
        return [self.schedule(method, operator) for operator in self._network.operators]

    def reception(
        self, evaluation: Evaluation, bs: int, to_ues: Downlink, to_incumbents: Sequence[Complexes]
    ) -> Reception:
        """Return what one BS's beams add to an evaluation, over its true channels."""
        beams = self._beams(evaluation.method, bs, evaluation.transmissions(bs))
        return evaluation.received(bs, to_ues, beams, to_incumbents)

    def _beams(self, method: Method, bs: int, scheduled: Transmissions) -> Beams:
        """Return a BS's beams for a table with one row for each UE in each allocation.

        The UEs of an allocation share the power equally, and so do the layers of a UE.
        """
        network = self._network
        shape = network.array_shapes[bs]
        split_band = RULES[method.policy.shade].splits_band
        reports = self._reports_of(int(network.operator[bs]), split_band)
        layers = np.zeros((len(reports), network.ue_streams), dtype=int)
        for ue in np.unique(scheduled.ue).tolist():
            rank = int(reports.rank[ue])
            layers[ue, :rank] = layer_codewords(shape, rank, int(reports.precoder[ue]))

        streams = scheduled.with_ranks(reports.rank[scheduled.ue])
        ues_at_once = np.bincount(scheduled.allocation)[streams.allocation]
        amplitude = (ues_at_once * reports.rank[streams.ue]) ** -0.5
        vectors = amplitude[:, None] * codewords(shape, layers[streams.ue, streams.layer])
        return Beams(streams, vectors[:, None].astype(np.complex64))
