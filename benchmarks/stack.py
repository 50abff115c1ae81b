"""Start-up time and memory of the Compose stack.

Run it with an engine: tests/compose/with-engine.sh .venv/bin/python benchmarks/stack.py
"""

from compose.test_stack import ROOT, Stack

from common import header, peak_memory, row, timed
from processes import eventually

stack = Stack(ROOT / "compose.yaml")
try:
    stack.compose("build")
    header("Compose, 34 containers", "Time", "Peak memory so far")

    def start() -> None:
        stack.compose("up", "-d")
        eventually(stack.is_ready, 600)

    _, ready_s = timed(start)
    row("`up` until every service has joined", f"{ready_s:.0f} s", "-")
    pids = [c["State"]["Pid"] for c in stack.containers().values() if c["State"]["Running"]]
    with peak_memory(*pids) as peak:
        _, seconds = timed(lambda: stack.result(1, wait=300))
        row("From there to the first result", f"{seconds:.0f} s", f"{peak[0]:.1f} GB")
        for shade in ("S3", "S4"):
            result, seconds = timed(
                lambda shade=shade: stack.result(stack.put_shade(shade), wait=300)
            )
            assert result["status"] == "applied"
            row(f"Toggle to {shade}", f"{seconds:.0f} s", f"{peak[0]:.1f} GB")
finally:
    stack.compose("down", "--volumes")
