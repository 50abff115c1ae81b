"""A Dask cluster in containers of the real image, which share no folder with anything."""

import json
import os
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

from processes import eventually

IMAGE = "fiveshades:local"
ROOT = Path(__file__).parents[2]
_SAME_KERNELS = ("--env", "OPENBLAS_CORETYPE", "--env", "OPENBLAS_L2_SIZE")  # as on this machine


def docker(*arguments, check=True):
    return subprocess.run(
        ["docker", *map(str, arguments)], capture_output=True, text=True, check=check
    )


class ContainerCluster:
    """A scheduler on a network of its own, at first with no worker. `stack` removes all of it."""

    def __init__(self, stack):
        self._stack = stack
        self._network = f"fiveshades-dask-{os.urandom(4).hex()}"
        docker("network", "create", "--internal", self._network)
        stack.callback(docker, "network", "rm", self._network)
        self.scheduler = self._start("scheduler")
        network = self.inspect(self.scheduler)["NetworkSettings"]["Networks"][self._network]
        self.address = f"tcp://{network['IPAddress']}:8786"
        self._wait_for(self.scheduler, "Scheduler at")

    def _start(self, *arguments):
        options = ("--detach", "--network", self._network, *_SAME_KERNELS)
        run = ("run", *options, "--entrypoint", "dask", IMAGE)
        container = docker(*run, *arguments, "--no-dashboard").stdout.strip()
        self._stack.callback(docker, "rm", "--force", container)
        return container

    def _wait_for(self, container, line):
        eventually(lambda: line in docker("logs", container).stderr)

    def inspect(self, container):
        return json.loads(docker("inspect", container).stdout)[0]

    def add_worker(self):
        """Start a worker of one thread, and return its container once it has joined."""
        container = self._start("worker", self.address, "--nthreads", "1")
        self._wait_for(container, "Registered to")
        return container


@contextmanager
def container_cluster():
    """Build the image, and yield a cluster of it."""
    docker("compose", "--file", ROOT / "compose.yaml", "build")
    with ExitStack() as stack:
        yield ContainerCluster(stack)
