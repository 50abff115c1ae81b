import os
import subprocess
import sys
import time

import pytest

from fiveshades.basics import turn_at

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


def test_a_turn_waits_for_another_but_not_for_ever(tmp_path):
    with turn_at(str(tmp_path), 0):
        began = time.monotonic()
        with turn_at(str(tmp_path), 0.1):
            assert time.monotonic() - began >= 0.1
    with turn_at(str(tmp_path), 1e9), turn_at(str(tmp_path / "missing"), 1e9):
        assert not list(tmp_path.iterdir())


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
