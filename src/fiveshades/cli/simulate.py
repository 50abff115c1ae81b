"""`fiveshades simulate`, and `fiveshades timeline`, which is the same in a running testbed."""

import json
from collections.abc import Callable, Sequence
from typing import Annotated

from typer import Argument, Option

from fiveshades.basics import InputError
from fiveshades.cli import beyond as b
from fiveshades.cli import options as o
from fiveshades.cli.incumbents import print_incumbents
from fiveshades.cli.offline import source_of
from fiveshades.cli.output import err, print_table, progress_bar, say
from fiveshades.client import Client
from fiveshades.model.sharing import describe
from fiveshades.model.timeline import TimelineResult, TrafficMetrics
from fiveshades.scenario import DEFAULT_SCENARIO, timed, with_load
from fiveshades.wire import DEFAULT_URL, TimelineState, describe_timeline

_Load = Annotated[
    float | None,
    Option(
        metavar="MBPS_PER_UE", help="What each UE is offered. By default the scenario's, or 20."
    ),
]
_UPT = ["UPT\np5", "UPT\nmedian", "UPT\nmean"]
_FIGURES = [*_UPT, "Delay", "Offered", "Served", "Busy", "Overloaded\nUEs", "Broker"]


def _figures(metrics: TrafficMetrics) -> list[object]:
    upt, delay = metrics.upt_mbps, metrics.delay_ms
    return [
        *((upt.p5, upt.median, upt.mean) if upt else [None] * 3),
        delay.median if delay else None,
        metrics.offered_mbps,
        metrics.served_mbps,
        f"{metrics.resource_use:.0%}",
        metrics.overloaded_ues,
        metrics.exchange_bps / 1e6,
    ]


def _name(result: TimelineResult) -> str:
    return f"{result.toggles[0].before}>{result.shade}" if result.toggles else result.shade


def print_timelines(results: Sequence[TimelineResult], *, as_json: bool, per_ue: bool) -> None:
    """Results of one drop."""
    for warning in dict.fromkeys(w for result in results for w in result.warnings):
        say(f"Warning: {warning}", console=err)
    overloads = [
        f"{_name(result)} ({', '.join(names)})"
        for result in results
        if (names := [own.name for own in result.operators if own.overloaded])
    ]
    if overloads:
        say(
            f"Warning: overloaded in {', '.join(overloads)}. Some UEs' queues grow or overflow, so "
            "their delays depend on the duration. Unfinished and dropped files count in the UPT.",
            console=err,
        )
    if as_json:
        print(json.dumps({"results": [result.model_dump(mode="json") for result in results]}))
        return
    for result in results if per_ue else []:
        rows = (
            [u.ue, u.bs, u.upt_mbps, u.offered_mbps, u.served_mbps, "yes" * u.overloaded]
            for u in result.ues
        )
        print_table(["UE", "BS", f"{result.shade} UPT", "Offered", "Served", "Overloaded"], rows, 2)
    if options := max(map(describe, results), key=len):
        say(f"Options: {options}.")
    first = results[0]
    toggles = "".join(f", {toggle.shade} from {toggle.time_s:g} s" for toggle in first.toggles)
    say(
        f"{first.scenario}, seed {first.seed}, {len(first.ues)} UEs, {first.warm_up_s:g} to "
        f"{first.duration_s:g} s in steps of {1e3 * first.step_s:g} ms{toggles}.\n"
    )
    print_table(["Shade", *_FIGURES], ([_name(r), *_figures(r)] for r in results))
    by_operator = ([f"{_name(r)} {op.name}", *_figures(op)] for r in results for op in r.operators)
    print_table(["Operator", *_FIGURES], by_operator)
    print_incumbents([(_name(result), result) for result in results])
    say(
        "User-perceived throughput (UPT) and loads in Mbit/s per UE; the median file's delay in ms."
    )
    say("Busy is the share of slots in which a BS transmits. Broker is the exchange in Mbit/s.")
    if any(result.retransmissions for result in results):
        shares = (f"{r.retransmissions:.0%} in {r.shade}" for r in results)
        say(f"Blocks that were sent again: {', '.join(shares)}.")


def _toggle(text: str) -> tuple[float, str]:
    try:
        time_s, shade = text.split("=")
        return float(time_s), shade.strip()
    except ValueError:
        raise InputError(f"Cannot read --toggle {text}: write it as 0.5=S3.") from None


def simulate(
    scenario: o.ScenarioName = DEFAULT_SCENARIO,
    shade: Annotated[
        list[str] | None, Option(help="S0 to S4, or S3.5, such as S1,S3. By default all five.")
    ] = None,
    duration: Annotated[float, Option(metavar="SECONDS", help="Of simulated time.")] = 1,
    load: _Load = None,
    toggle: Annotated[
        list[str] | None,
        Option(metavar="SECONDS=SHADE", help="Change the shade as it runs, by default from S0."),
    ] = None,
    mu: o.Mu = None,
    xi: o.Xi = None,
    seed: o.Seed = 0,
    as_json: o.Json = False,
    per_ue: o.PerUe = False,
    layers: o.Layers = None,
    changes: o.Changes = None,
    protect: b.Protect = False,
    budget: b.Budget = None,
    operator_shade: b.OperatorShades = None,
    reciprocity: b.Reciprocity = False,
    cheater: b.Cheaters = None,
) -> None:
    """Compare the shades over time, with traffic, moving UEs and an exchange that takes a while.

    Try --set ues.speed_kmh=30, --set timeline.broker_delay_s=0.02 and --set link.model=nr.
    """
    from fiveshades.simulation import courses_of, run_courses

    chosen = with_load(o.chosen_scenario(scenario, changes, layers), load)
    cheaters = b.read_names(cheater, [operator.name for operator in chosen.operators])
    options = b.chosen_options(
        None, False, None, budget, operator_shade, reciprocity, cheaters, protect=protect
    )
    toggles = map(_toggle, b.listed(toggle))
    courses = courses_of(chosen, b.listed(shade), mu, xi, options, toggles, duration)
    source = source_of(timed(chosen))
    with progress_bar("Simulating") as progress:
        results = run_courses(courses, source, seed, duration, progress=progress)
    print_timelines(results, as_json=as_json, per_ue=per_ue)


def timeline(
    action: Annotated[
        str | None,
        Argument(
            metavar="[ACTION]",
            help="start, pause, resume, step or delete. Without it, show the result so far.",
        ),
    ] = None,
    duration: Annotated[
        float | None, Option(metavar="SECONDS", help="With start: pause after this simulated time.")
    ] = None,
    load: _Load = None,
    speed: Annotated[float | None, Option(metavar="KMH", help="With start: of the UEs.")] = None,
    delay: Annotated[
        float | None, Option(metavar="SECONDS", help="With start: the broker's.")
    ] = None,
    steps: Annotated[
        int | None, Option(metavar="N", help="With step: how many. By default 1.")
    ] = None,
    as_json: o.Json = False,
    per_ue: o.PerUe = False,
    url: o.Url = DEFAULT_URL,
) -> None:
    """Run the testbed through simulated time. `fiveshades shade` toggles it as it runs."""
    if action not in (None, "start", "pause", "resume", "step", "delete"):
        raise InputError(f"Unknown action {action}: choose start, pause, resume, step or delete.")
    if action != "start" and (duration, load, speed, delay) != (None,) * 4:
        raise InputError("--duration, --load, --speed and --delay go with `timeline start`.")
    if action != "step" and steps is not None:
        raise InputError("--steps goes with `timeline step`.")
    with Client(url) as client:
        if action == "delete":
            client.delete_timeline()
            return say("The testbed has no timeline now.")
        actions: dict[str, Callable[[], TimelineState]] = {
            "start": lambda: client.start_timeline(
                duration_s=duration, load_mbps=load, speed_kmh=speed, broker_delay_s=delay
            ),
            "pause": client.pause_timeline,
            "resume": client.resume_timeline,
            "step": lambda: client.step_timeline(1 if steps is None else steps),
        }
        state = actions[action]() if action else client.timeline()
        if action is None and state.step:
            say(describe_timeline(state), console=err)
            print_timelines([client.timeline_result()], as_json=as_json, per_ue=per_ue)
        elif as_json:
            print(state.model_dump_json())
        else:
            say(describe_timeline(state))
