"""`run` and the testbed on `paris`: the first release, then today's two engines.

`options` as an argument measures toggles with options, and recovery, instead.
"""

import json
import os
import signal
import sys
import tempfile
from functools import partial
from statistics import median

from common import header, peak_memory, release, row, timed
from processes import Up, assert_same_result, eventually, fiveshades

OPTIONS = {
    "objective": "proportional-fair",
    "inr_cap_db": 20,
    "budget_bytes": 300_000,
    "reciprocity": True,
}
ROUNDS = 3


def toggle(up, shade, **policy):
    answer = up.result(up.put_shade(shade, **policy))
    assert answer["status"] == "applied"
    return answer


def new_drop(up, seed):
    assert up.result(up.post_drop(seed))["status"] == "applied"


def first_start_s(env, *flags):
    with tempfile.TemporaryDirectory() as folder:
        cold = env | {"NUMBA_CACHE_DIR": f"{folder}/numba"}
        with Up(f"{folder}/state", *flags, scenario="paris", env=cold) as up:
            answer, seconds = timed(lambda: up.wait_ready().result(1))
    assert answer["status"] == "applied"
    return seconds


def steps(env, *flags):
    """Seconds by step, and the testbed's peak memory. A first start has nothing compiled yet."""
    times = {}
    with tempfile.TemporaryDirectory() as folder:
        cold = env | {"NUMBA_CACHE_DIR": f"{folder}/numba"}
        for step in "`run`, five shades, first start", "`run` again":
            done, times[step] = timed(lambda: fiveshades("run", "--json", *flags, env=cold))
        expected = {result["shade"]: result for result in json.loads(done.stdout)["results"]}
        with (
            Up(f"{folder}/state", *flags, scenario="paris", env=cold) as up,
            peak_memory(up.process.pid) as peak,
        ):
            assert_same_result(up.wait_ready().result(1), expected["S0"])
            rounds = []
            for seed in range(ROUNDS):
                rounds.append({})
                for shade in ("S1", "S2", "S3", "S4"):
                    answer, rounds[-1][f"Toggle to {shade}"] = timed(partial(toggle, up, shade))
                    if not seed:
                        assert_same_result(answer, expected[shade])
                rounds[-1]["Toggle to a setting already seen"] = timed(partial(toggle, up, "S3"))[1]
                rounds[-1]["New drop, in S3"] = timed(partial(new_drop, up, 2 * seed + 1))[1]
                toggle(up, "S0")
                rounds[-1]["New drop, in S0"] = timed(partial(new_drop, up, 2 * seed + 2))[1]
    times |= {step: median(r[step] for r in rounds) for step in rounds[0]}
    print(*(f"{seconds:.2f}" for seconds in times.values()), file=sys.stderr)  # a sign of life
    return times, peak[0]


def against_the_release() -> None:
    with release() as (_, env):
        setups = (env,), ({},), ({}, "--set", "precoder.engine=fast")
        columns = [steps(*setup) for setup in setups]
        starts = [[first_start_s(*setup) for setup in setups] for _ in range(ROUNDS)]
    for (times, _), *seconds in zip(columns, *starts, strict=True):
        times["`up` to the first result, first start"] = median(seconds)
    (old, *new), memory = zip(*columns, strict=True)
    header("Step", "First release", "Exact", "Ratio", "Fast", "Ratio")
    for step, before in old.items():
        cells = [
            c for times in new for c in (f"{times[step]:.2f} s", f"{before / times[step]:.1f}")
        ]
        row(step, f"{before:.2f} s", *cells)
    row(
        "The testbed's peak memory",
        f"{memory[0]:.1f} GB",
        *(f"{gb:.1f} GB | " for gb in memory[1:]),
    )


def options_and_recovery() -> None:
    header("Step", "Time")
    with tempfile.TemporaryDirectory() as folder, Up(folder, scenario="paris") as up:
        up.wait_ready().result(1)
        for name, value in OPTIONS.items():
            seconds = timed(partial(toggle, up, "S3", **{name: value}))[1]
            row(f"Toggle to S3 with `{name}`", f"{seconds:.1f} s")
        # These two lose most: a RIC its soundings and schedule, the evaluator its sums so far.
        for name, mu in (("ric-a", 2), ("evaluator", 3)):
            epoch, pid = up.put_shade("S4", mu=mu), up.pid(name)
            eventually(lambda: up.get("/v1/shade")["progress"] > 0)
            os.kill(pid, signal.SIGKILL)
            eventually(lambda name=name, pid=pid: up.pid(name) != pid)
            answer, seconds = timed(lambda epoch=epoch: up.wait_ready().result(epoch))
            assert answer["status"] == "applied"
            row(f"Restart of {name}, killed during S4, to the result", f"{seconds:.1f} s")


options_and_recovery() if "options" in sys.argv else against_the_release()
