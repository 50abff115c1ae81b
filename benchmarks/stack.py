"""Start-up time and memory of the Compose stack.

Run it with an engine: tests/compose/with-engine.sh .venv/bin/python benchmarks/stack.py
"""

from common import ROOT, print_header, print_row, sampled_memory, stopwatch
from processes import eventually

# isort: split
from test_stack import Stack  # `common` puts its folder on the path


def start(stack: Stack) -> None:
    """Start the containers, and wait until every service has joined."""
    stack.compose("up", "-d")
    eventually(stack.is_ready, 600)


def toggle(stack: Stack, shade: str) -> None:
    """Change the shade, and wait for the result."""
    assert stack.result(stack.put_shade(shade), wait=300)["status"] == "applied"


def print_steps(stack: Stack) -> None:
    """Print the time of the start and of two toggles, with the containers' memory."""
    print_header("Compose, 34 containers", "Time", "Peak memory so far")
    _, seconds = stopwatch(start, stack)
    print_row("`up` until every service has joined", f"{seconds:.0f} s", "-")
    states = [container["State"] for container in stack.containers().values()]
    with sampled_memory(*(state["Pid"] for state in states if state["Running"])) as peak:
        _, seconds = stopwatch(stack.result, 1, wait=300)
        print_row("From there to the first result", f"{seconds:.0f} s", f"{peak.gb:.1f} GB")
        for shade in ("S3", "S4"):
            _, seconds = stopwatch(toggle, stack, shade)
            print_row(f"Toggle to {shade}", f"{seconds:.0f} s", f"{peak.gb:.1f} GB")


def main() -> None:
    """Build the image, measure the stack, and remove its containers and volumes."""
    stack = Stack(ROOT / "compose.yaml")
    try:
        stack.compose("build")
        print_steps(stack)
    finally:
        stack.compose("down", "--volumes")


if __name__ == "__main__":
    main()
