"""What a killed writer leaves behind is removed, and nothing else is."""

import signal
import subprocess
import sys
from pathlib import Path

from fiveshades.storage import replacing

WRITER = """
import sys, pathlib
from fiveshades.storage import replacing
with replacing(pathlib.Path(sys.argv[1])) as file:
    file.write(b"theirs")
    print(file.name, flush=True)
    input()
"""


def writer(path):
    command = [sys.executable, "-c", WRITER, path]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def test_the_next_writer_removes_only_the_partial_file_of_a_dead_one(tmp_path):
    with writer(tmp_path / "dead.gz") as dead, writer(tmp_path / "alive.gz") as alive:
        abandoned = Path(dead.stdout.readline().strip())
        alive.stdout.readline()
        dead.send_signal(signal.SIGKILL)
        dead.wait()
        assert abandoned.exists()
        lookalike = abandoned.name.replace("dead", "mine")
        users = {lookalike, ".notes.partial", ".notes.0123abcd.partial", "notes.partial"}
        for name in users:
            (tmp_path / name).write_text("mine")

        with replacing(tmp_path / "next.gz") as file:
            file.write(b"ours")
        alive.communicate("\n")
    assert {path.name for path in tmp_path.iterdir()} == {*users, "alive.gz", "next.gz"}
    assert (tmp_path / "alive.gz").read_bytes() == b"theirs"
