"""The default scenario end to end: `run`, then the testbed's start, toggles and recovery."""

import json
import os
import signal
import tempfile

from common import header, peak_memory, row, timed
from processes import Up, assert_same_result, eventually, fiveshades

OPTIONS = {
    "objective": "proportional-fair",
    "inr_cap_db": 20,
    "budget_bytes": 300_000,
    "reciprocity": True,
}

with tempfile.TemporaryDirectory() as folder:
    # As on a first start, the scheduler's search has yet to be compiled.
    cold = [{"NUMBA_CACHE_DIR": f"{folder}/{name}"} for name in ("run", "up")]
    with peak_memory() as peak:
        done, seconds = timed(lambda: fiveshades("run", "--json", env=cold[0]))
    expected = {result["shade"]: result for result in json.loads(done.stdout)["results"]}
    header("Step", "Time", "Peak memory so far")
    row("`fiveshades run`, five shades", f"{seconds:.1f} s", f"{peak[0]:.1f} GB")

    with (
        Up(f"{folder}/state", scenario="paris", env=cold[1]) as up,
        peak_memory(up.process.pid) as peak,
    ):

        def step(name: str, work) -> None:
            result, seconds = timed(work)
            same = expected.get(result["shade"], {})
            if same and all(result[key] == same[key] for key in ("seed", "mu", *OPTIONS)):
                assert_same_result(result, same)
            assert result["status"] == "applied"
            row(name, f"{seconds:.2f} s", f"{peak[0]:.1f} GB")

        step("`fiveshades up` to the first result (S0)", lambda: up.wait_ready().result(1))
        for shade in ("S1", "S2", "S3", "S4"):
            step(f"Toggle to {shade}", lambda shade=shade: up.result(up.put_shade(shade)))
        step("Toggle to S3, already seen", lambda: up.result(up.put_shade("S3")))
        step("Toggle to S4, already seen", lambda: up.result(up.put_shade("S4")))
        for name, value in OPTIONS.items():
            policy = {name: value}
            step(f"Toggle to S3 with `{name}`", lambda p=policy: up.result(up.put_shade("S3", **p)))

        # These two lose most: a RIC its soundings and schedule, the evaluator its sums so far.
        for name, mu in (("ric-a", 2), ("evaluator", 3)):
            epoch, pid = up.put_shade("S4", mu=mu), up.pid(name)
            eventually(lambda: up.get("/v1/shade")["progress"] > 0)
            os.kill(pid, signal.SIGKILL)
            eventually(lambda name=name, pid=pid: up.pid(name) != pid)
            answer = lambda epoch=epoch: up.wait_ready().result(epoch)  # noqa: E731
            step(f"Restart of {name}, killed during S4, to the result", answer)
