"""Drops, true channels and soundings, made on demand from a pool and a seed."""

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints, Reals
from fiveshades.model.radio import (
    Drop,
    Stream,
    frequency_response,
    generator,
)
from fiveshades.oracle.channels import Channels
from fiveshades.oracle.dropped import UmaDropGenerator
from fiveshades.oracle.incumbents import incumbent_warnings
from fiveshades.oracle.pool import Pool
from fiveshades.oracle.turnover import UeTurnover
from fiveshades.scenario import Scenario, Station, network_of, prb_offsets_hz, stations


def path_gains(pool: Pool, station: Station, points: Ints | None = None) -> Reals:
    """From one element of a BS to some of the pool's points, or to all: [point]."""
    return pool.masts[station.position_m].gains(station.panel, points)


class DropGenerator:
    """A scenario with its paths."""

    def __init__(self, scenario: Scenario, pool: Pool) -> None:
        self.scenario, self.pool = scenario, pool
        self.network, self.stations = network_of(scenario), stations(scenario)
        self._offsets_hz = prb_offsets_hz(scenario.radio)
        self.candidates = self._find_candidates()
        self._of_incumbents = incumbent_warnings(scenario, pool.incumbents)
        self._crowd: UeTurnover | None = None  # the last one, so that its history is not replayed

    def _find_candidates(self) -> list[Ints]:
        """For each BS, the covered points where it is the strongest of its operator."""
        least_gain = 10 ** (self.scenario.ues.min_path_gain_db / 10)
        candidates: list[Ints] = []
        for operator in self.network.operators:
            own = self.network.stations_of(operator)
            strongest_w = np.zeros(len(self.pool.points_m))
            server = np.full(len(strongest_w), -1)
            for bs in own:
                station = self.stations[bs]
                points, gain = self.pool.masts[station.position_m].listed_gains(station.panel)
                power_w = gain * self.network.power_w[bs]
                wins = power_w > strongest_w[points]
                strongest_w[points[wins]] = power_w[wins]
                server[points[wins]] = np.where(gain[wins] >= least_gain, bs, -1)
            candidates += [np.flatnonzero(server == bs) for bs in own]
        return candidates

    def drop(self, seed: int, turnover: int = 0) -> Channels:
        """Draw each sector's UEs from free points. Then `turnover` UEs leave, and as many come."""
        rng = generator(seed, Stream.DROP)
        free = np.ones(len(self.pool.points_m), dtype=bool)
        chosen: dict[int, Ints] = {}
        # Sectors with few candidates go first, so that others do not take those.
        for bs in sorted(range(len(self.stations)), key=lambda bs: len(self.candidates[bs])):
            points = self.candidates[bs][free[self.candidates[bs]]]
            chosen[bs] = rng.permutation(points)[: self.stations[bs].ues]
            free[chosen[bs]] = False
        by_bs = [chosen[bs] for bs in range(len(self.stations))]
        warnings = tuple(
            f"{station.name} has {len(points)} of {station.ues} UEs: it is the strongest sector "
            "at too few points. Raise tracing.pool_points, widen the area or turn the sector."
            for station, points in zip(self.stations, by_bs, strict=True)
            if len(points) < station.ues
        )
        warnings += tuple(self.pool.provenance.get("warnings", ()))
        warnings += tuple(self._of_incumbents)
        serving_bs: Ints = np.repeat(np.arange(len(by_bs)), [len(points) for points in by_bs])
        for operator, name in enumerate(self.network.operator_names):
            if operator not in self.network.operator[serving_bs]:
                raise InputError(
                    f"Operator {name} covers no free point of the area. Check that its sites stand "
                    "above the roofs, lower ues.min_path_gain_db or raise tracing.pool_points."
                )
        points = np.concatenate(by_bs)
        if turnover:
            if not self._crowd or self._crowd.seed != seed or self._crowd.turnover > turnover:
                self._crowd = UeTurnover(seed, self.network, self.candidates, serving_bs, points)
            serving_bs, points = self._crowd.after(turnover)
        drop = Drop(seed, serving_bs, self.pool.points_m[points], points, warnings)
        return UmaDropGenerator(self.scenario, self.network, self.stations, self.pool, drop)

    def channel(self, bs: int, point: int) -> Complexes:
        """To an isotropic antenna on a point: [prb, antenna]."""
        station = self.stations[bs]
        paths = self.pool.masts[station.position_m].toward(point)
        return frequency_response(paths, station.panel, self._offsets_hz)
