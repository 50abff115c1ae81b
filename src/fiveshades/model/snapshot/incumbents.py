"""The incumbents in an evaluation: what each BS adds to their interference, under any remedy."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.incumbents import (
    InterferenceContribution,
    SnapshotIncumbentMonitor,
    contribution_of,
)
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import Transmissions
from fiveshades.model.sharing import Terms
from fiveshades.model.snapshot.samples import SampleTable


class IncumbentEvaluation:
    """The incumbents' side of one evaluation.

    Args:
        remedy_levels: [bs, incumbent], the share of its power that a BS may send in an incumbent's
            range, if a remedy is imposed.
        keeps_contributions: Whether the monitor keeps each BS's contribution, to size a remedy.
    """

    def __init__(
        self,
        terms: Terms,
        table: SampleTable,
        remedy_levels: Reals | None,
        keeps_contributions: bool,
    ) -> None:
        self._terms = terms
        self._table = table
        self._remedy_levels = remedy_levels
        self.monitor = SnapshotIncumbentMonitor(terms.network, table.states, keeps_contributions)

    def under_remedy(self, bs: int, beams: Beams) -> Beams:
        """Return a BS's beams at the power that the remedy leaves it in each part of its band."""
        if self._remedy_levels is None:
            return beams
        levels = self._terms.protected_ranges(bs).levels(self._remedy_levels[bs])
        amplitudes = np.sqrt(levels, dtype=np.float32)
        return replace(beams, vectors=beams.vectors * amplitudes[:, None])

    def contribution(
        self, bs: int, channels: Sequence[Complexes], beams: Beams
    ) -> InterferenceContribution:
        """Return what a BS's beams put on the incumbents, over their true `channels`."""
        streams = self._stream_counts(bs, beams.transmissions)
        contribution = contribution_of(
            self._terms,
            self._table.drop.seed,
            bs,
            channels,
            beams.vectors,
            beams.protection,
            streams[streams > 0],
        )
        if self._remedy_levels is None:
            return contribution
        is_on_band = self._terms.protected_ranges(bs).overlaps.any(axis=1)  # [incumbent]
        power_share = np.where(is_on_band, self._remedy_levels[bs], 1)
        return replace(contribution, kept=contribution.kept * power_share)

    def add(
        self, bs: int, transmissions: Transmissions, contribution: InterferenceContribution
    ) -> None:
        """Add one BS to the monitor, which numbers only the allocations in which it transmits."""
        is_busy = self._stream_counts(bs, transmissions) > 0
        among_busy = np.where(is_busy, is_busy.cumsum() - 1, -1)
        self.monitor.add(bs, contribution, among_busy[self._table.allocation_of_state(bs)])

    def _stream_counts(self, bs: int, transmissions: Transmissions) -> Ints:
        """Return the number of streams in each of a BS's allocations."""
        return transmissions.streams(len(self._table.allocation_patterns(bs)))
