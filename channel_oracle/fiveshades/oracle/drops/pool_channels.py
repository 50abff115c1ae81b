"""The channels of UEs that were on points of a pool at their latest sounding."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals, Recent
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.model.kernels import responses
from fiveshades.model.radio import (
    Drop,
    Network,
    arrival_directions,
    departures,
    frequency_responses,
)
from fiveshades.oracle.drops.channels import Channels
from fiveshades.oracle.drops.reach import within_reach
from fiveshades.oracle.drops.ue_state import UeState, draw_ue_state, motion_warnings
from fiveshades.oracle.incumbents import IncumbentLinks
from fiveshades.oracle.mast_paths import MastPaths
from fiveshades.oracle.pool import Pool
from fiveshades.scenario import Position, Scenario, Station, prb_offsets_hz


class _Arrivals(NamedTuple):
    """The paths from one mast to the antennas of some UEs, which all its sectors share."""

    links: MastPaths
    lead: Reals  # [path, UE antenna]: the wavelengths by which it is shorter than to the first


class PoolChannels(Channels):
    """The channels of one drop, summed from a pool's paths. A UE's id is the index of its point.

    `ues` has each UE's building loss, velocity and antennas.
    """

    makes_new_arrays = True

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        stations: Sequence[Station],
        pool: Pool,
        drop: Drop,
    ) -> None:
        self.scenario = scenario
        self._stations = stations
        self._pool = pool
        self._offsets_hz = prb_offsets_hz(scenario.radio)
        self._recent_arrivals = Recent(2 * len(network.operators) * network.history)
        self._incumbent_links = IncumbentLinks(scenario, network, pool.incumbents)
        self.ues = [
            draw_ue_state(scenario, drop.seed, point, pool.is_indoors)
            for point in drop.ids.tolist()
        ]
        speed_mps = np.linalg.norm([ue.velocity_mps for ue in self.ues], axis=1)
        warnings = (*drop.warnings, *motion_warnings(scenario, speed_mps.max()))
        super().__init__(network, replace(drop, speed_mps=speed_mps, warnings=warnings))
        self.drop = within_reach(scenario, network, self.drop, self.link_gains, self.wall_gains())

    def link_gains(self, bs: int, ues: Ints) -> Reals:
        """Return the summed power of the paths from one chain of a BS to some UEs' points: [ue]."""
        station = self._stations[bs]
        return self._pool.masts[station.position_m].gains(station.panel, self.drop.ids[ues])

    def wall_gains(self) -> Reals:
        """Return the share of the power that passes each UE's building: [ue]."""
        return np.array([10 ** (-ue.loss_db / 10) for ue in self.ues])

    def gain_maps(self, bs: int) -> list[IncumbentGainMap]:
        """Return the BS's gain map toward each incumbent."""
        return self._incumbent_links.gain_maps(bs)

    def to_incumbents(self, bs: int) -> list[Complexes]:
        """Return the BS's true channel to each incumbent: [moment, frequency, antenna]."""
        return self._incumbent_links.channels(self.drop.seed, bs)

    def at_sounding(self, bs: int, ues: slice | Ints, past: int) -> Complexes:
        """Return the propagation `past` periods before the latest sounding: [ue, prb, antenna]."""
        sounding = self.scenario.sounding
        time_s = -past * (sounding.period_s or sounding.age_s)
        sounded_antennas = self.network.sounded_antennas
        return self._at_time(bs, ues, time_s, sounded_antennas, in_turn=sounded_antennas > 1)

    def at_transmission(self, bs: int, ues: slice | Ints) -> Complexes | None:
        """Return the propagation once the sounding has aged, or None if nothing differs then."""
        ue_settings = self.scenario.ues
        age_s = self.scenario.sounding.age_s
        if ue_settings.antennas == 1 and not ue_settings.speed_kmh * age_s:
            return None
        return self._at_time(bs, ues, age_s, ue_settings.antennas)

    def at_report(self, bs: int, ues: Ints, prbs: Bools) -> Complexes:
        """Return the propagation on some PRBs, `reports.delay_s` before the latest sounding."""
        time_s = -self.scenario.reports.delay_s
        return self._at_time(bs, ues, time_s, self.network.ue_antennas, prbs=prbs)

    def _states_of(self, ues: slice | Ints) -> list[UeState]:
        return self.ues[ues] if isinstance(ues, slice) else [self.ues[ue] for ue in ues.tolist()]

    def _at_time(
        self,
        bs: int,
        ues: slice | Ints,
        time_s: float,
        ue_antennas: int,
        *,
        in_turn: bool = False,
        prbs: Bools | slice = slice(None),
    ) -> Complexes:
        """Return the propagation `time_s` after the latest sounding, with the building loss.

        Its axes are [ue, UE antenna x prb, antenna]. If the UE antennas sound `in_turn`, each PRB
        has only one of them.
        """
        station = self._stations[bs]
        points = self.drop.ids[ues]
        offsets_hz = self._offsets_hz[prbs]
        if ue_antennas == 1 and not self.scenario.ues.speed_kmh * time_s:
            links = self._pool.masts[station.position_m].at(points)
            channel = frequency_responses(links.start, links.paths, station.panel, offsets_hz)
        else:
            key = station.position_m, points.tobytes(), time_s, ue_antennas
            arrivals = self._recent_arrivals(
                key, partial(self._arrivals, station.position_m, ues, time_s, ue_antennas)
            )
            channel = self._off_points(bs, arrivals, offsets_hz, in_turn)
        for link, state in zip(channel, self._states_of(ues), strict=True):
            if state.loss_db:
                link *= np.float32(10 ** (-state.loss_db / 20))
        return channel

    def _arrivals(
        self, mast: Position, ues: slice | Ints, time_s: float, ue_antennas: int
    ) -> _Arrivals:
        """Return the outdoor paths from a mast to UEs that have moved for `time_s`."""
        states = self._states_of(ues)
        displacements_m = np.reshape([state.velocity_mps for state in states], (-1, 3)) * time_s
        links = self._pool.masts[mast].after_move(
            self.drop.ids[ues], displacements_m, self.scenario.radio.carrier_hz
        )
        elements_m = np.reshape(
            [state.elements_m[:ue_antennas] for state in states], (-1, ue_antennas, 3)
        )
        by_path_m = elements_m.repeat(np.diff(links.start), axis=0)
        lead_m = np.vecdot(by_path_m, arrival_directions(links.paths)[:, None])
        return _Arrivals(links, lead_m / self.network.wavelength_m)

    def _off_points(
        self, bs: int, arrivals: _Arrivals, offsets_hz: Reals, in_turn: bool
    ) -> Complexes:
        """Return the channels from a BS along its mast's paths."""
        panel = self._stations[bs].panel
        links, lead = arrivals
        local, amplitude = departures(links.paths, panel, links.start.tolist())
        return responses(
            start=links.start,
            amplitude=amplitude[:, self.ues[0].polarization[: lead.shape[1]]],
            delay_s=links.paths.delay_s,
            phase_steps=panel.phase_steps(local),
            lead=lead,
            offsets_hz=offsets_hz,
            shape=self.network.array_shapes[bs],
            element_of_prb=self.network.sounding_antenna if in_turn else None,
        )
