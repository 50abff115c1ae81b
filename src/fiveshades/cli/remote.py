"""Commands for a running testbed."""

from collections.abc import Sequence
from typing import Annotated

from typer import Argument, Option

from fiveshades.basics import InputError
from fiveshades.cli import options as flags
from fiveshades.cli import policy_flags
from fiveshades.cli.explanations import print_explanation
from fiveshades.cli.output import err, print_table, say, size, weight
from fiveshades.cli.results import print_results
from fiveshades.client import Client
from fiveshades.model.sharing import PAPER, describe
from fiveshades.wire import (
    DEFAULT_URL,
    Epoch,
    EpochResult,
    ServiceStatus,
    describe_epoch,
    describe_timeline,
)

_Timeout = Annotated[float, Option(min=0, help="Seconds to wait for the result.")]


def _await_result(client: Client, epoch: Epoch, timeout: float) -> EpochResult:
    """Wait for an epoch's result, and say on standard error where the epoch stands."""
    if epoch.status in ("pending", "degraded"):
        say(describe_epoch(epoch), console=err)
    result = client.result(epoch.epoch, timeout_s=timeout)
    say(describe_epoch(result), console=err)
    return result


def shade(
    name: Annotated[
        str | None,
        Argument(metavar="[SHADE]", help="S0 to S4, or S3.5. Without it, show the current one."),
    ] = None,
    mu: flags.Mu = None,
    xi: flags.Xi = None,
    wait: Annotated[bool, Option(help="Wait for the result.")] = True,
    timeout: _Timeout = 600,
    as_json: flags.Json = False,
    url: flags.Url = DEFAULT_URL,
    method: policy_flags.Method = None,
    private_share: policy_flags.PrivateShare = None,
    objective: policy_flags.Objective = None,
    adaptive: policy_flags.Adaptive = False,
    robust: policy_flags.Robust = False,
    protect: policy_flags.Protect = False,
    own_nulls: policy_flags.OwnNulls = False,
    inr_cap: policy_flags.InrCap = None,
    budget: policy_flags.Budget = None,
    operator_shade: policy_flags.OperatorShades = None,
    reciprocity: policy_flags.Reciprocity = False,
    cheater: policy_flags.Cheaters = None,
) -> None:
    """Switch the testbed's shade, and show the result."""
    # A comma may separate cheaters or be part of a name. The operators' names tell which.
    known = []
    if any("," in text for text in cheater or []):
        with Client(url) as client:
            known = [service.operator or "" for service in client.status().services]
    cheaters = policy_flags.read_names(cheater, known)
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
    if name is None and (mu, xi, options) != (None, None, PAPER):
        raise InputError("Weights and options need a shade, as in `fiveshades shade S3 --mu 1`.")
    with Client(url) as client:
        epoch = (
            client.request_shade(name.upper(), mu=mu, xi=xi, options=dict(options))
            if name
            else client.epoch()
        )
        if name and wait:
            result = _await_result(client, epoch, timeout)
            print_results([result], client.gains(result.epoch), as_json=as_json, per_ue=False)
        elif as_json:
            print(epoch.model_dump_json(include=set(Epoch.model_fields)))
        else:
            say(describe_epoch(epoch))


def live(
    ues_per_s: Annotated[
        float, Argument(help="Arrivals per second, and as many departures. 0 stops.")
    ],
    url: flags.Url = DEFAULT_URL,
) -> None:
    """Let UEs come and go, so that epoch follows epoch."""
    with Client(url) as client:
        client.set_live(ues_per_s)
    say(f"UEs come and go at {ues_per_s:g} a second: watch {url}" if ues_per_s else "The UEs stay.")


def results(
    epoch: Annotated[int | None, Argument(help="By default the newest.")] = None,
    per_ue: flags.PerUe = False,
    sort: flags.Sort = None,
    ue: flags.Ue = None,
    timeout: _Timeout = 600,
    as_json: flags.Json = False,
    url: flags.Url = DEFAULT_URL,
) -> None:
    """Show an epoch's result, or explain one of its UEs."""
    if ue is not None and per_ue:
        raise InputError("--ue explains one UE, and --ues lists all: leave one of them out.")
    order = flags.ue_order(sort, per_ue)
    with Client(url) as client:
        result = _await_result(client, client.epoch(epoch), timeout)
        if ue is None:
            gains = client.gains(result.epoch)
            print_results([result], gains, as_json=as_json, per_ue=per_ue, ue_order=order)
            return
        explanation = client.explain(ue, result.epoch)
    for warning in explanation.warnings:
        say(f"Warning: {warning}", console=err)
    if as_json:
        print(explanation.model_dump_json())
    else:
        print_explanation(explanation)


def _print_services(services: Sequence[ServiceStatus]) -> None:
    """Print a row for each service, with an operator's precoders as one, and why any is down."""
    groups: dict[str, list[ServiceStatus]] = {}
    for service in services:
        label = f"precoders of {service.operator}" if service.role == "precoder" else service.name
        groups.setdefault(label, []).append(service)
    rows = []
    for label, group in groups.items():
        missing = [service.name for service in group if not service.up]
        rows.append([label, f"{len(group) - len(missing)}/{len(group)}", ", ".join(missing)])
    print_table(["Service", "Up", "Missing"], rows, 3)
    for reason in dict.fromkeys(service.reason for service in services if service.reason):
        names = [service.name for service in services if service.reason == reason]
        say(f"{', '.join(names)}: {reason}")


def status(as_json: flags.Json = False, url: flags.Url = DEFAULT_URL) -> None:
    """Show the testbed's services and its last epochs."""
    with Client(url) as client:
        now = client.status()
        epochs = client.epochs()[-10:]
    if as_json:
        print(now.model_dump_json())
        return
    _print_services(now.services)
    for warning in now.warnings:
        say(f"Warning: {warning}", console=err)
    rows = (
        [
            epoch.epoch,
            epoch.status,
            ", ".join(filter(None, [epoch.shade, describe(epoch)])),
            weight(epoch.mu),
            weight(epoch.xi),
            epoch.seed,
            epoch.ended and (epoch.ended - epoch.started).total_seconds(),
        ]
        for epoch in epochs
    )
    print_table(["Epoch", "Status", "Shade", "mu", "xi", "Seed", "Seconds"], rows, 3)
    if now.current:
        say(f"{describe_epoch(now.current)}. {size(now.exchanged_bytes)} crossed the broker.")
    if now.timeline:
        say(describe_timeline(now.timeline))
