"""The commands that start services, and those that prepare a deployment."""

import os
import shlex
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated

import platformdirs
from typer import Argument, Option

from fiveshades.assembly import Grouping, members_named, roster
from fiveshades.basics import InputError
from fiveshades.cli import options as flags
from fiveshades.cli.output import say
from fiveshades.model.evaluation import DEFAULT_STATES, parse_states
from fiveshades.scenario import DEFAULT_SCENARIO, digest, load_scenario, named_files
from fiveshades.storage import Output

DEFAULT_KEEP = 200
_Port = Annotated[int, Option(min=1, max=65535, help="Of the REST API.")]
_Host = Annotated[
    str, Option(help="The REST API's address. Beyond loopback it needs FIVESHADES_TOKEN.")
]
_GrpcPort = Annotated[int, Option(min=0, max=65535, help="Of gRPC; 0 takes any free one.")]
_Address = Annotated[str, Option(help="This machine's address for gRPC, as other hosts reach it.")]
_PACKAGES = {"oracle": "oracle.service"}  # where a role's `serve` is, if not in fiveshades.ROLE


def up(
    scenario: flags.ScenarioName = DEFAULT_SCENARIO,
    port: _Port = 8000,
    state_dir: Annotated[
        Path | None,
        Option(help="Keeps the policy, results, keys and logs. By default one per port."),
    ] = None,
    states: flags.States = DEFAULT_STATES,
    keep: flags.Keep = DEFAULT_KEEP,
    host: _Host = "127.0.0.1",
    remote: Annotated[
        list[str] | None, Option(help="An operator whose services run on another host; repeat it.")
    ] = None,
    address: _Address = "127.0.0.1",
    grpc_port: _GrpcPort = 0,
    layers: flags.Layers = None,
    precoder: flags.Precoder = None,
    pricing: flags.Pricing = None,
    changes: flags.Changes = None,
) -> None:
    """Run the testbed as local processes, until Ctrl-C."""
    from fiveshades.cli.testbed.launcher import LaunchOptions, launch

    options = LaunchOptions(
        scenario=flags.chosen_scenario(scenario, changes, layers, precoder, pricing),
        source=Path(scenario),
        host=host,
        port=port,
        state_dir=state_dir,
        states=states,
        keep=keep,
        remote=remote or [],
        address=address,
        grpc_port=grpc_port,
    )
    launch(options)


def compose(
    scenario: flags.ScenarioName = DEFAULT_SCENARIO,
    output: Annotated[
        Path | None, Option("--output", "-o", help="By default standard output.")
    ] = None,
    group: Annotated[Grouping, Option(help="Precoders share a container per...")] = "bs",
    source: Annotated[Path, Option(help="The checkout that the image is built from.")] = Path(),
    force: flags.Force = False,
) -> None:
    """Write the Docker Compose file of a scenario."""
    from fiveshades.cli.testbed.compose_file import compose_file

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
    scenario: flags.ScenarioName = DEFAULT_SCENARIO,
    owner: Annotated[int | None, Option(min=0, help="The user id to give the files to.")] = None,
    force: flags.Force = False,
) -> None:
    """Make each service's TLS key and certificate, unless a valid set is there."""
    from fiveshades.runtime import KeyFolder

    names = list(roster(load_scenario(scenario)))
    keys = KeyFolder(folder, names)
    what = f"the credentials of {len(names)} services in {folder}"
    reason = keys.issue(owner, force)
    # `has_keys` is as read before `issue`, so it means that old keys were replaced.
    if reason and keys.has_keys:
        say(f"Issued {what}, as {reason}. Restart any service that runs with the old ones.")
    else:
        say(f"{'Issued' if reason else 'Kept'} {what}.")
    if keys.unreadable:
        say(f"This user cannot read {len(keys.unreadable)} of the files, so they are not checked.")


def _redis_url() -> str:
    redis_url = os.environ.get("REDIS_URL")
    if not redis_url:
        raise InputError("The broker needs a Redis server: set REDIS_URL.")
    return redis_url


def _a1_callback_hosts() -> list[str]:
    return os.environ.get("FIVESHADES_A1_CALLBACK_HOSTS", "").replace(",", " ").split()


def _nth_port(first_port: int, index: int) -> int:
    """Return the port of a process's nth service. Port 0 stands for any free one."""
    return first_port + index if first_port else 0


def _default_state_dir(redis_url: str) -> Path:
    """Return the folder of the broker's ledger for one Redis server.

    The ledger (`broker/ledger.py`) is the file outside Redis in which the broker counts its epochs.
    """
    # The password is left out, since it may change.
    server = redis_url.rpartition("@")[2].rpartition("//")[2]
    return platformdirs.user_state_path("fiveshades") / f"redis-{digest(server)}"


def serve(
    names: Annotated[
        list[str],
        Argument(help="Services such as ric-a, or groups: operator-a, precoders-a, precoders-a-1."),
    ],
    credentials: Annotated[
        Path, Option(envvar="FIVESHADES_CREDENTIALS", help="Holds a folder for each service.")
    ],
    scenario: flags.ScenarioName = DEFAULT_SCENARIO,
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
    states: flags.States = DEFAULT_STATES,
    keep: flags.Keep = DEFAULT_KEEP,
    state_dir: Annotated[
        Path | None,
        Option(help="Where the broker counts its epochs, outside Redis. By default one per Redis."),
    ] = None,
    # `up` passes these three: the digest of the scenario's files, the highest epoch in the logs,
    # and whether to stop when standard input closes.
    inputs: Annotated[str, Option(hidden=True)] = "",
    logged_epoch: Annotated[int, Option(hidden=True)] = 0,
    supervised: Annotated[bool, Option("--supervised", hidden=True)] = False,
) -> None:
    """Run some services in this process, as `up` and Compose do. The broker reads REDIS_URL."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # gRPC's own log lines are not JSON
    from fiveshades.runtime import (
        Access,
        ServiceOptions,
        host_services,
        listening_socket,
        log_as_json,
        serve_monitor,
        stop_when_input_ends,
    )

    chosen = load_scenario(scenario)
    services = []
    for index, member in enumerate(members_named(chosen, names)):
        http_listener = listening_socket(listen or address, _nth_port(http_port, index))
        options = ServiceOptions(
            scenario=chosen,
            credentials=credentials,
            broker=broker,
            listen=listen or address,
            advertise=address,
            grpc_port=_nth_port(grpc_port, index),
            http_port=http_listener.getsockname()[1],
        )
        services.append(partial(serve_monitor, member.name, http_listener))
        package = import_module(f"fiveshades.{_PACKAGES.get(member.role, member.role)}")
        if member.role != "broker":
            services.append(partial(package.serve, member.name, options))
            continue
        parse_states(states)  # refuses a bad value before any service starts
        redis_url = _redis_url()
        broker_options = package.BrokerOptions(
            redis_url=redis_url,
            host=host,
            port=port,
            access=Access(published_on or host, os.environ.get("FIVESHADES_TOKEN") or None),
            joint_states=states,
            kept_epochs=keep,
            callback_hosts=_a1_callback_hosts(),
            inputs_digest=inputs,
            state_dir=state_dir or _default_state_dir(redis_url),
            logged_epoch=logged_epoch,
        )
        services.append(partial(package.serve, member.name, options, broker_options))
    log_as_json(names[0])
    if supervised:
        stop_when_input_ends()
    host_services(services)
