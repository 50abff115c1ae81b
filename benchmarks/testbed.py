"""The times of `run` and of the testbed on `paris`, with each engine.

With the argument `options`, it times toggles with options, and the recovery of killed services.
With `tuned`, it times toggles to that method against those to the paper's S3.
"""

import argparse
import json
import os
import signal
import tempfile
from statistics import median
from typing import Any

from common import print_header, print_row, sampled_memory, stopwatch
from processes import Up, assert_same_result, eventually, fiveshades

ENGINE_FLAGS = {name: ("--set", f"precoder.engine={name}") for name in ("exact", "fast", "coarse")}
OPTIONS = {
    "objective": "proportional-fair",
    "inr_cap_db": 20,
    "budget_bytes": 300_000,
    "reciprocity": True,
}
ROUNDS = 3

Seconds = dict[str, float]  # by the name of a step


def toggle(testbed: Up, shade: str, **policy: Any) -> dict:
    """Change the policy, and return its result."""
    answer = testbed.result(testbed.put_shade(shade, **policy))
    assert answer["status"] == "applied"
    return answer


def new_drop(testbed: Up, seed: int) -> None:
    """Draw new UEs, and wait for their result."""
    assert testbed.result(testbed.post_drop(seed))["status"] == "applied"


def first_start_s(flags: tuple[str, ...]) -> float:
    """Return the time from `up` to the first result, with nothing compiled yet."""
    with tempfile.TemporaryDirectory() as folder:
        environment = {"NUMBA_CACHE_DIR": f"{folder}/numba"}
        with Up(f"{folder}/state", *flags, scenario="paris", env=environment) as testbed:
            answer, seconds = stopwatch(lambda: testbed.wait_ready().result(1))
    assert answer["status"] == "applied"
    return seconds


def time_round(testbed: Up, number: int, run_results: dict[str, dict]) -> Seconds:
    """Time a toggle to each shade, and two new drops. The first round is on the drop of `run`."""
    times_s = {}
    for shade in ("S1", "S2", "S3", "S4"):
        answer, times_s[f"Toggle to {shade}"] = stopwatch(toggle, testbed, shade)
        if number == 0:
            assert_same_result(answer, run_results[shade])
    _, times_s["Toggle to a setting already seen"] = stopwatch(toggle, testbed, "S3")
    _, times_s["New drop, in S3"] = stopwatch(new_drop, testbed, 2 * number + 1)
    toggle(testbed, "S0")
    _, times_s["New drop, in S0"] = stopwatch(new_drop, testbed, 2 * number + 2)
    return times_s


def time_engine(flags: tuple[str, ...]) -> tuple[Seconds, float]:
    """Return the times of `run` and of the testbed's steps, and the testbed's peak in GB."""
    times_s = {}
    with tempfile.TemporaryDirectory() as folder:
        environment = {"NUMBA_CACHE_DIR": f"{folder}/numba"}
        for step in "`run`, five shades, with nothing compiled yet", "`run` again":
            done, times_s[step] = stopwatch(fiveshades, "run", "--json", *flags, env=environment)
        run_results = {result["shade"]: result for result in json.loads(done.stdout)["results"]}
        with (
            Up(f"{folder}/state", *flags, scenario="paris", env=environment) as testbed,
            sampled_memory(testbed.process.pid) as peak,
        ):
            assert_same_result(testbed.wait_ready().result(1), run_results["S0"])
            rounds = [time_round(testbed, number, run_results) for number in range(ROUNDS)]
    times_s["`up` to the first result"] = median(first_start_s(flags) for _ in range(ROUNDS))
    times_s |= {step: median(round_s[step] for round_s in rounds) for step in rounds[0]}
    return times_s, peak.gb


def print_engines() -> None:
    """Print the times and the memory of each engine."""
    print_header("Step", *ENGINE_FLAGS)
    by_engine, peaks_gb = zip(*map(time_engine, ENGINE_FLAGS.values()), strict=True)
    for step in by_engine[0]:
        print_row(step, *(f"{times_s[step]:.2f} s" for times_s in by_engine))
    print_row("The testbed's peak memory", *(f"{gb:.1f} GB" for gb in peaks_gb))


def recovery_s(testbed: Up, service: str, mu: float) -> float:
    """Kill a service during an epoch of S4, and return the time from its restart to the result."""
    epoch = testbed.put_shade("S4", mu=mu)
    pid = testbed.pid(service)
    eventually(lambda: testbed.get("/v1/shade")["progress"] > 0)
    os.kill(pid, signal.SIGKILL)
    eventually(lambda: testbed.pid(service) != pid)
    answer, seconds = stopwatch(lambda: testbed.wait_ready().result(epoch))
    assert answer["status"] == "applied"
    return seconds


def print_options_and_recovery() -> None:
    """Print the time of a toggle with each option, and of two services' recovery."""
    print_header("Step", "Time")
    with tempfile.TemporaryDirectory() as folder, Up(folder, scenario="paris") as testbed:
        testbed.wait_ready().result(1)
        for name, value in OPTIONS.items():
            _, seconds = stopwatch(toggle, testbed, "S3", **{name: value})
            print_row(f"Toggle to S3 with `{name}`", f"{seconds:.1f} s")
        # These two lose most: a RIC its soundings and schedule, the evaluator its sums so far.
        for service, mu in (("ric-a", 2), ("evaluator", 3)):
            seconds = recovery_s(testbed, service, mu)
            print_row(f"Restart of {service}, killed during S4, to the result", f"{seconds:.1f} s")


def print_tuned() -> None:
    """Print the time of a toggle to `tuned` over that of one to the paper's S3, on new drops.

    Each toggle starts from S0 of a drop of its own, so that none finds another's work done.
    """
    toggles = {
        "The paper's S3": {},
        "`tuned` S3": {"method": "tuned"},
        "`tuned` S3 with the bargain": {"method": "tuned", "private_share": "bargain"},
    }
    times_s: dict[str, list[float]] = {name: [] for name in toggles}
    with tempfile.TemporaryDirectory() as folder, Up(folder, scenario="paris") as testbed:
        testbed.wait_ready().result(1)
        for seed, name in enumerate(list(toggles) * ROUNDS, start=1):
            toggle(testbed, "S0")
            new_drop(testbed, seed)
            times_s[name].append(stopwatch(toggle, testbed, "S3", **toggles[name])[1])
    print_header("Toggle to", "Time", "Over the paper's")
    paper_s = median(times_s["The paper's S3"])
    for name, seconds in times_s.items():
        print_row(name, f"{median(seconds):.1f} s", f"{median(seconds) / paper_s:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    tables = {"engines": print_engines, "options": print_options_and_recovery, "tuned": print_tuned}
    parser.add_argument("table", nargs="?", choices=tables, default="engines")
    tables[parser.parse_args().table]()
