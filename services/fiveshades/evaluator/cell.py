"""The description of one BS in one joint state, for the live page."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from fiveshades.basics import Bools, Complexes, InputError, Ints, decibels
from fiveshades.model import Method
from fiveshades.model.evaluation import (
    AZIMUTHS_DEG,
    ELEVATIONS_DEG,
    inr,
    radiated_gain,
    strongest_directions_deg,
)
from fiveshades.model.precoding import Beams, BeamWeights
from fiveshades.model.radio import (
    FRAME_SLOTS,
    NO_PATTERN,
    PRIVATE_PART,
    Drop,
    Schedule,
    Transmissions,
    frame_grid,
)
from fiveshades.model.sharing import Terms
from fiveshades.model.snapshot import nulled_ues
from fiveshades.scenario import Scenario, network_of, stations
from fiveshades.wire import Cell, CellPattern, CellUe


class CellState:
    """One BS in one of its operator's patterns, with the other operators in their likeliest.

    Without a `pattern`, it is the likeliest in which the BS transmits.
    """

    def __init__(
        self,
        scenario: Scenario,
        drop: Drop,
        schedules: Sequence[Schedule],
        bs: int,
        pattern: int | None,
    ) -> None:
        self._scenario = scenario
        self._drop = drop
        self._schedules = schedules
        self._bs = bs
        self._network = network_of(scenario)
        self._panel = stations(scenario)[bs].panel
        self._operator = int(self._network.operator[bs])
        self._schedule = schedules[self._operator]
        own_ues = drop.ues_of(self._network, self._operator)
        self._first_ue = own_ues.start
        self._served = self._schedule.patterns & (drop.serving_bs[own_ues] == bs)  # [pattern, ue]
        if pattern is None:
            pattern = int((self._schedule.shares * self._served.any(axis=1)).argmax())
        if pattern >= len(self._served):
            raise InputError(
                f"The operator's patterns are numbered from 0 to {len(self._served) - 1}."
            )
        self._is_private = bool(self._schedule.is_private[pattern])
        self._patterns = [  # by operator
            int((schedule.shares * (schedule.is_private == self._is_private)).argmax())
            for schedule in schedules
        ]
        self._patterns[self._operator] = pattern

    def allocation(self, terms: Terms) -> Ints:
        """Return the state as a batch of one allocation, for `BaseStation.beams_for_patterns`.

        An allocation lists the pattern of the BS's operator, then that of each operator whose
        schedule it gets. If beams follow the satellites' passes, it ends with the pass's middle
        moment.
        """
        operators = [self._operator, *terms.schedule_senders(self._operator)]
        allocation = [self._patterns[operator] for operator in operators]
        if terms.follows_passes:
            allocation.append(self._network.moments // 2)
        return np.array([allocation])

    def transmissions(self, terms: Terms) -> Transmissions:
        """Return one stream for each UE that the BS serves in the state."""
        ues = np.flatnonzero(self._served[self._patterns[self._operator]])
        band_part = PRIVATE_PART if self._is_private else terms.band_plan.part_of(self._operator)
        return Transmissions.one_per_ue(self._bs, band_part, np.zeros_like(ues), ues)

    def describe(
        self,
        epoch: int,
        method: Method,
        channel: Complexes,
        beams: Beams,
        has_rows: Mapping[int, Bools],
    ) -> Cell:
        """Return the BS's radiation, the active UEs that it reaches, and its resource grid.

        The channel is [known UE, UE antenna x prb, antenna]. `has_rows` is as in `nulled_ues`.
        """
        terms = method.terms
        vectors = terms.by_prb(self._bs, beams.vectors)
        chose_xi = bool(BeamWeights.of(beams.choices).xi.any())
        nulled = nulled_ues(method, self._drop, self._bs, has_rows, chose_xi, self._is_private)
        gain_dbi = decibels(radiated_gain(self._panel, vectors))
        return Cell(
            epoch=epoch,
            bs=self._network.bs_names[self._bs],
            pattern=self._patterns[self._operator],
            patterns=[
                CellPattern(share=share, ues=(self._first_ue + np.flatnonzero(served)).tolist())
                for share, served in zip(self._schedule.shares, self._served, strict=True)
            ],
            grid=self._resource_grid(terms).tolist(),
            azimuth_deg=AZIMUTHS_DEG.tolist(),
            elevation_deg=ELEVATIONS_DEG.tolist(),
            gain_dbi=gain_dbi.astype(float).round(1).tolist(),
            ues=self._reached_ues(terms.in_zone(self._is_private), channel, vectors, nulled),
        )

    def _resource_grid(self, terms: Terms) -> Ints:
        """Return the operator's pattern on each resource of a frame: [slot, prb].

        Any private zone lies below the shared one.
        """
        prbs = self._scenario.radio.prbs
        private_prbs = round(self._schedule.private_share * prbs)
        private = self._zone_grid(terms, is_private=True, prbs=private_prbs)
        shared = self._zone_grid(terms, is_private=False, prbs=prbs - private_prbs)
        return np.hstack([private, shared])

    def _zone_grid(self, terms: Terms, *, is_private: bool, prbs: int) -> Ints:
        """Return the part of the resource grid in a zone of so many PRBs."""
        band = terms.in_zone(is_private).band(self._operator)
        first_prb = round(band.start * prbs)
        end_prb = round((band.start + band.share) * prbs)
        grid = np.full((FRAME_SLOTS, prbs), NO_PATTERN)
        if end_prb > first_prb:
            shares = self._schedule.shares * (self._schedule.is_private == is_private)
            grid[:, first_prb:end_prb] = frame_grid(shares, self._network.tdd, end_prb - first_prb)
        return grid

    def _active_in_band(self, terms: Terms) -> Bools:
        """Return which of all operators' UEs are active in the BS's part of the band: [ue]."""
        states = zip(self._schedules, self._patterns, strict=True)
        active = np.concatenate([schedule.patterns[pattern] for schedule, pattern in states])
        operator_of_ue = self._network.operator[self._drop.serving_bs]
        return np.asarray(active & np.isin(operator_of_ue, terms.band(self._operator).operators))

    def _reached_ues(
        self, terms: Terms, channel: Complexes, beams: Complexes, nulled: Bools
    ) -> list[CellUe]:
        """Return the active UEs that have a path from the BS, with the power that each gets."""
        network = self._network
        active = self._active_in_band(terms)
        known = self._drop.known(self._bs)
        is_reached = active[known] & channel.any(axis=(1, 2))
        ues = np.arange(len(active))[known][is_reached]
        channel = channel[is_reached]
        by_antenna = channel.reshape(len(ues), network.ue_antennas, network.prbs, channel.shape[2])
        by_prb = inr(by_antenna, beams, terms.power_w(self._bs), network.noise_w)
        received_db = decibels(by_prb.mean(axis=(1, 2)))
        azimuth_deg, elevation_deg = strongest_directions_deg(self._panel, channel)
        return [
            CellUe(
                ue=ue,
                role=self._role(ue),
                azimuth_deg=azimuth_deg[index],
                elevation_deg=elevation_deg[index],
                received_db=received_db[index],
                nulled=bool(nulled[ue]),
            )
            for index, ue in enumerate(ues)
        ]

    def _role(self, ue: int) -> Literal["served", "own victim", "foreign victim"]:
        serving_bs = self._drop.serving_bs[ue]
        if serving_bs == self._bs:
            return "served"
        is_own = self._network.operator[serving_bs] == self._operator
        return "own victim" if is_own else "foreign victim"
