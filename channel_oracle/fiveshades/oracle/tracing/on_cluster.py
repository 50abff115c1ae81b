"""Filling the cache from a Dask cluster, a mast to a task. Workers share no files with us."""

from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.cluster import connect, raise_if_cancelled, scratch_folder
from fiveshades.oracle.cache import cache_file
from fiveshades.oracle.pool import read_pool
from fiveshades.oracle.tracing.child_process import ChildProcess, Progress, TraceJob
from fiveshades.scenario import Position, is_scene_file, scene_xml, with_settings
from fiveshades.storage import cache_folder, replacing

_SCENE_FILE = "scene.xml"


@dataclass(frozen=True)
class _SharedInputs:
    """What every mast's task needs. It is sent to each worker once."""

    child: ChildProcess
    job: TraceJob
    points_m: Reals  # [point, xyz]: a worker must draw the same
    package_versions: dict[str, str]  # a worker must have the same
    scene_files: dict[str, bytes]  # by name, and none for a scene that comes with Sionna


@dataclass(frozen=True)
class _MastTask:
    """One mast that a worker is to trace."""

    mast: Position
    file: Path  # relative to the cache's folder
    cached_content: bytes | None  # of a file that has the paths, and lacks only their changes


def trace_on_cluster(
    address: str,
    child: ChildProcess,
    job: TraceJob,
    settings: dict[str, Any],
    points_m: Reals,
    progress: Progress | None,
) -> None:
    """Do a job on the workers of the Dask scheduler at `address`. Progress counts masts.

    `settings` and `points_m` are those of the pool. Each mast's file is stored as it arrives, so
    that an interrupted trace resumes.
    """
    progress = progress or (lambda *_: None)
    files = [cache_file(settings, mast) for mast in job.masts]
    tasks = (
        _MastTask(
            mast,
            file.relative_to(cache_folder()),
            file.read_bytes() if file.exists() and not job.force else None,
        )
        for mast, file in zip(job.masts, files, strict=True)
    )
    scene_files = _scene_files(job.scenario.scene.source)
    shared = _SharedInputs(child, job, points_m, _package_versions(child), scene_files)
    with connect(address) as cluster:
        progress(0, len(files))
        finished = cluster.as_finished(_trace_on_worker, tasks, shared)
        for done, (index, content) in enumerate(finished, 1):
            with replacing(files[index]) as file:
                file.write(content)
            progress(done, len(files))


def _package_versions(child: ChildProcess) -> dict[str, str]:
    def installed(package: str) -> str:
        try:
            return version(package)
        except PackageNotFoundError:
            return "none"

    return {package: installed(package) for package in child.packages}


def _scene_files(source: str) -> dict[str, bytes]:
    """Return a user's scene and its meshes, as the files of one folder."""
    if not is_scene_file(source):
        return {}
    root = scene_xml(source)
    new_names: dict[Path, str] = {}
    for element in root.iterfind(".//shape/string[@name='filename']"):
        mesh = Path(element.attrib["value"])
        element.set("value", new_names.setdefault(mesh, f"{len(new_names)}-{mesh.name}"))
    meshes = {name: mesh.read_bytes() for mesh, name in new_names.items()}
    return meshes | {_SCENE_FILE: ElementTree.tostring(root)}


def _check_package_versions(shared: _SharedInputs) -> None:
    for package, installed in _package_versions(shared.child).items():
        needed = shared.package_versions[package]
        if installed != needed:
            raise InputError(
                f"Its {package} is {installed}, which would give other paths: install {needed} "
                "there."
            )


def _trace_on_worker(task: _MastTask, shared: _SharedInputs) -> bytes:
    """Return the content of one mast's file, from a child whose cache is a scratch folder."""
    _check_package_versions(shared)
    scenario = shared.job.scenario
    with scratch_folder() as folder_name:
        folder = Path(folder_name)
        for name, content in shared.scene_files.items():
            (folder / name).write_bytes(content)
        if shared.scene_files:
            scenario = with_settings(scenario, {"scene.source": str(folder / _SCENE_FILE)})
        file = folder / task.file
        if task.cached_content:
            with replacing(file) as copy:
                copy.write(task.cached_content)
        job = TraceJob(scenario, [task.mast], shared.job.force)
        shared.child(job, total_links=0, progress=lambda *_: raise_if_cancelled(), cache=folder)
        if not file.exists():  # its name is a hash of the scene's content
            raise InputError("The scene's files changed while they were sent: trace again.")
        if not np.array_equal(read_pool(file).points_m, shared.points_m):
            raise InputError(
                "It draws other points than this machine: give both the same NumPy and platform."
            )
        return file.read_bytes()
