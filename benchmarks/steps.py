"""What the step's length does to `paris-traffic`, and simulated time beside `run`.

All step lengths get the same files, from a table. The broker's period is one step.
"""

import tempfile
from pathlib import Path

import numpy as np

from common import header, row
from fiveshades import study

SHADES, STEPS_MS, DROPS = ["S0", "S1", "S3", "S4"], (1, 2, 5, 10, 20), 3
UES, END_S, WARM_UP_S = 270, 1.2, 0.2


def write_files(path: Path, load_mbps: float) -> None:
    rng = np.random.default_rng(0)
    count = rng.poisson(UES * END_S * load_mbps / 4)
    files = zip(rng.uniform(0, END_S, count), rng.integers(UES, size=count), strict=True)
    path.write_text("time_s,ue,bytes\n" + "".join(f"{t:.6f},{ue},500000\n" for t, ue in files))


def settings_of(path: Path, step_ms: float) -> dict:
    clocks = dict.fromkeys(["timeline.step_s", "timeline.broker_period_s"], step_ms / 1e3)
    return clocks | {"traffic.arrivals": str(path), "timeline.warm_up_s": WARM_UP_S}


def step_lengths(path: Path, load_mbps: float) -> None:
    write_files(path, load_mbps)
    header(f"Mean UPT at {load_mbps:g} Mbit/s", *SHADES)
    for step_ms in STEPS_MS:
        settings = settings_of(path, step_ms)
        results = study.simulate(
            "paris-traffic", shades=SHADES, duration_s=END_S, settings=settings
        )
        row(f"{step_ms} ms", *(f"{result.upt_mbps.mean:.0f}" for result in results.values()))


def short_delays(path: Path) -> None:
    """Shorter than the default step can show."""
    write_files(path, 20)
    header("Mean UPT at 20 Mbit/s in steps of 1 ms", "S4")
    for delay_ms in (1, 2, 5, 10, 20):
        settings = settings_of(path, 1) | {"timeline.broker_delay_s": delay_ms / 1e3}
        results = study.simulate("paris-traffic", shades="S4", duration_s=END_S, settings=settings)
        row(f"a delay of {delay_ms} ms", f"{results['S4'].upt_mbps.mean:.0f}")


def beside_run() -> None:
    header("`simulate` over `run`: mean, median", *SHADES)
    for seed in range(DROPS):
        single = study.run(shades=SHADES, seed=seed)
        timed = study.simulate(
            shades=SHADES, seed=seed, duration_s=2, settings={"traffic.model": "full"}
        )
        pairs = ((timed[shade].upt_mbps, single[shade].rate_mbps) for shade in SHADES)
        row(
            f"seed {seed}",
            *(f"{a.mean / b.mean - 1:+.1%}, {a.median / b.median - 1:+.1%}" for a, b in pairs),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for load_mbps in (5, 20):
            step_lengths(Path(folder) / "files.csv", load_mbps)
        short_delays(Path(folder) / "files.csv")
    beside_run()
