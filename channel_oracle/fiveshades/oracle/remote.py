"""Filling the cache from a Dask cluster, a mast to a task. Workers share no files with us."""

from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.cluster import check_wanted, connect, scratch_folder
from fiveshades.oracle.cache import cache_file
from fiveshades.oracle.child import Child, Progress, job_of
from fiveshades.oracle.pool import read_pool
from fiveshades.scenario import Position, Scenario, is_scene_file, scene_xml, with_settings
from fiveshades.storage import cache_folder, replacing

_SCENE = "scene.xml"


@dataclass(frozen=True)
class Order:
    """What a child is to make for each mast, and what its pools must then have."""

    child: Child
    scenario: Scenario
    settings: dict[str, Any]
    points_m: Reals
    force: bool


@dataclass(frozen=True)
class _Parcel:
    order: Order
    versions: dict[str, str]
    scene_files: dict[str, bytes]  # none for a scene that comes with Sionna


@dataclass(frozen=True)
class _Task:
    mast: Position
    file: Path  # within a cache
    so_far: bytes | None  # paths that lack only what is nearby


def fill_on_cluster(address: str, order: Order, todo: list[Position], progress: Progress) -> None:
    """Each mast's file is stored as it arrives, so that an interrupted trace resumes."""
    files = [cache_file(order.settings, mast) for mast in todo]
    tasks = (
        _Task(
            mast,
            file.relative_to(cache_folder()),
            file.read_bytes() if file.exists() and not order.force else None,
        )
        for mast, file in zip(todo, files, strict=True)
    )
    parcel = _Parcel(order, _versions(order.child), _scene_files(order.scenario.scene.source))
    with connect(address) as cluster:
        progress(0, len(todo))
        for done, (index, content) in enumerate(cluster.as_finished(_fill, tasks, parcel), 1):
            with replacing(files[index]) as file:
                file.write(content)
            progress(done, len(todo))


def _versions(child: Child) -> dict[str, str]:
    def installed(package: str) -> str:
        try:
            return version(package)
        except PackageNotFoundError:
            return "none"

    return {package: installed(package) for package in child.packages}


def _scene_files(source: str) -> dict[str, bytes]:
    """A user's scene and its meshes, as the files of one folder."""
    if not is_scene_file(source):
        return {}
    root, names = scene_xml(source), dict[Path, str]()
    for element in root.iterfind(".//shape/string[@name='filename']"):
        mesh = Path(element.attrib["value"])
        element.set("value", names.setdefault(mesh, f"{len(names)}-{mesh.name}"))
    meshes = {name: mesh.read_bytes() for mesh, name in names.items()}
    return meshes | {_SCENE: ElementTree.tostring(root)}


def _fill(task: _Task, parcel: _Parcel) -> bytes:
    """On a worker: one mast's file, from a child whose cache is a scratch folder."""
    order, scenario = parcel.order, parcel.order.scenario
    for package, ours in _versions(order.child).items():
        if ours != (wanted := parcel.versions[package]):
            raise InputError(
                f"Its {package} is {ours}, which would give other paths: install {wanted} there."
            )
    with scratch_folder() as name:
        folder = Path(name)
        for part, content in parcel.scene_files.items():
            (folder / part).write_bytes(content)
        if parcel.scene_files:
            scenario = with_settings(scenario, {"scene.source": str(folder / _SCENE)})
        file = folder / task.file
        if task.so_far:
            with replacing(file) as copy:
                copy.write(task.so_far)
        job = job_of(scenario, [task.mast], order.force)
        order.child(job, 0, lambda *_: check_wanted(), cache=folder)
        if not file.exists():  # its name is a hash of the scene's content
            raise InputError("The scene's files changed while they were sent: trace again.")
        if not np.array_equal(read_pool(file).points_m, order.points_m):
            raise InputError(
                "It draws other points than this machine: give both the same NumPy and platform."
            )
        return file.read_bytes()
