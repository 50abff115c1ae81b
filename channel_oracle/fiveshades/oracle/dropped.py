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
    path_amplitudes,
    unit_vectors,
)
from fiveshades.oracle.channels import Channels
from fiveshades.oracle.incumbents import Surroundings
from fiveshades.oracle.pool import Pool
from fiveshades.oracle.reach import within_reach
from fiveshades.oracle.ue_state import UeState, circumstances, motion_warnings
from fiveshades.scenario import Scenario, Station, prb_offsets_hz


class UmaDropGenerator(Channels):
    """A UE's id is its point."""

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        stations: Sequence[Station],
        pool: Pool,
        drop: Drop,
    ) -> None:
        self.scenario, self._stations, self._pool = scenario, stations, pool
        self._offsets_hz = prb_offsets_hz(scenario.radio)
        self._surroundings = Surroundings(scenario, network, pool.incumbents)
        self.ues = [circumstances(scenario, drop.seed, point) for point in drop.ids.tolist()]
        speed_mps = np.linalg.norm([ue.velocity_mps for ue in self.ues], axis=1)
        warnings = (*drop.warnings, *motion_warnings(scenario, speed_mps.max()))
        drop = replace(drop, speed_mps=speed_mps, warnings=warnings)

        def gains_at(bs: int, ues: Ints) -> Reals:
            return pool.masts[stations[bs].position_m].gains(stations[bs].panel, drop.ids[ues])

        walls = np.array([10 ** (-ue.loss_db / 10) for ue in self.ues])
        super().__init__(network, within_reach(scenario, network, drop, gains_at, walls))

    def sights(self, bs: int) -> list[IncumbentGainMap]:
        return self._surroundings.sights(bs)

    def to_incumbents(self, bs: int) -> list[Complexes]:
        return self._surroundings.channels(self.drop.seed, bs)

    def _circumstances(self, ues: slice | Ints) -> list[UeState]:
        return self.ues[ues] if isinstance(ues, slice) else [self.ues[ue] for ue in ues.tolist()]

    def _on_points(self, bs: int, ues: slice | Ints) -> Complexes:
        station = self._stations[bs]
        links = self._pool.masts[station.position_m].at(self.drop.ids[ues])
        return frequency_responses(links.start, links.paths, station.panel, self._offsets_hz)

    def _near_points(self, bs: int, ues: slice | Ints, time_s: float, antennas: int) -> Complexes:
        station, points, own = self._stations[bs], self.drop.ids[ues], self._circumstances(ues)
        mast, carrier_hz = self._pool.masts[station.position_m], self.scenario.radio.carrier_hz
        near = mast.near(points, np.array([ue.velocity_mps for ue in own]) * time_s, carrier_hz)
        paths, counts = near.paths, np.diff(near.start)
        elements_m = np.repeat([ue.elements_m[:antennas] for ue in own], counts, axis=0)
        nearer_m = np.vecdot(elements_m, arrival_directions(paths)[:, None])
        return responses(
            start=near.start,
            amplitude=path_amplitudes(paths, station.panel),
            delay_s=paths.delay_s,
            local=unit_vectors(paths.zenith_rad, paths.azimuth_rad)[0] @ station.panel.axes.T,
            lead=nearer_m / self.network.wavelength_m,
            offsets_hz=self._offsets_hz,
            shape=self.network.array_shapes[bs],
        )

    def _at(self, bs: int, ues: slice | Ints, time_s: float, antennas: int) -> Complexes:
        """At a time after the latest sounding: [ue, UE antenna x prb, antenna]."""
        if antennas == 1 and not self.scenario.ues.speed_kmh * time_s:
            channel = self._on_points(bs, ues)
        else:
            channel = self._near_points(bs, ues, time_s, antennas)
        for link, ue in zip(channel, self._circumstances(ues), strict=True):
            if ue.loss_db:
                link *= np.float32(10 ** (-ue.loss_db / 20))
        return channel

    def at_sounding(self, bs: int, ues: slice | Ints, past: int) -> Complexes:
        sounding = self.scenario.sounding
        return self._at(bs, ues, -past * (sounding.period_s or sounding.age_s), 1)

    def at_transmission(self, bs: int, ues: slice | Ints) -> Complexes | None:
        settings, age_s = self.scenario.ues, self.scenario.sounding.age_s
        if settings.antennas == 1 and not settings.speed_kmh * age_s:
            return None
        return self._at(bs, ues, age_s, settings.antennas)
