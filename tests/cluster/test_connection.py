"""Mapping a function over a real Dask cluster whose workers come and go."""

import operator
import os
import shutil
import time
from concurrent.futures import CancelledError
from pathlib import Path

import dask
import psutil
import pytest

import fiveshades.cluster
from clusters import dask_cluster
from fiveshades.basics import InputError
from fiveshades.cluster import connect, progress_reporter, raise_if_cancelled
from processes import eventually

pytestmark = pytest.mark.slow


def test_a_map_outlives_a_worker_but_tells_of_having_none_or_no_scheduler(tmp_path):
    def late_pair(item, shared):
        time.sleep(0.3 * (item % 3 == 0))
        return item, shared

    def refuse(item, shared):
        raise InputError("No good.")

    def until_unwanted(folder, shared):
        try:
            while folder:
                (folder / "begun").touch()
                raise_if_cancelled()
                time.sleep(0.05)
        except CancelledError:
            (folder / "ended").touch()

    def counted(items):
        for item in items:
            taken.append(item)
            yield item

    taken = []
    shared = (len, {"not": "a task"})
    with dask_cluster(tmp_path) as local, connect(local.address) as cluster:
        with (
            dask.config.set({"distributed.scheduler.no-workers-timeout": "0.5s"}),
            pytest.raises(InputError, match="has had no worker"),
        ):
            next(cluster.as_finished(operator.add, [1], 2))
        doomed = local.add_worker(threads=2)
        eventually(cluster.threads)
        results = []
        for result in cluster.in_order(late_pair, counted(range(10)), shared, ahead=2):
            assert len(taken) <= len(results) + 4
            results.append(result)
            if len(results) == 2:
                doomed.kill()
                local.add_worker(threads=2)
        assert results == [(item, shared) for item in range(10)]
        assert dict(cluster.as_finished(operator.sub, [5, 7, 5], 2)) == {0: 3, 1: 5, 2: 3}
        with pytest.raises(InputError, match=r"On the worker tcp://127.0.0.1:\d+: No good"):
            next(cluster.as_finished(refuse, [0], None))
        with connect(local.address) as leaving:
            left = leaving.as_finished(until_unwanted, [None, tmp_path], None)
            next(left)
            eventually((tmp_path / "begun").exists)
            assert not (tmp_path / "ended").exists()
        eventually((tmp_path / "ended").exists)
        left.close()
        unfinished = cluster.as_finished(lambda item, _: time.sleep(item), [0, 60], None)
        next(unfinished)
        local.scheduler.kill()
        with pytest.raises(InputError, match="was lost"):
            next(unfinished)


def test_a_worker_with_other_code_is_refused_whenever_it_joins(tmp_path):
    other = tmp_path / "other" / "fiveshades" / "cluster"
    shutil.copytree(Path(fiveshades.cluster.__file__).parent, other)
    with (other / "connection.py").open("a") as file:
        file.write("CHANGED = True\n")
    path = os.pathsep.join([str(other.parents[1]), os.environ.get("PYTHONPATH", "")])
    with dask_cluster(tmp_path / "dask") as local:
        with connect(local.address) as cluster:
            local.add_worker(PYTHONPATH=path)
            with pytest.raises(InputError, match="It runs another fiveshades"):
                next(cluster.as_finished(operator.add, [1], 2))
        with pytest.raises(InputError, match="runs another fiveshades"), connect(local.address):
            pass


def test_a_long_item_tells_how_far_it_is_and_ends_when_its_caller_goes(tmp_path):
    def halfway_for_ever(item, folder):
        report = progress_reporter()
        try:
            while True:
                report(item, 8)
                time.sleep(0.05)
        except CancelledError:
            (folder / "ended").touch()

    def leave_once_told(fractions):
        if fractions:
            raise KeyboardInterrupt(fractions)

    with dask_cluster(tmp_path) as local:
        local.add_worker()
        with connect(local.address) as cluster, pytest.raises(KeyboardInterrupt) as told:
            next(cluster.as_finished(halfway_for_ever, [4], tmp_path, leave_once_told))
        assert told.value.args == ({0: 0.5},)
        eventually((tmp_path / "ended").exists)


def test_memory_that_an_item_has_freed_does_not_pause_its_worker(tmp_path):
    def fill_memory(megabytes, shared):
        blocks = [b"x" * 10**6 for _ in range(megabytes)]
        return blocks[-1]  # which lies above the freed ones

    with dask_cluster(tmp_path) as local, connect(local.address) as cluster:
        # In glibc's main arena, which is then the only one, freed memory stays with the process.
        worker = local.add_worker(memory_limit="700MB", MALLOC_ARENA_MAX="1")
        assert next(cluster.as_finished(fill_memory, [600], None)) == (0, b"x" * 10**6)
        assert psutil.Process(worker.pid).memory_info().rss < 350e6
