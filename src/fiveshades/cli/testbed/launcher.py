"""`fiveshades up`: the whole testbed as processes on this machine."""

import json
import os
import re
import signal
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from fiveshades.assembly import check_size, members_named, processes, roster
from fiveshades.basics import InputError, machine_cores, return_freed_memory
from fiveshades.cli import interrupt
from fiveshades.cli.drop_flags import source_of
from fiveshades.cli.output import say
from fiveshades.cli.redis_repair import repair
from fiveshades.cli.redis_server import redis_server
from fiveshades.cli.testbed.state_dir import StateDir, logged_epoch
from fiveshades.cli.testbed.supervisor import SupervisedProcess, stop_all
from fiveshades.client import Client, TestbedError
from fiveshades.oracle import forget_shipped_pools
from fiveshades.runtime import Access, free_port, join_address, listening_socket
from fiveshades.scenario import Scenario, digest, dump_scenario, plugin_digests, slug_of, title_of
from fiveshades.wire import Status, describe_epoch

_TICK_S = 0.25
_BAD_INPUT_STATUS = 2
_MAX_QUICK_DEATHS = 5  # after so many early failures of one process in a row, `up` gives up
# Children do not inherit these. Only the broker gets the first two, and the others would override
# the address and the ports that each process is to take.
_WITHHELD_VARIABLES = {
    "REDIS_URL",
    "FIVESHADES_TOKEN",
    "FIVESHADES_LISTEN",
    "FIVESHADES_GRPC_PORT",
    "FIVESHADES_HTTP_PORT",
}


@dataclass(frozen=True)
class LaunchOptions:
    """The options of `up`."""

    scenario: Scenario
    source: Path  # what --scenario names
    host: str
    port: int
    state_dir: Path | None
    states: str
    keep: int
    remote: list[str]
    address: str
    grpc_port: int

    @property
    def remote_groups(self) -> list[str]:
        """Return the groups of services that run on other hosts."""
        return [f"operator-{slug_of(name)}" for name in self.remote]

    @property
    def url(self) -> str:
        """Return the REST API's URL, as this machine reaches it."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://{join_address(host, self.port)}"


def launch(options: LaunchOptions) -> None:
    """Run until Ctrl-C or SIGTERM, and leave nothing running."""
    Access(options.host, os.environ.get("FIVESHADES_TOKEN") or None)  # refuses an unsafe host
    # The last argument is the number of BSs that the evaluator's exact engine works on at once.
    check_size(options.scenario, "testbed", options.states, 1, min(machine_cores() + 1, 9))
    listening_socket(options.host, options.port).close()  # refuses a port that is in use
    default = platformdirs.user_state_path("fiveshades") / f"port-{options.port}"
    state_dir = StateDir((options.state_dir or default).resolve())
    children: list[SupervisedProcess] = []
    with state_dir.locked():
        try:
            # This refuses an unknown --remote operator, before minutes of tracing.
            members_named(options.scenario, options.remote_groups)
            inputs_digest = digest(
                [source_of(options.scenario).settings, plugin_digests(options.scenario)]
            )
            forget_shipped_pools()  # from here on, only the oracle needs the paths
            return_freed_memory()
            children = _processes_to_run(options, state_dir, inputs_digest)
            say(f"Starting {title_of(options.scenario)}. State and logs: {state_dir.path}")
            for child in children:
                child.start()
            _supervise(options, children, state_dir)
        except KeyboardInterrupt:
            say("Stopping.")
        finally:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_IGN)
            stop_all(children)
            state_dir.delete_pids()


def _redis_process(
    state_dir: StateDir, environment: dict[str, str], logs: Path
) -> tuple[SupervisedProcess, str]:
    """Return the testbed's own Redis server, and its URL. Each start repairs its data."""
    configuration = state_dir.redis_configuration()
    command, url = redis_server(configuration)

    def prepare() -> None:
        if report := repair(configuration.parent):
            say(report)

    return SupervisedProcess("redis", command, environment, logs / "redis.log", prepare), url


def _print_remote_commands(options: LaunchOptions, credentials: Path, broker: str) -> None:
    say(f"The remote operators' keys are in {credentials}. On their hosts, run:")
    for group in options.remote_groups:
        flags = f"--scenario FILE --credentials KEYS --broker {broker} --address OWN"
        say(f"  fiveshades serve {group.lower()} {flags}")


def _inherited_environment() -> dict[str, str]:
    """Return the environment variables that every child gets."""
    return {name: value for name, value in os.environ.items() if name not in _WITHHELD_VARIABLES}


def _serve_command(name: str, flags: dict[str, object]) -> list[str]:
    """Return the command line of one process of services."""
    command = [sys.executable, "-P", "-m", "fiveshades.cli", "serve", name, "--supervised"]
    return command + [f"--{flag}={value}" for flag, value in flags.items()]


def _processes_to_run(
    options: LaunchOptions, state_dir: StateDir, inputs_digest: str
) -> list[SupervisedProcess]:
    """Fill the state's folder, and return the processes of this machine, not yet started."""
    scenario = options.scenario
    logs = state_dir.logs()
    remote_services = members_named(scenario, options.remote_groups)
    scenario_file = state_dir.scenario(dump_scenario(scenario), options.source)
    credentials = state_dir.credentials(list(roster(scenario)))
    grpc_port = options.grpc_port or free_port(options.address)
    broker = join_address(options.address, grpc_port)
    if remote_services:
        _print_remote_commands(options, credentials, broker)

    environment = _inherited_environment()
    children = []
    redis_url = os.environ.get("REDIS_URL")
    if not redis_url:
        redis, redis_url = _redis_process(state_dir, environment, logs)
        children.append(redis)
    for name, members in processes(scenario, "operator").items():
        if members[0] in remote_services:
            continue
        flags: dict[str, object] = {
            "scenario": scenario_file,
            "credentials": credentials,
            "broker": broker,
            "address": options.address,
        }
        variables = environment
        if name == "broker":
            flags |= {
                "grpc-port": grpc_port,
                "host": options.host,
                "port": options.port,
                "states": options.states,
                "keep": options.keep,
                "inputs": inputs_digest,
                "state-dir": state_dir.path,
                "logged-epoch": logged_epoch(logs),
            }
            variables = environment | {
                "REDIS_URL": redis_url,
                "FIVESHADES_TOKEN": os.environ.get("FIVESHADES_TOKEN", ""),
            }
        children.append(
            SupervisedProcess(name, _serve_command(name, flags), variables, logs / f"{name}.log")
        )
    return children


def _failure_reason(child: SupervisedProcess) -> str:
    """Return why a process ended, from the last line of its log."""
    reason = child.last_log_line().removeprefix("Error: ")
    with suppress(ValueError, KeyError, TypeError):
        reason = json.loads(reason)["message"]
    if child.name == "redis" and re.search("append.only|AOF|RDB", reason, re.IGNORECASE):
        # Redis's own advice names a program that does not come with it.
        data_folder = child.command[-1]  # the value of --dir
        return (
            f"It cannot load its data. Move {data_folder} away to go on without the stored results."
        )
    return reason


def _keep_running(child: SupervisedProcess) -> None:
    """Restart a process that has died, or raise an error if a restart cannot help."""
    status = child.poll_and_restart()
    if status is None:
        return
    is_bad_input = status == _BAD_INPUT_STATUS
    keeps_failing = status > 0 and child.quick_deaths >= _MAX_QUICK_DEATHS
    if is_bad_input or keeps_failing:
        error_type = InputError if is_bad_input else TestbedError
        raise error_type(f"{child.name} cannot run: {_failure_reason(child)} (See {child.log}.)")
    say(f"{child.name} ended with status {status}. It will be restarted.")


def _warnings(status: Status) -> list[str]:
    """Return the broker's warnings, and why a service is missing unless the epoch says that."""
    warnings = list(status.warnings)
    if status.current and not status.current.reason:
        reasons = [
            service.reason
            for service in status.services
            if service.reason and service.name != "redis"
        ]
        warnings += reasons[:1]
    return warnings


class _StatusPrinter:
    """A printer of what has changed in the testbed since it last looked."""

    def __init__(self, client: Client, url: str) -> None:
        self._client = client
        self._url = url
        self._has_printed_ready = False
        self._printed_warnings: list[str] = []
        self._printed_epoch: object = None

    def print_changes(self) -> None:
        """Ask the broker for its status, and print what is new."""
        status = self._client.status()
        warnings = _warnings(status)
        for warning in warnings:
            if warning not in self._printed_warnings:
                say(f"Warning: {warning}")
        self._printed_warnings = warnings
        if status.ready and not self._has_printed_ready:
            self._has_printed_ready = True
            say(f"Ready. The live page is {self._url} and the API {self._url}/docs")
            say(f"""Try: curl -X PUT {self._url}/v1/shade -d '{{"shade": "S3"}}'""")
        epoch = status.current
        if epoch and (self._has_printed_ready or epoch.status != "pending"):
            summary = (epoch.epoch, epoch.status, epoch.reason)
            if summary != self._printed_epoch:
                self._printed_epoch = summary
                say(describe_epoch(self._client.epoch(epoch.epoch)))


def _supervise(
    options: LaunchOptions, children: list[SupervisedProcess], state_dir: StateDir
) -> None:
    """Keep the children running and print what the testbed does, until it is interrupted."""
    written_pids: dict[str, int] = {}
    with Client(options.url) as client:
        printer = _StatusPrinter(client, options.url)
        # The flag is checked since a `KeyboardInterrupt` that is raised in a finalizer is lost.
        while not interrupt.happened.is_set():
            for child in children:
                _keep_running(child)
            pids = {child.name: child.process.pid for child in children if child.process}
            if pids != written_pids:
                state_dir.write_pids(pids)
                written_pids = pids
            time.sleep(_TICK_S)
            with suppress(TestbedError):
                printer.print_changes()
