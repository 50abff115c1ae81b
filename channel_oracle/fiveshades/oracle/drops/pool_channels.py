"""The channels of UEs that were on points of a pool at their latest sounding."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.model.kernels import responses
from fiveshades.model.radio import (
    Drop,
    Network,
    arrival_directions,
    frequency_responses,
    polarized_amplitudes,
    unit_vectors,
)
from fiveshades.oracle.drops.channels import Channels
from fiveshades.oracle.drops.reach import within_reach
from fiveshades.oracle.drops.ue_state import UeState, draw_ue_state, motion_warnings
from fiveshades.oracle.incumbents import IncumbentLinks
from fiveshades.oracle.pool import Pool
from fiveshades.scenario import Scenario, Station, prb_offsets_hz


class PoolChannels(Channels):
    """The channels of one drop, summed from a pool's paths. A UE's id is the index of its point.

    `ues` has each UE's building loss, velocity and antennas.
    """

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

    def at_report(self, bs: int, ues: Ints) -> Complexes:
        """Return the propagation `reports.delay_s` before the latest sounding."""
        return self._at_time(bs, ues, -self.scenario.reports.delay_s, self.network.ue_antennas)

    def _states_of(self, ues: slice | Ints) -> list[UeState]:
        return self.ues[ues] if isinstance(ues, slice) else [self.ues[ue] for ue in ues.tolist()]

    def _at_time(
        self, bs: int, ues: slice | Ints, time_s: float, ue_antennas: int, *, in_turn: bool = False
    ) -> Complexes:
        """Return the propagation `time_s` after the latest sounding, with the building loss.

        Its axes are [ue, UE antenna x prb, antenna]. If the UE antennas sound `in_turn`, each PRB
        has only one of them.
        """
        if ue_antennas == 1 and not self.scenario.ues.speed_kmh * time_s:
            channel = self._on_points(bs, ues)
        else:
            channel = self._off_points(bs, ues, time_s, ue_antennas, in_turn)
        for link, state in zip(channel, self._states_of(ues), strict=True):
            if state.loss_db:
                link *= np.float32(10 ** (-state.loss_db / 20))
        return channel

    def _on_points(self, bs: int, ues: slice | Ints) -> Complexes:
        """Return the outdoor channels to one antenna on each UE's point."""
        station = self._stations[bs]
        links = self._pool.masts[station.position_m].at(self.drop.ids[ues])
        return frequency_responses(links.start, links.paths, station.panel, self._offsets_hz)

    def _off_points(
        self, bs: int, ues: slice | Ints, time_s: float, ue_antennas: int, in_turn: bool
    ) -> Complexes:
        """Return the outdoor channels to the antennas of UEs that have moved for `time_s`."""
        station = self._stations[bs]
        states = self._states_of(ues)
        displacements_m = np.array([state.velocity_mps for state in states]) * time_s
        links = self._pool.masts[station.position_m].after_move(
            self.drop.ids[ues], displacements_m, self.scenario.radio.carrier_hz
        )
        paths = links.paths
        elements_m = np.repeat(
            [state.elements_m[:ue_antennas] for state in states], np.diff(links.start), axis=0
        )
        # A path reaches each UE antenna this much before the first one: [path, UE antenna].
        lead_m = np.vecdot(elements_m, arrival_directions(paths)[:, None])
        departures = unit_vectors(paths.zenith_rad, paths.azimuth_rad)[0]
        ue_polarization = states[0].polarization[:ue_antennas]
        return responses(
            start=links.start,
            amplitude=polarized_amplitudes(paths, station.panel)[:, ue_polarization],
            delay_s=paths.delay_s,
            phase_steps=station.panel.phase_steps(departures @ station.panel.axes.T),
            lead=lead_m / self.network.wavelength_m,
            offsets_hz=self._offsets_hz,
            shape=self.network.array_shapes[bs],
            element_of_prb=self.network.sounding_antenna if in_turn else None,
        )
