"""A Dask cluster of real processes on loopback."""

import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager

from fiveshades.runtime import free_port

_LOCAL = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class LoopbackCluster:
    """A Dask scheduler, at first with no worker. `stack` ends its processes."""

    def __init__(self, folder, stack):
        self._folder = folder
        self._stack = stack
        self.address = f"tcp://127.0.0.1:{free_port()}"
        self.scheduler = self._start("scheduler", "--host", self.address)

    def _start(self, *arguments, env=None):
        command = [sys.executable, "-m", "dask", *arguments, *_LOCAL]
        process = subprocess.Popen(command, cwd=self._folder, env=os.environ | (env or {}))
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def add_worker(self, threads=1, memory_limit="auto", **env):
        """Start a worker with a cache of its own, and return its process."""
        env = {"FIVESHADES_CACHE": str(self._folder / "workers-cache"), **env}
        flags = ["--host", "127.0.0.1", "--no-nanny", "--local-directory", self._folder]
        flags += ["--memory-limit", memory_limit]
        return self._start("worker", self.address, "--nthreads", str(threads), *flags, env=env)


@contextmanager
def dask_cluster(folder):
    """Yield a cluster that keeps its files in a folder."""
    folder.mkdir(exist_ok=True)
    with ExitStack() as stack:
        yield LoopbackCluster(folder, stack)
