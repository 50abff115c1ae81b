"""Commands for a running testbed."""

from typing import Annotated

from typer import Argument, Option

from fiveshades.basics import InputError
from fiveshades.cli import options as o
from fiveshades.cli import policy_flags as b
from fiveshades.cli.output import err, print_table, say, size, weight
from fiveshades.cli.results import print_results
from fiveshades.client import Client
from fiveshades.model.sharing import PAPER, describe
from fiveshades.wire import DEFAULT_URL, Epoch, describe_epoch, describe_timeline

_Timeout = Annotated[float, Option(min=0, help="Seconds to wait for the result.")]


def _await_result(
    client: Client, epoch: Epoch, timeout: float, as_json: bool, per_ue: bool
) -> None:
    if epoch.status in ("pending", "degraded"):
        say(describe_epoch(epoch), console=err)
    result = client.result(epoch.epoch, timeout_s=timeout)
    say(describe_epoch(result), console=err)
    print_results([result], client.gains(result.epoch), as_json=as_json, per_ue=per_ue)


def shade(
    name: Annotated[
        str | None,
        Argument(metavar="[SHADE]", help="S0 to S4, or S3.5. Without it, show the current one."),
    ] = None,
    mu: o.Mu = None,
    xi: o.Xi = None,
    wait: Annotated[bool, Option(help="Wait for the result.")] = True,
    timeout: _Timeout = 600,
    as_json: o.Json = False,
    url: o.Url = DEFAULT_URL,
    objective: b.Objective = None,
    adaptive: b.Adaptive = False,
    robust: b.Robust = False,
    protect: b.Protect = False,
    own_nulls: b.OwnNulls = False,
    inr_cap: b.InrCap = None,
    budget: b.Budget = None,
    operator_shade: b.OperatorShades = None,
    reciprocity: b.Reciprocity = False,
    cheater: b.Cheaters = None,
) -> None:
    """Switch the testbed's shade, and show the result."""
    known = []
    if any("," in text for text in cheater or []):
        with Client(url) as client:
            known = [service.operator or "" for service in client.status().services]
    cheaters = b.read_names(cheater, known)
    options = b.chosen_options(
        objective,
        adaptive,
        inr_cap,
        budget,
        operator_shade,
        reciprocity,
        cheaters,
        robust,
        protect,
        own_nulls,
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
            _await_result(client, epoch, timeout, as_json, per_ue=False)
        elif as_json:
            print(epoch.model_dump_json(include=set(Epoch.model_fields)))
        else:
            say(describe_epoch(epoch))


def live(
    ues_per_s: Annotated[
        float, Argument(help="Arrivals per second, and as many departures. 0 stops.")
    ],
    url: o.Url = DEFAULT_URL,
) -> None:
    """Let UEs come and go, so that epoch follows epoch."""
    with Client(url) as client:
        client.set_live(ues_per_s)
    say(f"UEs come and go at {ues_per_s:g} a second: watch {url}" if ues_per_s else "The UEs stay.")


def results(
    epoch: Annotated[int | None, Argument(help="By default the newest.")] = None,
    per_ue: o.PerUe = False,
    timeout: _Timeout = 600,
    as_json: o.Json = False,
    url: o.Url = DEFAULT_URL,
) -> None:
    """Show an epoch's result."""
    with Client(url) as client:
        _await_result(client, client.epoch(epoch), timeout, as_json, per_ue)


def status(as_json: o.Json = False, url: o.Url = DEFAULT_URL) -> None:
    """Show the testbed's services and its last epochs."""
    with Client(url) as client:
        now, epochs = client.status(), client.epochs()[-10:]
    if as_json:
        print(now.model_dump_json())
        return
    groups: dict[str, list[tuple[str, bool]]] = {}
    for service in now.services:
        group = f"precoders of {service.operator}" if service.role == "precoder" else service.name
        groups.setdefault(group, []).append((service.name, service.up))
    services = (
        [
            name,
            f"{sum(up for _, up in group)}/{len(group)}",
            ", ".join(n for n, up in group if not up),
        ]
        for name, group in groups.items()
    )
    print_table(["Service", "Up", "Missing"], services, 3)
    for reason in dict.fromkeys(service.reason for service in now.services if service.reason):
        names = [service.name for service in now.services if service.reason == reason]
        say(f"{', '.join(names)}: {reason}")
    for warning in now.warnings:
        say(f"Warning: {warning}", console=err)
    rows = (
        [
            e.epoch,
            e.status,
            ", ".join(filter(None, [e.shade, describe(e)])),
            weight(e.mu),
            weight(e.xi),
            e.seed,
            e.ended and (e.ended - e.started).total_seconds(),
        ]
        for e in epochs
    )
    print_table(["Epoch", "Status", "Shade", "mu", "xi", "Seed", "Seconds"], rows, 3)
    if now.current:
        say(f"{describe_epoch(now.current)}. {size(now.exchanged_bytes)} crossed the broker.")
    if now.timeline:
        say(describe_timeline(now.timeline))
