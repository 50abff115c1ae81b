"""The product as users run it: the command, and a testbed of real processes on loopback."""

import io
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import cache
from pathlib import Path

import httpx
import psutil
import pytest

from fiveshades.cli.app import run
from fiveshades.runtime import free_port
from fiveshades.xapp.host import close_plugins

CALLBACK_PORT = free_port()  # where the shared testbed may send A1 notifications
COMMAND = str(Path(sys.executable).with_name("fiveshades"))


def need(available, reason):
    """Skip for a missing tool, but never in CI."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def _in_this_process(arguments, cwd):
    with (
        pytest.MonkeyPatch.context() as patch,
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as err,
    ):
        patch.setattr(sys, "argv", ["fiveshades", *arguments])
        patch.setattr(signal, "signal", lambda *_: None)
        patch.chdir(cwd or ".")
        with pytest.raises(SystemExit) as end:
            run()
    close_plugins()
    return subprocess.CompletedProcess(arguments, end.value.code, out.getvalue(), err.getvalue())


def fiveshades(*arguments, status=0, env=None, command=None, cwd=None):
    """Run the command: in a process of its own if that matters, and else here, to spare imports."""
    arguments = list(map(str, arguments))
    if env or command:
        environment = os.environ | (env or {})
        done = subprocess.run(
            [command or COMMAND, *arguments],
            capture_output=True,
            text=True,
            env=environment,
            cwd=cwd,
            timeout=900,
        )
    else:
        done = _in_this_process(arguments, cwd)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


@cache
def run_results(*arguments, scenario="paris-small"):
    """What `fiveshades run` gives, by shade."""
    output = fiveshades("run", "--scenario", scenario, "--json", *arguments).stdout
    return {result["shade"]: result for result in json.loads(output)["results"]}


def assert_same_result(answer, expected):
    assert answer["status"] == "applied", answer
    differing = [key for key in expected if answer[key] != expected[key]]
    assert not differing, f"differs from `run` in {differing}"


def renamed(scenario, names):
    """The scenario with other names for its operators."""
    pairs = zip(scenario.operators, names, strict=True)
    operators = tuple(operator.model_copy(update={"name": name}) for operator, name in pairs)
    return scenario.model_copy(update={"operators": operators})


def contents(folder):
    """Of every file under a folder, by its name there."""
    files = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def eventually(probe, timeout_s=60):
    """The first truthy value of `probe`. The timeout only ends a test that would hang."""
    deadline = time.monotonic() + timeout_s
    while True:
        with suppress(httpx.TransportError):
            if value := probe():
                return value
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


class Rest:
    """The REST API of some broker."""

    def __init__(self, port, token=None):
        self.port, self.url = port, f"http://127.0.0.1:{port}"
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=330, trust_env=False)

    def get(self, path, **query):
        return self.http.get(path, params=query).raise_for_status().json()

    def put_shade(self, shade, **weights):
        return (
            self.http.put("/v1/shade", json={"shade": shade, **weights})
            .raise_for_status()
            .json()["epoch"]
        )

    def post_drop(self, seed):
        return self.http.post("/v1/drops", json={"seed": seed}).raise_for_status().json()["epoch"]

    def result(self, epoch, wait=90):
        return self.get(f"/v1/results/{epoch}", wait=wait)

    def is_ready(self):
        return self.http.get("/readyz").status_code == 200

    def missing(self):
        return self.get("/v1/status")["missing"]


class Up(Rest):
    """`fiveshades up`, as a context manager."""

    def __init__(self, folder, *arguments, scenario="paris-small", command=COMMAND, env=None):
        super().__init__(free_port(), (env or {}).get("FIVESHADES_TOKEN"))
        self.folder, self.grpc_port, self._env = Path(folder), free_port(), os.environ | (env or {})
        self._command = [command, "up", "--scenario", scenario, "--port", self.port]
        self._command += ["--state-dir", folder, "--grpc-port", self.grpc_port, *arguments]

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "console").open("w") as console:
            self.process = subprocess.Popen(
                list(map(str, self._command)),
                stdout=console,
                stderr=console,
                env=self._env,
                cwd=self.folder,
            )
        return self

    def wait_ready(self):
        eventually(lambda: self.process.poll() is not None or self.is_ready(), 600)
        assert self.process.poll() is None, self.console()
        return self

    def console(self):
        return (self.folder / "console").read_text()

    def grpc_address(self, service):
        logs = "".join(path.read_text() for path in (self.folder / "logs").glob("*.log"))
        ports = re.findall(rf'"{service}", .*"serving gRPC on port (\d+)"', logs)
        return f"127.0.0.1:{ports[-1]}"

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def pid(self, name):
        file = self.folder / "pids.json"
        return eventually(lambda: file.exists() and json.loads(file.read_text()).get(name))

    def stop(self, how=signal.SIGTERM):
        """End it, and give the processes that outlived it."""
        children = self.children() if self.process.poll() is None else []
        self.process.send_signal(how)
        self.process.wait(30)
        with suppress(AssertionError):
            eventually(
                lambda: not any(map(is_running, children)), 10 if how == signal.SIGKILL else 0
            )
        left = list(filter(is_running, children))
        for child in left:
            child.kill()
        return left

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.http.close()
        assert not self.stop()


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
