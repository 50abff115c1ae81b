"""The lock that lets one process compile a loop while the others wait to load it."""

import os
import subprocess
import sys
import time

import pytest

from fiveshades.model.kernels.compiling import cache_lock

LOOP = """
import sys
from fiveshades.model.kernels import compiled

@compiled
def double(x):
    return 2 * x

@compiled
def quadruple(x):
    return double(double(x))

print(flush=True)
sys.stdin.readline()
print(quadruple(3), len(quadruple.stats.cache_misses))
"""


def test_a_lock_waits_for_another_but_not_for_ever(tmp_path):
    with cache_lock(str(tmp_path), 0):
        began = time.monotonic()
        with cache_lock(str(tmp_path), 0.1):
            assert time.monotonic() - began >= 0.1
    with cache_lock(str(tmp_path), 1e9):  # it would wait for ever if the first were still held
        assert [path.name for path in tmp_path.iterdir()] == ["fiveshades-compiling.lock"]


def test_a_folder_that_cannot_be_locked_holds_nothing_up(tmp_path):
    read_only = tmp_path / "read-only"
    read_only.mkdir(mode=0o555)
    not_a_folder = tmp_path / "file"
    not_a_folder.write_text("kept")
    for folder in (read_only, not_a_folder, tmp_path / "missing"):
        with cache_lock(str(folder), 1e9):
            assert not_a_folder.read_text() == "kept"


def test_an_error_in_the_locked_block_is_not_swallowed(tmp_path):
    with pytest.raises(OSError, match="from the block"), cache_lock(str(tmp_path), 0):
        raise OSError("from the block")


@pytest.mark.slow
def test_of_processes_that_need_a_loop_at_once_only_one_compiles_it(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    command = [sys.executable, tmp_path / "loop.py"]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen(command, env=env, **pipes) for _ in range(3)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    assert sorted(process.communicate()[0] for process in processes) == ["12 0\n"] * 2 + ["12 1\n"]
