"""`fiveshades simulate`, and `fiveshades timeline`, which is the same in a running testbed."""

from collections.abc import Callable
from typing import Annotated

from typer import Argument, Option

from fiveshades.assembly import check_timeline_size, timed, with_load
from fiveshades.basics import InputError
from fiveshades.cli import options as flags
from fiveshades.cli import policy_flags
from fiveshades.cli.drop_flags import source_of
from fiveshades.cli.output import err, progress_bar, say
from fiveshades.cli.timeline_gains import own_gains
from fiveshades.cli.timeline_results import print_timelines
from fiveshades.client import Client
from fiveshades.scenario import DEFAULT_SCENARIO
from fiveshades.wire import DEFAULT_URL, TimelineState, describe_timeline

_Load = Annotated[
    float | None,
    Option(
        metavar="MBPS_PER_UE", help="What each UE is offered. By default the scenario's, or 20."
    ),
]


def _toggle(text: str) -> tuple[float, str]:
    """Return the time in seconds and the shade of a --toggle such as `0.5=S3`."""
    try:
        time_s, shade = text.split("=")
        return float(time_s), shade.strip()
    except ValueError:
        raise InputError(f"Cannot read --toggle {text}: write it as 0.5=S3.") from None


def simulate(
    scenario: flags.ScenarioName = DEFAULT_SCENARIO,
    shade: Annotated[
        list[str] | None, Option(help="S0 to S4, or S3.5, such as S1,S3. By default all five.")
    ] = None,
    duration: Annotated[float, Option(metavar="SECONDS", help="Of simulated time.")] = 1,
    load: _Load = None,
    toggle: Annotated[
        list[str] | None,
        Option(metavar="SECONDS=SHADE", help="Change the shade as it runs, by default from S0."),
    ] = None,
    mu: flags.Mu = None,
    xi: flags.Xi = None,
    seed: flags.Seed = 0,
    as_json: flags.Json = False,
    per_ue: flags.PerUe = False,
    layers: flags.Layers = None,
    changes: flags.Changes = None,
    method: policy_flags.Method = None,
    private_share: policy_flags.PrivateShare = None,
    objective: policy_flags.Objective = None,
    adaptive: policy_flags.Adaptive = False,
    robust: policy_flags.Robust = False,
    inr_cap: policy_flags.InrCap = None,
    protect: policy_flags.Protect = False,
    own_nulls: policy_flags.OwnNulls = False,
    budget: policy_flags.Budget = None,
    operator_shade: policy_flags.OperatorShades = None,
    reciprocity: policy_flags.Reciprocity = False,
    cheater: policy_flags.Cheaters = None,
) -> None:
    """Compare the shades over time, with traffic, moving UEs and an exchange that takes a while.

    Try --set ues.speed_kmh=30, --set timeline.broker_delay_s=0.02 and --set link.model=nr.
    """
    from fiveshades.simulation import run_timelines, split_band_runs, timeline_runs

    chosen = with_load(flags.chosen_scenario(scenario, changes, layers), load)
    cheaters = policy_flags.read_names(cheater, [operator.name for operator in chosen.operators])
    options = policy_flags.chosen_options(
        method=method,
        private_share=private_share,
        objective=objective,
        adaptive=adaptive,
        robust=robust,
        protect=protect,
        own_nulls=own_nulls,
        inr_cap=inr_cap,
        budget=budget,
        operator_shades=operator_shade,
        reciprocity=reciprocity,
        cheaters=cheaters,
    )
    toggles = map(_toggle, policy_flags.listed(toggle))
    runs = timeline_runs(chosen, policy_flags.listed(shade), mu, xi, options, toggles, duration)
    # Several shades are compared with S0 without and with own nulls, which run too if need be.
    baselines = split_band_runs(runs) if len(runs) > 1 else []
    every = [*runs, *(timeline_run for timeline_run in baselines if timeline_run not in runs)]
    check_timeline_size(chosen, [timeline_run.policies for timeline_run in every])
    source = source_of(timed(chosen))
    with progress_bar("Simulating") as progress:
        all_results = run_timelines(every, source, seed, duration, progress=progress)
    results = all_results[: len(runs)]
    split_bands = [all_results[every.index(timeline_run)] for timeline_run in baselines]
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
    as_json: flags.Json = False,
    per_ue: flags.PerUe = False,
    url: flags.Url = DEFAULT_URL,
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
