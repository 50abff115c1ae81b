"""The Docker Compose file of a scenario."""

import json
import os
import textwrap
from pathlib import Path

from fiveshades.assembly import Grouping, Member, Role, processes, roster
from fiveshades.basics import InputError
from fiveshades.cli.output import err, say
from fiveshades.cli.redis_server import DURABLE_SETTINGS
from fiveshades.scenario import (
    Scenario,
    builtin_names,
    channel_file_notes,
    is_scene_file,
    load_scenario,
    named_files,
)

_TEMPLATE = """\
# Written by `fiveshades compose`; docs/guides/deployment.md explains it.
# After `docker compose up`, the testbed is at http://127.0.0.1:8000.

x-image: &image
  image: fiveshades:local
  pull_policy: never
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging: {{driver: json-file, options: {{max-size: 10m, max-file: "2"}}}}

x-service: &service
  <<: *image
  depends_on: {{credentials: {{condition: service_completed_successfully}}}}
  environment: &environment
    FIVESHADES_SCENARIO: {scenario}
    FIVESHADES_CREDENTIALS: /keys
    FIVESHADES_BROKER: broker:50051
    FIVESHADES_GRPC_PORT: "50051"
    FIVESHADES_HTTP_PORT: "9000"
    FIVESHADES_LISTEN: 0.0.0.0
    # The host's, if it sets them: other BLAS kernels would round unlike its `fiveshades run`.
    OPENBLAS_CORETYPE:
    OPENBLAS_L2_SIZE:
  healthcheck: &health
    test: [CMD, curl, -sS, --fail-with-body, --noproxy, "*", "http://127.0.0.1:9000/healthz"]
    interval: 20s
    timeout: 10s
    start_period: 120s
{mount}
services:
  # Builds the image, and gives each service's volume its TLS key unless it has a valid one.
  credentials:
    <<: *image
    build:
      context: {context}
      dockerfile: deploy/Dockerfile
      args: {{BASE_IMAGE: "${{BASE_IMAGE:-debian:bookworm-slim}}"}}
    pull_policy: build
    restart: "no"
    user: root  # new volumes are root's
    cap_add: [CHOWN, DAC_OVERRIDE]  # to hand the keys over, and to check them on later starts
    network_mode: none
    environment: *environment
    command: [credentials, /keys, --owner, "10001"]
    volumes:
{all_keys}

  redis:
    <<: *image
    entrypoint: [repair-and-start-redis, --save, "", --protected-mode, "no"]
    command:
{durable}
    healthcheck: {{<<: *health, test: [CMD, redis-cli, ping]}}
    networks: [storage]
    volumes: ["redis:/data"]

  broker:
    <<: *service
    # REST listens on the control network alone, where no operator is.
    command: [serve, broker, --address, broker, --host, rest, --state-dir, /data,
      --published-on, "${{FIVESHADES_BIND:-127.0.0.1}}"]
    environment:
      <<: *environment
      REDIS_URL: redis://redis:6379
      FIVESHADES_TOKEN: ${{FIVESHADES_TOKEN:-}}
      FIVESHADES_A1_CALLBACK_HOSTS: ${{FIVESHADES_A1_CALLBACK_HOSTS:-}}
    ports: ["${{FIVESHADES_BIND:-127.0.0.1}}:${{FIVESHADES_PORT:-8000}}:8000"]
    networks: {{control: {{aliases: [rest]}}, storage: {{}}, {broker_networks}}}
    volumes: [{broker_volumes}]
{services}

networks:
  control: {{}}
  storage: {{internal: true}}
{networks}

volumes: {{
{volumes}
}}
"""


def _quoted(text: str) -> str:
    """Return text as a YAML string in which Compose finds no variable."""
    return json.dumps(text.replace("$", "$$"), ensure_ascii=False)


def _wrapped(items: list[str], indent: int) -> str:
    """Return the items, separated by commas, on indented lines."""
    # The items have spaces of their own, at which lines must not break.
    text = ", ".join(item.replace(" ", "\0") for item in items)
    margin = " " * indent
    lines = textwrap.wrap(text, 100 - indent, break_on_hyphens=False, break_long_words=False)
    return "\n".join(margin + line for line in lines).replace("\0", " ")


def _flow_list(items: list[str]) -> str:
    return f"      [{_wrapped(items, 7).lstrip()}]"


def _relative(path: Path, folder: Path) -> str:
    """Return a path as seen from a folder, beginning with a dot as Compose requires."""
    relative = Path(os.path.relpath(path, folder)).as_posix()
    return relative if relative.split("/")[0] in (".", "..") else f"./{relative}"


def _bind_mount(path: Path, folder: Path) -> str:
    """Return a mount of a user's file at its own path, so that paths within it still hold."""
    source = _quoted(_relative(path, folder))
    target = _quoted(path.as_posix())
    return f"{{type: bind, source: {source}, target: {target}, read_only: true}}"


def _input_mounts(scenario: Scenario, role: Role, folder: Path) -> list[str]:
    """Return the mounts of the user's files that a role reads, other than the scenario.

    No operator gets the scene or the channels.
    """
    settings_by_role = {
        "ric": ["scheduler.plugin"],
        "precoder": ["precoder.plugin"],
        "evaluator": ["traffic.arrivals", "precoder.plugin"],  # its audit replays the plug-in
    }
    files = named_files(scenario)
    paths = [files[name] for name in settings_by_role.get(role, ["scene.source"]) if name in files]
    if role == "broker":
        paths = [path for path in paths if is_scene_file(path.name)]
    # A scene is mounted with its whole folder, since its meshes lie there.
    return [
        _bind_mount(path.parent if is_scene_file(path.name) else path, folder) for path in paths
    ]


def _key_mounts(members: list[Member], mode: str = ":ro") -> list[str]:
    return [f'"{member.name}:/keys/{member.name}{mode}"' for member in members]


def _redis_flags() -> str:
    return _flow_list([f'--{key}, "{value}"' for key, value in DURABLE_SETTINGS.items()])


def _empty_definitions(names: list[str]) -> str:
    """Return the entries of a YAML mapping that declares each name with default settings."""
    return _wrapped([f"{name}: {{}}" for name in names], indent=2)


def _service_lines(
    scenario: Scenario,
    containers: dict[str, list[Member]],
    networks: list[str],
    scenario_mounts: list[str],
    folder: Path,
) -> list[str]:
    """Return the definitions of all containers but the broker's. `networks` is by operator."""
    lines = []
    previous_group = None
    for name, members in containers.items():
        role = members[0].role
        operator = members[0].operator
        if role == "broker":
            continue
        volumes = [*_key_mounts(members), *scenario_mounts]
        if role == "oracle":
            volumes.append('"paths:/cache"')
        volumes += _input_mounts(scenario, role, folder)
        # The oracle and the evaluator have no operator, and join every operator's network.
        is_central = operator < 0
        joined = networks if is_central else [networks[operator]]
        group = (role, operator)
        if role != "precoder" or group != previous_group:  # an operator's precoders stand together
            lines.append("")
        lines += [
            f"  {name}: {{<<: *service, command: [serve, {name}, --address, {name}],",
            f"    networks: [{', '.join(joined)}], volumes: [{', '.join(volumes)}]}}",
        ]
        previous_group = group
    return lines


def compose_file(name: str, grouping: Grouping, source: Path, folder: Path) -> str:
    """Return a scenario's file, to be stored in `folder` and built from the checkout `source`."""
    if not (source / "deploy/Dockerfile").is_file():
        raise InputError(
            f"{source} is no checkout of fiveshades to build from: give one with --source."
        )
    scenario = load_scenario(name)
    for note in channel_file_notes(scenario):
        say(note, console=err)
    scenario_anchor = ""
    scenario_mounts = []
    if name not in builtin_names():
        path = Path(name).resolve()
        name = path.as_posix()
        scenario_anchor = f"\nx-scenario: &scenario {_bind_mount(path, folder)}\n"
        scenario_mounts = ["*scenario"]
    networks = [f"operator-{operator.slug.lower()}" for operator in scenario.operators]
    containers = processes(scenario, grouping)
    members = roster(scenario)
    broker_volumes = [
        *_key_mounts(containers["broker"]),
        '"epochs:/data"',
        *scenario_mounts,
        *_input_mounts(scenario, "broker", folder),
    ]
    return _TEMPLATE.format(
        scenario=_quoted(name),
        mount=scenario_anchor,
        context=_quoted(_relative(source, folder)),
        all_keys=_flow_list([*_key_mounts(list(members.values()), mode=""), *scenario_mounts]),
        durable=_redis_flags(),
        broker_networks=", ".join(f"{network}: {{}}" for network in networks),
        broker_volumes=", ".join(broker_volumes),
        services="\n".join(_service_lines(scenario, containers, networks, scenario_mounts, folder)),
        networks="\n".join(f"  {network}: {{internal: true}}" for network in networks),
        volumes=_empty_definitions(["redis", "epochs", "paths", *members]),
    )
