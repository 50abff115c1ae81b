"""From the incumbents' pools to what a BS's map shows, and to one drop's true channels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.incumbents import MOMENTS, IncumbentGainMap
from fiveshades.model.radio import (
    Network,
    Paths,
    Stream,
    arrival_directions,
    calibration_errors,
    frequency_responses,
    generator,
    path_amplitudes,
    unit_vectors,
)
from fiveshades.oracle.incumbents.places import true_count
from fiveshades.oracle.pool import Pool
from fiveshades.scenario import Aerial, Incumbent, Scenario, digest, direction_of, stations


def _off_axis_deg(paths: Paths, axis: Reals) -> Reals:
    return np.degrees(np.arccos(np.clip(arrival_directions(paths) @ axis, -1, 1)))


def worst_sensitivity(scenario: Scenario, one: Incumbent, paths: Paths) -> Reals:
    """`Aerial.sensitivity` [path], with the dish turned toward each as far as its error allows."""
    aerial = Aerial(one, scenario.radio.carrier_hz)
    nearest_deg = _off_axis_deg(paths, direction_of(one)) - aerial.error_deg
    return aerial.sensitivity(np.maximum(nearest_deg, 0))


def _true_axis(one: Incumbent, error_deg: float, rng: np.random.Generator) -> Reals:
    """Drawn evenly from the cone about the registered one."""
    registered, side = direction_of(one), rng.normal(size=3)
    side -= registered * (side @ registered)
    cosine = rng.uniform(np.cos(np.radians(error_deg)), 1)
    return np.asarray(cosine * registered + np.sqrt(1 - cosine**2) * side / np.linalg.norm(side))


class Surroundings:
    """`pools` are those of the scenario's incumbents."""

    def __init__(self, scenario: Scenario, network: Network, pools: Sequence[Pool]) -> None:
        self._scenario, self._network, self._stations = scenario, network, stations(scenario)
        self._pools = list(zip(scenario.incumbents, pools, strict=True))

    def sights(self, bs: int) -> list[IncumbentGainMap]:
        """What the BS's operator can trace for itself. It is the same in every drop."""
        station, sights = self._stations[bs], []
        for one, pool in self._pools:
            views = np.arange(len(pool.points_m) - true_count(one))
            links = pool.masts[station.position_m].at(views)
            paths = links.paths
            local = unit_vectors(paths.zenith_rad, paths.azimuth_rad)[0] @ station.panel.axes.T
            gain = np.abs(path_amplitudes(paths, station.panel)) ** 2 / self._scenario.radio.prb_hz
            gain *= worst_sensitivity(self._scenario, one, paths)
            sights.append(
                IncumbentGainMap(links.start, local[:, 1:], gain, MOMENTS if one.tle else 1)
            )
        return sights

    def channels(self, seed: int, bs: int) -> list[Complexes]:
        """Each one's [moment, frequency, antenna]. |h^H w|^2 is its I/N for 1 W in every PRB."""
        network, station, radio = self._network, self._stations[bs], self._scenario.radio
        registered, channels = (
            network.register.incumbents if network.register else (),
            list[Complexes](),
        )
        for (one, pool), entry in zip(self._pools, registered, strict=True):
            # By its name, so that it stays where it is when others come and go.
            rng = generator(seed, Stream.INCUMBENTS, int(digest(one.name)[:8], 16))
            places = np.arange(len(pool.points_m))[-true_count(one) :]
            links = pool.masts[station.position_m].at(places if one.tle else rng.choice(places, 1))
            aerial = Aerial(one, radio.carrier_hz)
            off_axis_deg = _off_axis_deg(links.paths, _true_axis(one, aerial.error_deg, rng))
            amplitude = np.sqrt(aerial.sensitivity(off_axis_deg) / radio.prb_hz)
            paths = replace(links.paths, gain=links.paths.gain * amplitude[:, None])
            offsets_hz = (entry.frequencies() - 0.5) * network.bandwidth_hz
            channel = frequency_responses(links.start, paths, station.panel, offsets_hz)
            channels.append(channel * calibration_errors(network, seed, bs))
        return channels
