"""A study of `paris-nr` with the method `tuned`, on Dask workers of one thread.

`speedup` times one worker against two, on this machine and held to AVX2. `containers` gives each
worker a container, kills one midway, and measures what a cell costs the network and the scheduler.
It needs an engine: tests/compose/with-engine.sh .venv/bin/python benchmarks/workers.py containers
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import distributed

from common import print_header, print_row, stopwatch

# isort: split
from clusters import dask_cluster  # `common` puts its folder on the path
from containers import ContainerCluster, container_cluster, docker
from processes import COMMAND, contents, eventually
from speedups import STUDY, Trees, command_s

CELLS_IN_A_DROP = 2
IDLE_S = 20


def print_speedup(folder: Path, drops: int) -> None:
    """Print the study's time on one worker and on two, and whether their files are equal."""
    environment = Trees(folder).at()
    command_s(f"{STUDY} --drops 1 --set ues.per_sector=2 -o {folder}/compiling", environment)
    times_s = []
    for workers in (1, 2):
        with dask_cluster(folder / f"cluster-{workers}") as cluster:
            for _ in range(workers):
                cluster.add_worker(**environment, OPENBLAS_NUM_THREADS="1")
            with distributed.Client(cluster.address) as client:
                client.wait_for_workers(workers)
            flags = f"--drops {drops} --cluster {cluster.address} -o {folder}/{workers}"
            times_s.append(command_s(f"{STUDY} {flags}", environment))
    # With all cells stored, the command only starts and writes the report.
    serial_s = command_s(f"{STUDY} --drops {drops} -o {folder}/2", environment)
    print_header("One worker", "Two", "Ratio", "Equal files", "Start and report")
    one_s, two_s = times_s
    is_equal = contents(folder / "1") == contents(folder / "2")
    print_row(
        f"{one_s:.0f} s", f"{two_s:.0f} s", f"{one_s / two_s:.2f}", is_equal, f"{serial_s:.1f} s"
    )


class Usage(NamedTuple):
    """What the scheduler has used so far."""

    processor_s: float
    network_bytes: int  # in and out

    def since(self, earlier: "Usage") -> "Usage":
        """Return what has been used since an earlier reading."""
        return Usage(*(now - then for now, then in zip(self, earlier, strict=True)))


def network_bytes(container: str) -> int:
    """Return the bytes that a container has received and sent."""
    counters = [f"/sys/class/net/eth0/statistics/{way}_bytes" for way in ("rx", "tx")]
    return sum(map(int, docker("exec", container, "cat", *counters).stdout.split()))


def usage_of(cluster: ContainerCluster) -> Usage:
    """Return the scheduler's use of the processor and the network."""
    with distributed.Client(cluster.address) as client:
        return Usage(client.run_on_scheduler(time.process_time), network_bytes(cluster.scheduler))


def print_usage(name: str, seconds: float, usage: Usage) -> None:
    """Print a row of the scheduler's use."""
    print_row(
        name,
        f"{seconds:.0f} s",
        f"{usage.processor_s:.2f} s",
        f"{usage.network_bytes / 1e6:.2f} MB",
    )


def study_command(cluster: ContainerCluster, drops: int, folder: Path) -> list[str]:
    """Return the command line of the study on a cluster."""
    return [COMMAND, *f"{STUDY} --drops {drops} --cluster {cluster.address} -o {folder}".split()]


def print_containers(folder: Path, drops: int) -> None:
    """Print the scheduler's use when idle and in two studies, and the outcome of a kill.

    The two studies differ only in their drops, so their difference is what cells cost.
    """
    with container_cluster() as cluster:
        doomed = cluster.add_worker()
        cluster.add_worker()
        print_header("Two workers", "Time", "The scheduler's processor", "Its network")
        before = usage_of(cluster)
        time.sleep(IDLE_S)
        print_usage("idle", IDLE_S, usage_of(cluster).since(before))
        for count in (2, drops):
            command = study_command(cluster, count, folder / f"whole-{count}")
            before = usage_of(cluster)
            _, seconds = stopwatch(subprocess.check_output, command)
            print_usage(
                f"{CELLS_IN_A_DROP * count} cells", seconds, usage_of(cluster).since(before)
            )

        command = study_command(cluster, drops, folder / "killed")
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as study:
            eventually(lambda: list(folder.glob("killed/cells/*.json.gz")), 600)
            time.sleep(5)  # into its next drop
            docker("kill", doomed)
            cluster.add_worker()
        is_equal = contents(folder / "killed") == contents(folder / f"whole-{drops}")
        print(f"\nWith a worker killed: exit status {study.returncode}, equal files {is_equal}.")


def main() -> None:
    """Print one of the two tables."""
    tables = {"speedup": print_speedup, "containers": print_containers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--drops", type=int, default=10)
    arguments = parser.parse_args()
    if arguments.drops < 4:
        parser.error("--drops must be at least 4")
    with tempfile.TemporaryDirectory() as folder:
        tables[arguments.table](Path(folder), arguments.drops)


if __name__ == "__main__":
    main()
