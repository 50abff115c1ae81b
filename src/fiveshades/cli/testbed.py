"""Commands that start services."""

import os
import shlex
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated

import platformdirs
from typer import Argument, Option

from fiveshades.basics import InputError
from fiveshades.cli import options as o
from fiveshades.cli.output import say
from fiveshades.model.evaluation import DEFAULT_STATES, parse_states
from fiveshades.scenario import (
    DEFAULT_SCENARIO,
    Grouping,
    digest,
    load_scenario,
    members_named,
    named_files,
    roster,
)
from fiveshades.storage import Output

DEFAULT_KEEP = 200
_Port = Annotated[int, Option(min=1, max=65535, help="Of the REST API.")]
_Host = Annotated[
    str, Option(help="The REST API's address. Beyond loopback it needs FIVESHADES_TOKEN.")
]
_GrpcPort = Annotated[int, Option(min=0, max=65535, help="Of gRPC; 0 takes any free one.")]
_Address = Annotated[str, Option(help="This machine's address for gRPC, as other hosts reach it.")]
_PACKAGES = {"oracle": "oracle.service"}  # of a role's `serve`, if not named after the role


def up(
    scenario: o.ScenarioName = DEFAULT_SCENARIO,
    port: _Port = 8000,
    state_dir: Annotated[
        Path | None,
        Option(help="Keeps the policy, results, keys and logs. By default one per port."),
    ] = None,
    states: o.States = DEFAULT_STATES,
    keep: o.Keep = DEFAULT_KEEP,
    host: _Host = "127.0.0.1",
    remote: Annotated[
        list[str] | None, Option(help="An operator whose services run on another host; repeat it.")
    ] = None,
    address: _Address = "127.0.0.1",
    grpc_port: _GrpcPort = 0,
    layers: o.Layers = None,
    precoder: o.Precoder = None,
    pricing: o.Pricing = None,
    changes: o.Changes = None,
) -> None:
    """Run the testbed as local processes, until Ctrl-C."""
    from fiveshades.cli.launcher import Launch, launch

    chosen = o.chosen_scenario(scenario, changes, layers, precoder, pricing)
    network = remote or [], address, grpc_port
    launch(Launch(chosen, Path(scenario), host, port, state_dir, states, keep, *network))


def compose(
    scenario: o.ScenarioName = DEFAULT_SCENARIO,
    output: Annotated[
        Path | None, Option("--output", "-o", help="By default standard output.")
    ] = None,
    group: Annotated[Grouping, Option(help="Precoders share a container per...")] = "bs",
    source: Annotated[Path, Option(help="The checkout that the image is built from.")] = Path(),
    force: o.Force = False,
) -> None:
    """Write the Docker Compose file of a scenario."""
    from fiveshades.cli.compose import compose_file

    folder = (output.parent if output else Path()).resolve()
    text = compose_file(scenario, group, source.resolve(), folder)
    if output is None:
        print(text, end="")
        return
    inputs = [Path(scenario), *named_files(load_scenario(scenario)).values()]
    with Output(output, force=force, inputs=inputs).open() as file:
        file.write(text.encode())
    say(f"Wrote {output}. Start it with: docker compose -f {shlex.quote(str(output))} up")


def credentials(
    folder: Annotated[Path, Argument(help="Gets a folder for each service.")],
    scenario: o.ScenarioName = DEFAULT_SCENARIO,
    owner: Annotated[int | None, Option(min=0, help="The user id to give the files to.")] = None,
    force: o.Force = False,
) -> None:
    """Make each service's TLS key and certificate, unless a valid set is there."""
    from fiveshades.runtime import KeyFolder

    names = list(roster(load_scenario(scenario)))
    keys, what = KeyFolder(folder, names), f"the credentials of {len(names)} services in {folder}"
    reason = keys.issue(owner, force)
    if reason and keys.has_keys:
        say(f"Issued {what}, as {reason}. Restart any service that runs with the old ones.")
    else:
        say(f"{'Issued' if reason else 'Kept'} {what}.")
    if keys.unreadable:
        say(f"This user cannot read {len(keys.unreadable)} of the files, so they are not checked.")


def _default_state_dir(redis_url: str) -> Path:
    server = redis_url.rpartition("@")[2].rpartition("//")[2]  # a password may change
    return platformdirs.user_state_path("fiveshades") / f"redis-{digest(server)}"


def serve(
    names: Annotated[
        list[str],
        Argument(help="Services such as ric-a, or groups: operator-a, precoders-a, precoders-a-1."),
    ],
    credentials: Annotated[
        Path, Option(envvar="FIVESHADES_CREDENTIALS", help="Holds a folder for each service.")
    ],
    scenario: o.ScenarioName = DEFAULT_SCENARIO,
    broker: Annotated[
        str, Option(envvar="FIVESHADES_BROKER", help="Its gRPC host:port.")
    ] = "127.0.0.1:50051",
    address: _Address = "127.0.0.1",
    listen: Annotated[
        str | None,
        Option(envvar="FIVESHADES_LISTEN", help="Where gRPC listens, if not on --address."),
    ] = None,
    grpc_port: Annotated[
        int,
        Option(
            min=0,
            max=65000,
            envvar="FIVESHADES_GRPC_PORT",
            help="Of the first service; the next count up. 0 takes any.",
        ),
    ] = 0,
    http_port: Annotated[
        int,
        Option(
            min=0,
            max=65000,
            envvar="FIVESHADES_HTTP_PORT",
            help="Likewise, for /healthz and /metrics.",
        ),
    ] = 0,
    host: _Host = "127.0.0.1",
    port: _Port = 8000,
    published_on: Annotated[
        str | None, Option(help="Where a container's REST port is published, if not on --host.")
    ] = None,
    states: o.States = DEFAULT_STATES,
    keep: o.Keep = DEFAULT_KEEP,
    state_dir: Annotated[
        Path | None,
        Option(help="Where the broker counts its epochs, outside Redis. By default one per Redis."),
    ] = None,
    inputs: Annotated[str, Option(hidden=True)] = "",
    logged_epoch: Annotated[int, Option(hidden=True)] = 0,
    supervised: Annotated[bool, Option("--supervised", hidden=True)] = False,
) -> None:
    """Run some services in this process, as `up` and Compose do. The broker reads REDIS_URL."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its own lines are not JSON, and say no more
    from fiveshades.runtime import (
        Access,
        Options,
        host_services,
        listening_socket,
        log_as_json,
        serve_monitor,
        stop_when_input_ends,
    )

    chosen = load_scenario(scenario)
    services = []
    for index, member in enumerate(members_named(chosen, names)):
        own_port = grpc_port + index if grpc_port else 0
        http = listening_socket(listen or address, http_port + index if http_port else 0)
        options = Options(
            chosen, credentials, broker, listen or address, address, own_port, http.getsockname()[1]
        )
        services.append(partial(serve_monitor, member.name, http))
        module = import_module(f"fiveshades.{_PACKAGES.get(member.role, member.role)}")
        services.append(partial(module.serve, member.name, options))
        if member.role == "broker":
            parse_states(states)
            if not (redis_url := os.environ.get("REDIS_URL")):
                raise InputError("The broker needs a Redis server: set REDIS_URL.")
            access = Access(published_on or host, os.environ.get("FIVESHADES_TOKEN") or None)
            callback_hosts = (
                os.environ.get("FIVESHADES_A1_CALLBACK_HOSTS", "").replace(",", " ").split()
            )
            ledger = state_dir or _default_state_dir(redis_url), logged_epoch
            own = module.BrokerOptions(
                redis_url, host, port, access, states, keep, callback_hosts, inputs, *ledger
            )
            services[-1] = partial(services[-1], own)
    log_as_json(names[0])
    if supervised:
        stop_when_input_ends()
    host_services(services)
