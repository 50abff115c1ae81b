"""`fiveshades simulate`, and `fiveshades timeline`, which is the same in a running testbed."""

import json
from collections.abc import Callable, Sequence
from typing import Annotated

from typer import Argument, Option

from fiveshades.basics import InputError
from fiveshades.cli import options as o
from fiveshades.cli import policy_flags as b
from fiveshades.cli.incumbents import print_incumbents
from fiveshades.cli.offline import source_of
from fiveshades.cli.output import err, print_table, progress_bar, say
from fiveshades.cli.timeline_gains import OwnGain, name_of, own_gains, print_gains, shares_band
from fiveshades.client import Client
from fiveshades.model.sharing import describe
from fiveshades.model.timeline import TimelineResult, TrafficMetrics
from fiveshades.scenario import DEFAULT_SCENARIO, check_timeline_size, timed, with_load
from fiveshades.wire import DEFAULT_URL, TimelineState, describe_timeline

_Load = Annotated[
    float | None,
    Option(
        metavar="MBPS_PER_UE", help="What each UE is offered. By default the scenario's, or 20."
    ),
]
_UPT = ["UPT\np5", "UPT\nmedian", "UPT\nmean"]
_FIGURES = [*_UPT, "Delay", "Offered", "Served", "Busy", "Overloaded\nUEs", "Broker"]
_HOW_TO_COMPARE = (
    "For each operator's own gain or loss against its split band, give `simulate` several shades, "
    "such as --shade S0,S3."
)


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


def _warn(results: Sequence[TimelineResult]) -> None:
    for warning in dict.fromkeys(w for result in results for w in result.warnings):
        say(f"Warning: {warning}", console=err)
    overloads = [
        f"{name_of(result)} ({', '.join(names)})"
        for result in results
        if (names := [own.name for own in result.operators if own.overloaded])
    ]
    if overloads:
        say(
            f"Warning: overloaded in {', '.join(overloads)}. Some UEs' queues grow or overflow, so "
            "their delays depend on the duration. Unfinished and dropped files count in the UPT.",
            console=err,
        )


def _say_options(results: Sequence[TimelineResult]) -> None:
    """Print the options, with the shades that have them unless all have the same."""
    shades: dict[str, set[str]] = {}  # by their options in words
    for result in results:
        for toggle in result.toggles:
            shades.setdefault(toggle.options_before, set()).add(toggle.before)
        shades.setdefault(describe(result), set()).add(result.shade)
    if not any(shades):
        return
    parts = [f"{text} ({', '.join(sorted(some))})" for text, some in shades.items() if text]
    say(f"Options: {'; '.join(parts if len(shades) > 1 else shades)}.")


def _say_conditions(results: Sequence[TimelineResult]) -> None:
    first = results[0]
    # A toggle to the shade that is already in force is not in that timeline's result.
    changes = {toggle.time_s: toggle.shade for result in results for toggle in result.toggles}
    toggles = "".join(f", {shade} from {time_s:g} s" for time_s, shade in sorted(changes.items()))
    say(
        f"{first.scenario}, seed {first.seed}, {len(first.ues)} UEs, {first.engine} engine, "
        f"{first.warm_up_s:g} to {first.duration_s:g} s in steps of {1e3 * first.step_s:g} ms"
        f"{toggles}.\n"
    )


def _print_caps(results: Sequence[TimelineResult]) -> None:
    rows = [
        [name_of(result), f"{cap.compliance:.2%}", cap.worst_inr_db, len(cap.unmeetable_at)]
        for result in results
        if (cap := result.cap)
    ]
    if rows:
        print_table(["Shade", "UEs within the cap", "Worst INR", "BSs that cannot meet it"], rows)


def _print_audits(results: Sequence[TimelineResult]) -> None:
    rows = [
        [
            result.operator_shades.get(operator.name, result.shade),
            operator.name,
            operator.leakage.measured_db,
            operator.leakage.expected_db,
            "FLAGGED" if operator.leakage.flagged else "matches",
        ]
        for result in results
        for operator in result.operators
        if operator.leakage
    ]
    if rows:
        print_table(["Declared", "Operator", "Leakage, dB", "Expected", "Audit"], rows, 2)


def print_timelines(
    results: Sequence[TimelineResult], *, as_json: bool, per_ue: bool, gains: Sequence[OwnGain] = ()
) -> None:
    """Print the results of one drop, with each operator's own figures before the pooled ones."""
    _warn(results)
    if as_json:
        content = {"upt_gains": [gain._asdict() for gain in gains]} if gains else {}
        content["results"] = [result.model_dump(mode="json") for result in results]
        print(json.dumps(content))
        return
    if results[0].duration_s <= results[0].warm_up_s:
        return  # the warning says that nothing is measured yet
    for result in results if per_ue else []:
        rows = (
            [u.ue, u.bs, u.upt_mbps, u.offered_mbps, u.served_mbps, "yes" * u.overloaded]
            for u in result.ues
        )
        print_table(["UE", "BS", f"{result.shade} UPT", "Offered", "Served", "Overloaded"], rows, 2)
    _say_options(results)
    _say_conditions(results)
    if gains:
        print_gains(gains)
    by_operator = (
        [f"{name_of(r)} {op.name}", *_figures(op)] for r in results for op in r.operators
    )
    print_table(["Operator", *_FIGURES], by_operator)
    print_table(["Shade", *_FIGURES], ([name_of(r), *_figures(r)] for r in results))
    _print_caps(results)
    _print_audits(results)
    print_incumbents([(name_of(result), result) for result in results])
    say(
        "User-perceived throughput (UPT) and loads in Mbit/s per UE; the median file's delay in ms."
    )
    say("Busy is the share of slots in which a BS transmits. Broker is the exchange in Mbit/s.")
    if any(result.retransmissions for result in results):
        shares = (f"{r.retransmissions:.0%} in {name_of(r)}" for r in results)
        say(f"Blocks that were sent again: {', '.join(shares)}.")
    if not gains and shares_band(results[0]):
        say(_HOW_TO_COMPARE)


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
    objective: b.Objective = None,
    adaptive: b.Adaptive = False,
    robust: b.Robust = False,
    inr_cap: b.InrCap = None,
    protect: b.Protect = False,
    own_nulls: b.OwnNulls = False,
    budget: b.Budget = None,
    operator_shade: b.OperatorShades = None,
    reciprocity: b.Reciprocity = False,
    cheater: b.Cheaters = None,
) -> None:
    """Compare the shades over time, with traffic, moving UEs and an exchange that takes a while.

    Try --set ues.speed_kmh=30, --set timeline.broker_delay_s=0.02 and --set link.model=nr.
    """
    from fiveshades.simulation import courses_of, run_courses, split_band_courses

    chosen = with_load(o.chosen_scenario(scenario, changes, layers), load)
    cheaters = b.read_names(cheater, [operator.name for operator in chosen.operators])
    options = b.chosen_options(
        objective,
        adaptive,
        inr_cap,
        budget,
        operator_shade,
        reciprocity,
        cheaters,
        robust=robust,
        protect=protect,
        own_nulls=own_nulls,
    )
    toggles = map(_toggle, b.listed(toggle))
    courses = courses_of(chosen, b.listed(shade), mu, xi, options, toggles, duration)
    baselines = split_band_courses(courses) if len(courses) > 1 else []
    every = [*courses, *(course for course in baselines if course not in courses)]
    check_timeline_size(chosen, [course.policies for course in every])
    source = source_of(timed(chosen))
    with progress_bar("Simulating") as progress:
        all_results = run_courses(every, source, seed, duration, progress=progress)
    results = all_results[: len(courses)]
    split_bands = [all_results[every.index(course)] for course in baselines]
    gains = own_gains(results, *split_bands) if split_bands else []
    print_timelines(results, as_json=as_json, per_ue=per_ue, gains=gains)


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
            if action == "resume":
                say(
                    "It has no end."
                    if state.until_s is None
                    else f"It pauses at {state.until_s:g} s."
                )
