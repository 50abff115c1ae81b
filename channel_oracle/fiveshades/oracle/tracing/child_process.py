"""Tracing in a child process, which keeps Sionna's libraries and their crashes out of this one.

The child reads its job on standard input, and answers in JSON lines.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from fiveshades.basics import InputError
from fiveshades.scenario import Position, Scenario

Progress = Callable[[int, int], None]  # it is given the links that are done, and the links in all
_LOG_LINES_SHOWN = 3


@dataclass(frozen=True)
class TraceJob:
    """The masts of a scenario whose paths a child process is to put into the cache."""

    scenario: Scenario
    masts: list[Position]
    force: bool  # whether paths that the cache has are traced again

    def to_json(self) -> str:
        """Return the job as the child reads it."""
        scenario = self.scenario.model_dump(mode="json")
        return json.dumps({"scenario": scenario, "masts": self.masts, "force": self.force})

    @classmethod
    def from_json(cls, text: str) -> "TraceJob":
        """Return the job that `to_json` wrote."""
        content = json.loads(text)
        masts = [tuple(mast) for mast in content["masts"]]
        return cls(Scenario.model_validate(content["scenario"]), masts, content["force"])


def report_links(links: int) -> None:
    """Tell the parent process that this many more links are done."""
    print(json.dumps({"links": links}), flush=True)


def report_error(message: str) -> None:
    """Give the parent process an error to raise for the user."""
    print(json.dumps({"error": message}), flush=True)


@dataclass(frozen=True)
class ChildProcess:
    """A module that is run in a process of its own, to do a `TraceJob`."""

    module: str
    title: str  # what an error calls it
    crash_advice: str
    packages: tuple[str, ...]  # whose versions the paths depend on

    def __call__(
        self, job: TraceJob, total_links: int, progress: Progress | None, cache: Path | None = None
    ) -> None:
        """Run the job to its end. `cache` is a folder to use in place of the user's cache."""
        environment = os.environ | ({"FIVESHADES_CACHE": str(cache)} if cache else {})
        command = [sys.executable, "-P", "-m", self.module]
        with tempfile.TemporaryFile("w+") as job_file, tempfile.TemporaryFile("w+") as log:
            job_file.write(job.to_json())
            job_file.seek(0)
            with subprocess.Popen(
                command,
                stdin=job_file,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=environment,
            ) as child:
                assert child.stdout is not None
                try:
                    _follow_reports(child.stdout, total_links, progress or (lambda *_: None))
                    child.wait()
                finally:
                    child.kill()
            if child.returncode:
                log.seek(0)
                end_of_log = "\n".join(log.read().strip().splitlines()[-_LOG_LINES_SHOWN:])
                raise InputError(
                    f"{self.title} ended with status {child.returncode}:\n{end_of_log}\n"
                    f"Finished masts are kept. {self.crash_advice}"
                )


def _follow_reports(lines: Iterable[str], total_links: int, progress: Progress) -> None:
    """Pass a child's progress on until its output ends, or raise the error that it reports."""
    done_links = 0
    progress(done_links, total_links)
    for line in lines:
        # Mitsuba prints its own warnings here too.
        report = json.loads(line) if line.startswith('{"') else {}
        if "error" in report:
            raise InputError(report["error"])
        done_links += report.get("links", 0)
        progress(done_links, total_links)
