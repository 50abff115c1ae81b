"""Drops, true channels and soundings, made on demand from a pool and a seed."""

from typing import Protocol

import numpy as np

from fiveshades.model._antenna import frequency_response, path_amplitudes
from fiveshades.model._arrays import Complexes, Ints, Reals
from fiveshades.model._errors import InputError
from fiveshades.model._network import Drop
from fiveshades.model._seeds import Stream, generator
from fiveshades.model._sounding import error_variance, sound
from fiveshades.oracle._pool import Pool
from fiveshades.scenario._layout import Station, network_of, prb_offsets_hz, stations
from fiveshades.scenario._schema import Scenario


def path_gains(pool: Pool, station: Station) -> Reals:
    """Power gain from one element of a BS to each point, summed over paths: [point]."""
    mast = pool.masts[station.position_m]
    point = np.repeat(np.arange(len(pool.points_m)), np.diff(mast.start))
    power = np.abs(path_amplitudes(mast.paths, station.panel)) ** 2
    return np.bincount(point, power, len(pool.points_m)).astype(float)


class World:
    """A scenario with its paths."""

    def __init__(self, scenario: Scenario, pool: Pool) -> None:
        self.scenario, self.pool = scenario, pool
        self.network, self.stations = network_of(scenario), stations(scenario)
        self._offsets_hz = prb_offsets_hz(scenario.radio)
        self.candidates = self._find_candidates()

    def _find_candidates(self) -> list[Ints]:
        """For each BS, the covered points where it is the strongest of its operator."""
        gain = np.array([path_gains(self.pool, station) for station in self.stations])
        covered = gain >= 10 ** (self.scenario.ues.min_path_gain_db / 10)
        candidates: list[Ints] = []
        for operator in self.network.operators:
            own = self.network.stations_of(operator)
            strongest = np.argmax(gain[own] * self.network.power_w[own, None], axis=0)
            candidates += [np.flatnonzero((strongest == n) & covered[b]) for n, b in enumerate(own)]
        return candidates

    def drop(self, seed: int) -> "DroppedWorld":
        """Draw each sector's UEs from the points that no other sector has taken."""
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
        serving_bs = np.repeat(np.arange(len(by_bs)), [len(points) for points in by_bs])
        for operator, name in enumerate(self.network.operator_names):
            if operator not in self.network.operator[serving_bs]:
                raise InputError(
                    f"Operator {name} covers no free point of the area. Check that its sites stand "
                    "above the roofs, lower ues.min_path_gain_db or raise tracing.pool_points."
                )
        points = np.concatenate(by_bs)
        drop = Drop(seed, serving_bs, self.pool.points_m[points], warnings)
        return DroppedWorld(self, drop, points)

    def channel(self, bs: int, point: int) -> Complexes:
        """The true channel of one link: [prb, antenna]."""
        station = self.stations[bs]
        paths = self.pool.masts[station.position_m].toward(point)
        return frequency_response(paths, station.panel, self._offsets_hz)

    def sounding_variance(self, *, foreign: bool) -> float:
        """The variance of a link's estimation error."""
        sounding = self.scenario.sounding
        pilot_w = sounding.power_mw / 1000 / self.scenario.radio.prbs
        penalty = 10 ** (sounding.foreign_penalty_db / 10) if foreign else 1
        return float(penalty * error_variance(self.network.noise_w, pilot_w, sounding.repetitions))


class Channels(Protocol):
    """The channels of one drop, a BS at a time: all of them may not fit in memory."""

    drop: Drop

    def links(self, bs: int, ues: slice) -> tuple[Complexes, Complexes]:
        """True channels and their estimates, each [ue, prb, antenna]."""

    def true(self, bs: int, ues: slice) -> Complexes:
        """True channels alone."""


class DroppedWorld:
    """The `Channels` of UEs that stand on points of a pool."""

    def __init__(self, world: World, drop: Drop, points: Ints) -> None:
        self._world, self.drop, self._points = world, drop, points

    def true(self, bs: int, ues: slice) -> Complexes:
        """True channels: [ue, prb, antenna]."""
        return np.array([self._world.channel(bs, point) for point in self._points[ues]])

    def links(self, bs: int, ues: slice) -> tuple[Complexes, Complexes]:
        """True channels and estimates. A link's error is the same however often it is asked for."""
        operator = self._world.network.operator
        channel = self.true(bs, ues)
        estimate = np.empty_like(channel)
        for n, (point, serving) in enumerate(
            zip(self._points[ues], self.drop.serving_bs[ues], strict=True)
        ):
            variance = self._world.sounding_variance(foreign=operator[serving] != operator[bs])
            rng = generator(self.drop.seed, Stream.SOUNDING, bs, int(point))
            estimate[n] = sound(channel[n], variance, rng)
        return channel, estimate
