"""What explaining costs: beside a result in one process, in a toggle, and over REST.

All times are CPU time, so other work on the machine moves them little.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from statistics import mean
from typing import NamedTuple, TypeVar

import psutil

from common import print_header, print_row
from fiveshades.basics import serial_blas
from fiveshades.model.evaluation import Explainer
from fiveshades.model.sharing import make_policy
from fiveshades.model.snapshot import Evaluation, breakdown_of, summarize
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation
from fiveshades.wire import breakdown_to_bytes
from processes import Up

CASES = {
    "paris-exact": ("paris", "exact"),
    "paris-fast": ("paris", "fast"),
    "munich-city": ("munich-city", "fast"),
}
SHADES = ("S0", "S1", "S3", "S4")
REQUESTS = 50

T = TypeVar("T")


class Cost(NamedTuple):
    """The CPU time and the sizes of one policy's result, and of what explains it."""

    result_s: float
    breakdown_s: float  # with each BS's record, and the archive
    all_ues_s: float  # to explain every UE
    result_bytes: int
    breakdown_bytes: int


def cpu_timed(work: Callable[..., T], *arguments: object) -> tuple[T, float]:
    """Call a function, and return its result and this process's CPU seconds."""
    start_s = time.process_time()
    result = work(*arguments)
    return result, time.process_time() - start_s


def evaluate(simulation: Simulation, shade: str) -> tuple[Evaluation, float, float]:
    """Evaluate a shade with and without records, on the same beams.

    Return the evaluation with records, the seconds without them, and the seconds that they add.
    """
    policy = make_policy(shade)
    plain = simulation.evaluation(Job(policy))
    recorded = simulation.evaluation(Job(policy, explains=True))
    result_s = 0.0
    records_s = 0.0
    for bs in range(len(simulation.network.bs_names)):
        (outcome,), beams_s = cpu_timed(simulation.transmit, bs, [recorded])
        _, recorded_s = cpu_timed(recorded.add, outcome.reception)
        _, plain_s = cpu_timed(plain.add, outcome.reception)
        result_s += beams_s + plain_s
        records_s += recorded_s - plain_s
    return recorded, result_s, records_s


def cost_of(simulation: Simulation, shade: str) -> Cost:
    """Return what a shade's result costs, and what explaining it adds."""
    recorded, result_s, records_s = evaluate(simulation, shade)
    measured, measure_s = cpu_timed(recorded.measure)
    result, summary_s = cpu_timed(summarize, recorded, measured, "", 0)
    breakdown, breakdown_s = cpu_timed(breakdown_of, recorded, measured, result)
    archive, archive_s = cpu_timed(breakdown_to_bytes, breakdown)
    explainer = Explainer(result, breakdown)
    _, all_ues_s = cpu_timed(
        lambda: [explainer.explain(ue.ue, [explainer.in_shade(ue.ue)]) for ue in result.ues]
    )
    return Cost(
        result_s=result_s + measure_s + summary_s,
        breakdown_s=records_s + breakdown_s + archive_s,
        all_ues_s=all_ues_s,
        result_bytes=len(result.model_dump_json()),
        breakdown_bytes=len(archive),
    )


def costs_of(name: str, engine: str) -> dict[str, Cost]:
    """Return each shade's costs on a scenario, once its kernels are compiled."""
    scenario = with_settings(load_scenario(name), {"precoder.engine": engine})
    channels = make_drop_generator(scenario, open_source(scenario)).drop(0)
    simulation = Simulation(scenario, channels, threads=1)
    simulation.evaluate([Job(make_policy(shade), "sample:10") for shade in SHADES])
    return {shade: cost_of(simulation, shade) for shade in SHADES}


def cpu_of_s(processes: list[psutil.Process], work: Callable[[], object]) -> float:
    """Return the CPU seconds that some processes use while a function runs."""

    def used_s() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    start_s = used_s()
    work()
    return used_s() - start_s


def toggle(testbed: Up, shade: str, **policy: object) -> None:
    """Change the policy, and wait for its result."""
    assert testbed.result(testbed.put_shade(shade, **policy), wait=300)["status"] == "applied"


def toggles_s(testbed: Up) -> dict[str, float]:
    """Return all services' CPU time for a toggle to each shade, once the drop's work is done."""
    toggle(testbed, "S4", mu=2)
    policies = {shade: {} for shade in SHADES}
    policies["S0"] = {"own_nulls": True}  # since the plain one would be reused
    return {
        shade: cpu_of_s(testbed.children(), partial(toggle, testbed, shade, **policy))
        for shade, policy in policies.items()
    }


def requests_s(testbed: Up) -> dict[str, float]:
    """Return the mean time of each kind of request by the wall clock, and of the first click."""

    def request_s(path: str) -> float:
        answer = testbed.http.get(f"/v1/results/latest{path}").raise_for_status()
        return answer.elapsed.total_seconds()

    return {
        "first": request_s("/ues/0"),
        "result": mean(request_s("") for _ in range(REQUESTS)),
        "list": mean(request_s("/ues") for _ in range(REQUESTS)),
        "UE": mean(request_s(f"/ues/{ue}") for ue in range(REQUESTS)),
    }


def print_case(case: str, with_testbed: bool) -> None:
    """Print the tables of one scenario and engine."""
    name, engine = CASES[case]
    costs = costs_of(name, engine)
    print_header(case, "Result", "Breakdown", "Over the result", "Explaining all UEs", "Sizes")
    for shade, cost in costs.items():
        print_row(
            shade,
            f"{cost.result_s:.2f} s",
            f"{cost.breakdown_s:.3f} s",
            f"{cost.breakdown_s / cost.result_s:.1%}",
            f"{cost.all_ues_s:.2f} s",
            f"{cost.result_bytes / 1e3:.0f} and {cost.breakdown_bytes / 1e3:.0f} kB",
        )
    if not with_testbed:
        return
    flags = ("--set", f"precoder.engine={engine}")
    with tempfile.TemporaryDirectory() as folder, Up(folder, *flags, scenario=name) as testbed:
        testbed.wait_ready().result(1, wait=300)
        print_header(case, "Toggle", "The breakdown's part")
        for shade, toggle_s in toggles_s(testbed).items():
            print_row(shade, f"{toggle_s:.2f} s", f"{costs[shade].breakdown_s / toggle_s:.1%}")
        times_s = requests_s(testbed)
    print_header(case, "By the wall clock", "Over the result's")
    names = {
        "result": "The result",
        "list": "The list of UEs",
        "UE": "One UE, with six policies",
        "first": "The first UE, which reads those six",
    }
    for kind, text in names.items():
        print_row(text, f"{times_s[kind] * 1e3:.1f} ms", f"{times_s[kind] / times_s['result']:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append", choices=CASES, help="By default all.")
    parser.add_argument("--no-testbed", action="store_true", help="Measure in one process only.")
    arguments = parser.parse_args()
    with serial_blas():
        for case in arguments.case or CASES:
            print_case(case, not arguments.no_testbed)
