"""From the incumbents' pools to a BS's gain maps, and to one drop's true channels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.incumbents import MOMENTS, IncumbentGainMap
from fiveshades.model.radio import (
    Network,
    Paths,
    RandomStream,
    arrival_directions,
    calibration_errors,
    frequency_responses,
    generator,
    path_amplitudes,
    unit_vectors,
)
from fiveshades.oracle.incumbents.points import true_position_count
from fiveshades.oracle.mast_paths import MastPaths
from fiveshades.oracle.pool import Pool
from fiveshades.scenario import (
    Incumbent,
    IncumbentAntenna,
    Scenario,
    digest,
    direction_of,
    stations,
)


class IncumbentLinks:
    """The links from the BSs to a scenario's incumbents. `pools` has one for each incumbent."""

    def __init__(self, scenario: Scenario, network: Network, pools: Sequence[Pool]) -> None:
        self._scenario = scenario
        self._network = network
        self._stations = stations(scenario)
        self._pools = list(zip(scenario.incumbents, pools, strict=True))

    def gain_maps(self, bs: int) -> list[IncumbentGainMap]:
        """Return the BS's gain map toward each incumbent, which is the same in every drop.

        It has the paths to the views, and none to the true positions (see `points`).
        """
        station = self._stations[bs]
        gain_maps = []
        for incumbent, pool in self._pools:
            views = np.arange(len(pool.points_m) - true_position_count(incumbent))
            links = pool.masts[station.position_m].at(views)
            paths = links.paths
            departures = unit_vectors(paths.zenith_rad, paths.azimuth_rad)[0]
            left_and_up = station.panel.phase_steps(departures @ station.panel.axes.T)
            gain = np.abs(path_amplitudes(paths, station.panel)) ** 2 / self._scenario.radio.prb_hz
            gain *= worst_sensitivity(self._scenario, incumbent, paths)
            moments = MOMENTS if incumbent.tle else 1  # a TLE gives a satellite's orbit
            gain_maps.append(IncumbentGainMap(links.start, left_and_up, gain, moments))
        return gain_maps

    def channels(self, seed: int, bs: int) -> list[Complexes]:
        """Return the BS's true channel h to each incumbent: [moment, frequency, antenna].

        It is scaled so that |h^H w|^2 is the incumbent's I/N for a beam w with 1 W in every PRB.
        Each polarization's chains have the channel of vertical ones, and count by themselves.
        """
        network = self._network
        panel = self._stations[bs].panel
        records = network.incumbent_database.incumbents if network.incumbent_database else ()
        channels: list[Complexes] = []
        for (incumbent, pool), record in zip(self._pools, records, strict=True):
            links = self._true_paths(seed, bs, incumbent, pool)
            offsets_hz = (record.frequencies() - 0.5) * network.bandwidth_hz
            channel = frequency_responses(links.start, links.paths, panel.vertical, offsets_hz)
            channel = np.tile(channel, panel.polarizations)
            channels.append(channel * calibration_errors(network, seed, bs))
        return channels

    def _true_paths(self, seed: int, bs: int, incumbent: Incumbent, pool: Pool) -> MastPaths:
        """Draw an incumbent's position and pointing, and return the paths through its antenna."""
        radio = self._scenario.radio
        # The name is the key, so that an incumbent stays where it is when others come and go.
        rng = generator(seed, RandomStream.INCUMBENTS, int(digest(incumbent.name)[:8], 16))
        points = np.arange(len(pool.points_m))[-true_position_count(incumbent) :]
        if not incumbent.tle:
            points = rng.choice(points, 1)
        links = pool.masts[self._stations[bs].position_m].at(points)
        antenna = IncumbentAntenna(incumbent, radio.carrier_hz)
        boresight = _draw_boresight(incumbent, antenna.error_deg, rng)
        sensitivity = antenna.sensitivity(_off_axis_deg(links.paths, boresight))
        amplitude = np.sqrt(sensitivity / radio.prb_hz)
        paths = replace(links.paths, gain=links.paths.gain * amplitude[:, None])
        return MastPaths(links.start, paths)


def worst_sensitivity(scenario: Scenario, incumbent: Incumbent, paths: Paths) -> Reals:
    """Return the receiver's G / (k T L) for each path, at its worst pointing error: [path].

    That is the I/N for each W/Hz that an isotropic antenna would receive.
    """
    antenna = IncumbentAntenna(incumbent, scenario.radio.carrier_hz)
    nearest_deg = _off_axis_deg(paths, direction_of(incumbent)) - antenna.error_deg
    return antenna.sensitivity(np.maximum(nearest_deg, 0))


def _off_axis_deg(paths: Paths, boresight: Reals) -> Reals:
    return np.degrees(np.arccos(np.clip(arrival_directions(paths) @ boresight, -1, 1)))


def _draw_boresight(incumbent: Incumbent, error_deg: float, rng: np.random.Generator) -> Reals:
    """Return a unit vector, uniform in the cone of `error_deg` about the registered boresight."""
    registered = direction_of(incumbent)
    sideways = rng.normal(size=3)
    sideways -= registered * (sideways @ registered)
    cosine = rng.uniform(np.cos(np.radians(error_deg)), 1)
    sine = np.sqrt(1 - cosine**2)
    return np.asarray(cosine * registered + sine * sideways / np.linalg.norm(sideways))
