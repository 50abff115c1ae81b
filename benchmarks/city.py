"""A city: `tiles` for time and memory as it grows, and `district` for munich-city.

`tiles release` adds the first release at 270 BSs, which takes it about 20 minutes.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile

import numpy as np

from common import header, peak_memory, release, row, timed
from fiveshades.basics import default_threads
from fiveshades.model.evaluation import DEFAULT_STATES
from fiveshades.model.radio import Drop
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import Channels, make_drop_generator, open_source, path_gains, within_reach
from fiveshades.oracle.dropped import UmaDropGenerator
from fiveshades.scenario import checked, load_scenario, network_of, with_settings
from fiveshades.scenario.limits import needed_bytes
from fiveshades.simulation import Job, Simulation
from processes import Up, assert_same_result, fiveshades

PARIS = load_scenario()
CITY = {"precoder.engine": "fast", "reach.min_snr_db": -10, "reach.radius_m": 600}
BETWEEN_TILES = 10 ** (-30 / 10)


class Tiles(Channels):
    """Copies of Paris side by side, each with a drop of its own. Links between two are weaker."""

    def __init__(self, rows: int, columns: int) -> None:
        size_m = [np.ptp(PARIS.ues.x_m), np.ptp(PARIS.ues.y_m), 0]
        offsets_m = np.array([(x, y, 0) for x in range(columns) for y in range(rows)]) * size_m
        content, self._tiles = PARIS.model_dump(), len(offsets_m)
        for operator in content["operators"]:
            operator["sites"] = [
                site | {"position_m": (site["position_m"] + offset_m).tolist()}
                for offset_m in offsets_m
                for site in operator["sites"]
            ]
        self.scenario = with_settings(checked(content), CITY)
        world = make_drop_generator(PARIS, open_source(PARIS))
        # Both BSs and UEs are ordered by operator, then tile.
        drops = [world.drop(seed).drop.ids.reshape(3, -1) for seed in range(self._tiles)]
        points = np.stack(drops, axis=1).ravel()
        ues = np.arange(len(points))
        self._tile = ues // 90 % self._tiles
        drop = Drop(0, ues // 10, world.pool.points_m[points] + offsets_m[self._tile], ues)
        on_points = Drop(0, drop.serving_bs, drop.position_m, points)
        self._paris = UmaDropGenerator(PARIS, world.network, world.stations, world.pool, on_points)

        def gains_at(bs, ues):
            gains = path_gains(world.pool, world.stations[self._original(bs)], points[ues])
            return gains * self._loss(bs, ues)

        network = network_of(self.scenario)
        super().__init__(network, within_reach(self.scenario, network, drop, gains_at))

    def _original(self, bs: int) -> int:
        return bs // (9 * self._tiles) * 9 + bs % 9

    def _loss(self, bs: int, ues):
        return np.where(self._tile[ues] == bs // 9 % self._tiles, 1, BETWEEN_TILES)

    def at_sounding(self, bs: int, ues, past: int):
        channel = self._paris.at_sounding(self._original(bs), ues, past)
        channel *= np.sqrt(self._loss(bs, ues), dtype=np.float32)[:, None, None]
        return channel


def measure_tiles(rows: str, columns: str) -> None:
    channels, drop_s = timed(lambda: Tiles(int(rows), int(columns)))
    scenario = channels.scenario
    simulation = Simulation(scenario, channels)
    schedules, schedule_s = timed(lambda: simulation.schedules)
    _, beams_s = timed(lambda: simulation.evaluate([Job(make_policy("S3"))]))
    row(
        len(channels.network.bs_names),
        f"{np.mean([len(known) for known in channels.drop.reach.known]):.0f}",
        f"{schedule_s:.1f} s",
        f"{max(schedule.proven_gap for schedule in schedules):.1%}",
        f"{drop_s + schedule_s + beams_s:.1f} s",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.2f} GB",
        f"{needed_bytes(scenario, 'run', DEFAULT_STATES, 1, default_threads()) / 1e9:.1f} GB",
    )


def tiles(*more: str) -> None:
    header("BSs", "UEs that a BS knows", "Schedules", "Proven gap", "All", "Memory", "Estimated")
    for shape in ("1", "1"), ("2", "5"), ("4", "10"):
        subprocess.run([sys.executable, __file__, "measure", *shape], check=True)
    if "release" in more:
        with release() as (folder, env):
            command = [sys.executable, folder / "benchmarks/scaling.py", "270 BSs"]
            subprocess.run(command, env=os.environ | env, check=True)


def district() -> None:
    fiveshades("trace", "--scenario", "munich-city")
    with peak_memory() as peak:
        given = "run", "--scenario", "munich-city", "--json"
        done, seconds = timed(lambda: fiveshades(*given, env=dict(os.environ)))
    results = {result["shade"]: result for result in json.loads(done.stdout)["results"]}
    gap = max(operator["proven_gap"] for operator in results["S3"]["operators"])
    print(f"`run`: {seconds:.0f} s and {peak[0]:.1f} GB, with a proven gap of {gap:.1%}")
    header("Shade", "p10", "Median", "Mean", "Exchanged", "In the testbed", "Its memory so far")
    with (
        tempfile.TemporaryDirectory() as folder,
        Up(folder, scenario="munich-city") as up,
        peak_memory(up.process.pid) as peak,
    ):
        for shade, result in results.items():

            def toggle(shade=shade):
                return up.result(1 if shade == "S0" else up.put_shade(shade), wait=300)

            answer, seconds = timed(lambda: up.wait_ready() and toggle())
            assert_same_result(answer, result)
            rates = (f"{result['rate_mbps'][name]:.1f}" for name in ("p10", "median", "mean"))
            exchanged = f"{result['exchanged_bytes'] / 1e6:.0f} MB"
            row(shade, *rates, exchanged, f"{seconds:.1f} s", f"{peak[0]:.1f} GB")


PARTS = {"tiles": tiles, "district": district, "measure": measure_tiles}
if sys.argv[1:2] and sys.argv[1] in PARTS:
    PARTS[sys.argv[1]](*sys.argv[2:])
else:
    sys.exit(__doc__)
