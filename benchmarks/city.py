"""A city: `tiles` for time and memory as it grows, and `district` for munich-city."""

import argparse
import json
import os
import subprocess
import sys
import tempfile

import numpy as np

from common import peak_gb, print_header, print_row, sampled_memory, stopwatch
from fiveshades.assembly.limits import needed_bytes
from fiveshades.basics import Complexes, Ints, Reals, default_threads
from fiveshades.model.evaluation import DEFAULT_STATES
from fiveshades.model.radio import Drop
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import Channels, make_drop_generator, open_source, path_gains, within_reach
from fiveshades.oracle.drops import PoolChannels
from fiveshades.scenario import Scenario, checked, load_scenario, network_of, with_settings
from fiveshades.simulation import Job, Simulation
from processes import Up, assert_same_result, fiveshades

PARIS = load_scenario()
OPERATORS = 3
BSS_PER_TILE = 9  # of one operator
UES_PER_BS = 10
CITY = {"precoder.engine": "fast", "reach.min_snr_db": -10, "reach.radius_m": 600}
GAIN_BETWEEN_TILES = 10 ** (-30 / 10)
GRIDS = ((1, 1), (2, 5), (4, 10))  # rows and columns of tiles


def tiled_scenario(offsets_m: Reals) -> Scenario:
    """Return Paris with a copy of every site at each offset [tile, xyz]."""
    content = PARIS.model_dump()
    for operator in content["operators"]:
        operator["sites"] = [
            site | {"position_m": (site["position_m"] + offset_m).tolist()}
            for offset_m in offsets_m
            for site in operator["sites"]
        ]
    return with_settings(checked(content), CITY)


class TiledChannels(Channels):
    """Copies of Paris side by side, each with a drop of its own. Links between two are weaker.

    Both BSs and UEs are ordered by operator, and then by tile.
    """

    def __init__(self, rows: int, columns: int) -> None:
        tile_size_m = [np.ptp(PARIS.ues.x_m), np.ptp(PARIS.ues.y_m), 0]
        offsets_m = np.array([(x, y, 0) for x in range(columns) for y in range(rows)]) * tile_size_m
        self.scenario = tiled_scenario(offsets_m)
        self._tiles = len(offsets_m)
        self._paris = make_drop_generator(PARIS, open_source(PARIS))
        by_tile = [
            self._paris.drop(seed).drop.ids.reshape(OPERATORS, -1) for seed in range(self._tiles)
        ]
        self._ue_point = np.stack(by_tile, axis=1).ravel()
        ues = np.arange(len(self._ue_point))
        serving_bs = ues // UES_PER_BS
        self._ue_tile = self._tile_of(serving_bs)
        position_m = self._paris.pool.points_m[self._ue_point] + offsets_m[self._ue_tile]
        self._paris_channels = PoolChannels(
            PARIS,
            self._paris.network,
            self._paris.stations,
            self._paris.pool,
            Drop(0, serving_bs, position_m, self._ue_point),
        )
        network = network_of(self.scenario)
        drop = Drop(0, serving_bs, position_m, ues)
        super().__init__(network, within_reach(self.scenario, network, drop, self._path_gains))

    def _tile_of(self, bs: int | Ints) -> int | Ints:
        return bs // BSS_PER_TILE % self._tiles

    def _bs_in_paris(self, bs: int) -> int:
        operator = bs // (BSS_PER_TILE * self._tiles)
        return operator * BSS_PER_TILE + bs % BSS_PER_TILE

    def _tile_gain(self, bs: int, ues: slice | Ints) -> Reals:
        return np.where(self._ue_tile[ues] == self._tile_of(bs), 1, GAIN_BETWEEN_TILES)

    def _path_gains(self, bs: int, ues: slice | Ints) -> Reals:
        station = self._paris.stations[self._bs_in_paris(bs)]
        gains = path_gains(self._paris.pool, station, self._ue_point[ues])
        return gains * self._tile_gain(bs, ues)

    def at_sounding(self, bs: int, ues: slice | Ints, past: int) -> Complexes:
        """Return the channels of the same BS and points in Paris, weakened between tiles."""
        channel = self._paris_channels.at_sounding(self._bs_in_paris(bs), ues, past)
        channel *= np.sqrt(self._tile_gain(bs, ues), dtype=np.float32)[:, None, None]
        return channel


def measure_tiles(rows: int, columns: int) -> None:
    """Print the row of one drop in S3, with the peak memory of this whole process."""
    channels, drop_s = stopwatch(TiledChannels, rows, columns)
    scenario = channels.scenario
    simulation = Simulation(scenario, channels)
    schedules, schedule_s = stopwatch(lambda: simulation.schedules)
    _, beams_s = stopwatch(simulation.evaluate, [Job(make_policy("S3"))])
    print_row(
        len(channels.network.bs_names),
        f"{np.mean([len(known) for known in channels.drop.reach.known]):.0f}",
        f"{schedule_s:.1f} s",
        f"{max(schedule.proven_gap for schedule in schedules):.1%}",
        f"{drop_s + schedule_s + beams_s:.1f} s",
        f"{peak_gb():.2f} GB",
        f"{needed_bytes(scenario, 'run', DEFAULT_STATES, 1, default_threads()) / 1e9:.1f} GB",
    )


def print_tiles() -> None:
    """Measure each grid in a process of its own, so that it has its own peak of memory."""
    print_header(
        "BSs", "UEs that a BS knows", "Schedules", "Proven gap", "All", "Memory", "Estimated"
    )
    for rows, columns in GRIDS:
        command = [sys.executable, __file__, "tiles", "--grid", str(rows), str(columns)]
        subprocess.run(command, check=True)


def run_district() -> dict[str, dict]:
    """Print the cost of `run` on munich-city, and return its results by shade."""
    fiveshades("trace", "--scenario", "munich-city")
    with sampled_memory() as peak:
        done, seconds = stopwatch(
            fiveshades, "run", "--scenario", "munich-city", "--json", env=dict(os.environ)
        )
    results = {result["shade"]: result for result in json.loads(done.stdout)["results"]}
    gap = max(operator["proven_gap"] for operator in results["S3"]["operators"])
    print(f"`run`: {seconds:.0f} s and {peak.gb:.1f} GB, with a proven gap of {gap:.1%}")
    return results


def result_of(testbed: Up, shade: str) -> dict:
    """Return a shade's result from a testbed. S0 is its first epoch, and includes its start."""
    testbed.wait_ready()
    epoch = 1 if shade == "S0" else testbed.put_shade(shade)
    return testbed.result(epoch, wait=300)


def print_district() -> None:
    """Print each shade's rates on munich-city, and what they cost in the testbed."""
    results = run_district()
    print_header(
        "Shade", "p10", "Median", "Mean", "Exchanged", "In the testbed", "Its memory so far"
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        Up(folder, scenario="munich-city") as testbed,
        sampled_memory(testbed.process.pid) as peak,
    ):
        for shade, result in results.items():
            answer, seconds = stopwatch(result_of, testbed, shade)
            assert_same_result(answer, result)
            print_row(
                shade,
                *(f"{result['rate_mbps'][figure]:.1f}" for figure in ("p10", "median", "mean")),
                f"{result['exchanged_bytes'] / 1e6:.0f} MB",
                f"{seconds:.1f} s",
                f"{peak.gb:.1f} GB",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["tiles", "district"])
    parser.add_argument("--grid", type=int, nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.table == "district":
        print_district()
    elif arguments.grid:
        measure_tiles(*arguments.grid)
    else:
        print_tiles()
