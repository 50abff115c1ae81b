"""Work in a child process, which keeps Sionna's libraries and their crashes out of this one.

The child reads its job on standard input, and answers in JSON lines.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fiveshades.basics import InputError
from fiveshades.scenario import Position, Scenario

Progress = Callable[[int, int], None]  # links done, links in all


def job_of(scenario: Scenario, masts: list[Position], force: bool) -> str:
    """What a child reads."""
    return json.dumps(
        {"scenario": scenario.model_dump(mode="json"), "masts": masts, "force": force}
    )


def tell_parent(**message: Any) -> None:
    """From the child: how many more `links` are done, or an `error` for the user."""
    print(json.dumps(message), flush=True)


@dataclass(frozen=True)
class Child:
    """A module that puts masts' paths into the cache."""

    module: str
    title: str
    advice: str  # for a crash
    packages: tuple[str, ...]  # whose versions the paths depend on

    def __call__(self, job: str, links: int, progress: Progress, cache: Path | None = None) -> None:
        environment = os.environ | ({"FIVESHADES_CACHE": str(cache)} if cache else {})
        command = [sys.executable, "-P", "-m", self.module]
        with tempfile.TemporaryFile("w+") as source, tempfile.TemporaryFile("w+") as log:
            source.write(job)
            source.seek(0)
            with subprocess.Popen(
                command,
                stdin=source,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=environment,
            ) as child:
                assert child.stdout is not None
                try:
                    done = 0
                    progress(done, links)
                    for line in child.stdout:
                        # Mitsuba prints its own warnings here too.
                        message = json.loads(line) if line.startswith('{"') else {}
                        if "error" in message:
                            raise InputError(message["error"])
                        done += message.get("links", 0)
                        progress(done, links)
                    child.wait()
                finally:
                    child.kill()
            if child.returncode:
                log.seek(0)
                last_words = "\n".join(log.read().strip().splitlines()[-3:])
                raise InputError(
                    f"{self.title} ended with status {child.returncode}:\n{last_words}\n"
                    f"Finished masts are kept. {self.advice}"
                )
