"""One BS in one joint state, for the live page."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints, decibels
from fiveshades.model.evaluation import (
    AZIMUTHS_DEG,
    ELEVATIONS_DEG,
    inr,
    radiated_gain,
    strongest_directions_deg,
)
from fiveshades.model.radio import (
    FRAME_SLOTS,
    Drop,
    Network,
    Schedule,
    Transmissions,
    resource_grid,
)
from fiveshades.model.sharing import Terms
from fiveshades.scenario import Scenario, network_of, stations
from fiveshades.wire import Cell, CellPattern, CellUe


class CellState:
    """One of the BS's operator's patterns, with the other operators in their likeliest."""

    def __init__(
        self,
        scenario: Scenario,
        drop: Drop,
        schedules: Sequence[Schedule],
        bs: int,
        pattern: int | None,
    ) -> None:
        self._scenario, self._drop, self._schedules, self._bs = scenario, drop, schedules, bs
        self._network: Network = network_of(scenario)
        self._operator = int(self._network.operator[bs])
        own, self._schedule = drop.ues_of(self._network, self._operator), schedules[self._operator]
        served = self._schedule.patterns & (drop.serving_bs[own] == bs)
        self._served = [(own.start + np.flatnonzero(row)).tolist() for row in served]
        self._state = [int(schedule.shares.argmax()) for schedule in schedules]
        if pattern is None:
            pattern = int((self._schedule.shares * served.any(axis=1)).argmax())
        if pattern >= len(served):
            raise InputError(f"The operator's patterns are numbered from 0 to {len(served) - 1}.")
        self._state[self._operator] = pattern

    def case(self, terms: Terms) -> Ints:
        """What to ask the precoder for. Any satellite is halfway through its pass."""
        known = terms.watched(self._operator)
        middle = [self._network.moments // 2] * terms.follows_passes
        return np.array([[self._state[operator] for operator in (self._operator, *known)] + middle])

    def transmissions(self, terms: Terms) -> Transmissions:
        """Return the streams that the BS sends in the state."""
        first_ue = self._drop.ues_of(self._network, self._operator).start
        ues = np.array(self._served[self._state[self._operator]], dtype=int) - first_ue
        band_part = terms.band_plan.part_of(self._operator)
        return Transmissions.one_per_ue(self._bs, band_part, np.zeros_like(ues), ues)

    def describe(self, epoch: int, terms: Terms, channel: Complexes, beams: Complexes) -> Cell:
        """The radiation, the active UEs that it reaches, and the resource grid."""
        network, drop, bs = self._network, self._drop, self._bs
        panel, operator = stations(self._scenario)[bs].panel, network.operator[drop.serving_bs]
        active = np.concatenate(
            [s.patterns[p] for s, p in zip(self._schedules, self._state, strict=True)]
        )
        band = terms.band(self._operator)
        active &= np.isin(operator, band.operators)
        shown = active[drop.known(bs)] & channel.any(axis=(1, 2))
        ues, channel = np.arange(len(active))[drop.known(bs)][shown], channel[shown]
        by_antenna = channel.reshape(len(ues), network.ue_antennas, network.prbs, channel.shape[2])
        by_prb = inr(by_antenna, beams, terms.power_w(bs), network.noise_w)
        received_db = decibels(by_prb.mean(axis=(1, 2)))
        azimuth_deg, elevation_deg = strongest_directions_deg(panel, channel)

        grid = np.full((FRAME_SLOTS, self._scenario.radio.prbs), -1)
        low, high = (round(edge * grid.shape[1]) for edge in (band.start, band.start + band.share))
        grid[:, low:high] = resource_grid(self._schedule.shares, FRAME_SLOTS, high - low)
        return Cell(
            epoch=epoch,
            bs=network.bs_names[bs],
            pattern=self._state[self._operator],
            patterns=[
                CellPattern(share=share, ues=served)
                for share, served in zip(self._schedule.shares, self._served, strict=True)
            ],
            grid=grid.tolist(),
            azimuth_deg=AZIMUTHS_DEG.tolist(),
            elevation_deg=ELEVATIONS_DEG.tolist(),
            gain_dbi=decibels(radiated_gain(panel, beams)).astype(float).round(1).tolist(),
            ues=[
                CellUe(
                    ue=ue,
                    role="served"
                    if drop.serving_bs[ue] == bs
                    else "own victim"
                    if operator[ue] == self._operator
                    else "foreign victim",
                    azimuth_deg=azimuth_deg[n],
                    elevation_deg=elevation_deg[n],
                    received_db=received_db[n],
                )
                for n, ue in enumerate(ues)
            ],
        )
