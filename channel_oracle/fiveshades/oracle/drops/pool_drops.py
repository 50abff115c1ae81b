"""Drawing drops of UEs from a pool's points."""

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints, Reals
from fiveshades.model.radio import Drop, RandomStream, frequency_response, generator
from fiveshades.oracle.drops.channels import Channels
from fiveshades.oracle.drops.pool_channels import PoolChannels
from fiveshades.oracle.drops.turnover import UeTurnover
from fiveshades.oracle.incumbents import incumbent_warnings
from fiveshades.oracle.pool import Pool
from fiveshades.scenario import Scenario, Station, network_of, prb_offsets_hz, stations


def path_gains(pool: Pool, station: Station, points: Ints | None = None) -> Reals:
    """Return the power gain from one element of a BS to some of the pool's points, or to all."""
    return pool.masts[station.position_m].gains(station.panel, points)


class DropGenerator:
    """A generator of a scenario's drops, which puts UEs on the points of a pool.

    `candidates[bs]` are the points that a BS may serve: those that it covers, and where it is the
    strongest of its operator's.
    """

    def __init__(self, scenario: Scenario, pool: Pool) -> None:
        self.scenario = scenario
        self.pool = pool
        self.network = network_of(scenario)
        self.stations = stations(scenario)
        self._offsets_hz = prb_offsets_hz(scenario.radio)
        self.candidates = self._find_candidates()
        self._incumbent_warnings = incumbent_warnings(scenario, pool.incumbents)
        self._last_turnover: UeTurnover | None = None  # kept, so that its steps are not replayed

    def drop(self, seed: int, turnover: int = 0) -> Channels:
        """Return the channels of a seed's drop, after `turnover` UEs have left and as many come."""
        points_by_bs = self._draw_points(seed)
        warnings = (
            *self._short_sector_warnings(points_by_bs),
            *self.pool.provenance.get("warnings", ()),
            *self._incumbent_warnings,
        )
        loads = [len(points) for points in points_by_bs]
        serving_bs: Ints = np.repeat(np.arange(len(loads)), loads)
        self._check_coverage(serving_bs)
        points = np.concatenate(points_by_bs)
        if turnover:
            serving_bs, points = self._after_turnover(seed, turnover, serving_bs, points)
        drop = Drop(seed, serving_bs, self.pool.points_m[points], points, warnings)
        return PoolChannels(self.scenario, self.network, self.stations, self.pool, drop)

    def channel(self, bs: int, point: int) -> Complexes:
        """Return the channel from a BS to an isotropic antenna on a point: [prb, antenna]."""
        station = self.stations[bs]
        paths = self.pool.masts[station.position_m].toward(point)
        return frequency_response(paths, station.panel, self._offsets_hz)

    def _find_candidates(self) -> list[Ints]:
        """Return for each BS the covered points where it is the strongest of its operator's."""
        min_gain = 10 ** (self.scenario.ues.min_path_gain_db / 10)
        candidates: list[Ints] = []
        for operator in self.network.operators:
            operator_stations = self.network.stations_of(operator)
            strongest_w = np.zeros(len(self.pool.points_m))
            best_server = np.full(len(strongest_w), -1)  # which stays -1 without coverage
            for bs in operator_stations:
                station = self.stations[bs]
                points, gain = self.pool.masts[station.position_m].listed_gains(station.panel)
                received_w = gain * self.network.power_w[bs]
                is_stronger = received_w > strongest_w[points]
                strongest_w[points[is_stronger]] = received_w[is_stronger]
                best_server[points[is_stronger]] = np.where(gain[is_stronger] >= min_gain, bs, -1)
            candidates += [np.flatnonzero(best_server == bs) for bs in operator_stations]
        return candidates

    def _draw_points(self, seed: int) -> list[Ints]:
        """Return the points of each BS's UEs. No two UEs share a point."""
        rng = generator(seed, RandomStream.DROP)
        is_free = np.ones(len(self.pool.points_m), dtype=bool)
        chosen: dict[int, Ints] = {}
        # Sectors with few candidate points go first, so that other sectors do not take them.
        for bs in sorted(range(len(self.stations)), key=lambda bs: len(self.candidates[bs])):
            free_points = self.candidates[bs][is_free[self.candidates[bs]]]
            chosen[bs] = rng.permutation(free_points)[: self.stations[bs].ues]
            is_free[chosen[bs]] = False
        return [chosen[bs] for bs in range(len(self.stations))]

    def _short_sector_warnings(self, points_by_bs: list[Ints]) -> list[str]:
        return [
            f"{station.name} has {len(points)} of {station.ues} UEs: it is the strongest sector "
            "at too few points. Raise tracing.pool_points, widen the area or turn the sector."
            for station, points in zip(self.stations, points_by_bs, strict=True)
            if len(points) < station.ues
        ]

    def _check_coverage(self, serving_bs: Ints) -> None:
        """Refuse a drop in which an operator has no UE."""
        for operator, name in enumerate(self.network.operator_names):
            if operator not in self.network.operator[serving_bs]:
                raise InputError(
                    f"Operator {name} covers no free point of the area. Check that its sites stand "
                    "above the roofs, lower ues.min_path_gain_db or raise tracing.pool_points."
                )

    def _after_turnover(
        self, seed: int, steps: int, serving_bs: Ints, points: Ints
    ) -> tuple[Ints, Ints]:
        """Return each UE's BS and point after some steps of turnover from those given."""
        turnover = self._last_turnover
        if not turnover or turnover.seed != seed or turnover.steps_done > steps:
            turnover = UeTurnover(seed, self.network, self.candidates, serving_bs, points)
            self._last_turnover = turnover
        return turnover.after(steps)
