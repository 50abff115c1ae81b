"""The repair of a stopped Redis server's data. The broker later reports what was lost.

Redis keeps a base file, incremental files and a manifest that lists them. The Docker image runs
this module on its server's folder at every start.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from fiveshades.basics import InputError
from fiveshades.cli.redis_aof import salvage
from fiveshades.cli.redis_server import redis_binary
from fiveshades.storage import replacing

_AOF_FOLDER = "appendonlydir"
_MANIFEST = "appendonly.aof.manifest"
_REDIS_6_FILE = "appendonly.aof"  # a later Redis moves it into the folder, as its first base

# These are the manifest's letters for the types of file.
_BASE = "b"
_INCREMENT = "i"
_HISTORY = "h"  # replaced by a compaction, and about to be deleted

_FILE_NAMES = {
    _BASE: re.compile(r"appendonly\.aof\.(?P<number>\d+)\.base\.(?:aof|rdb)"),
    _INCREMENT: re.compile(r"appendonly\.aof\.(?P<number>\d+)\.incr\.aof"),
}
_MANIFEST_LINE = re.compile(
    r"(?P<entry>file (?P<name>\S+) seq \d+ type (?P<kind>[bih]))( [a-z]+ \d+)*"
)


class _PartId(NamedTuple):
    """A data file's type and sequence number. These sort in the order in which Redis loads."""

    kind: str
    number: int


_UNKNOWN_PART = _PartId("", 0)


class _FileRepair(NamedTuple):
    """The repair that one damaged file needs."""

    content: bytes | None  # None if nothing of the file can be kept
    fault: str


def _part_id(name: str) -> _PartId | None:
    """Return the type and number of a data file, or None if the name is that of none."""
    if name == _REDIS_6_FILE:
        return _PartId(_BASE, 1)
    for kind, pattern in _FILE_NAMES.items():
        if match := pattern.fullmatch(name):
            return _PartId(kind, int(match["number"]))
    return None


def _part_files(folder: Path, *kinds: str) -> list[Path]:
    """Return the data files of those types, the oldest first."""
    paths = {}
    for path in folder.glob(f"{_AOF_FOLDER}/*"):
        if part := _part_id(path.name):
            paths[part] = path
    return [paths[part] for part in sorted(paths) if part.kind in kinds]


def data_files(folder: Path) -> list[Path]:
    """Return the files to load, in order: the newest base and increments, or Redis 6's file."""
    bases = _part_files(folder, _BASE)
    increments = _part_files(folder, _INCREMENT)
    if len(bases) > 1:  # a compaction has just ended, and its base holds all but the last increment
        return bases[-1:] + increments[-1:]
    return bases + increments or list(folder.glob(_REDIS_6_FILE))


def _manifest_line(name: str) -> str:
    kind, number = _part_id(name) or _UNKNOWN_PART
    return f"file {name} seq {number} type {kind}"


def _listed_files(manifest: Path) -> list[Path] | None:
    """Return the files that the manifest lists as in use, or None if it is damaged."""
    *lines, unfinished_line = manifest.read_text("ascii", "replace").split("\n")
    names = []
    for line in lines:
        match = _MANIFEST_LINE.fullmatch(line)
        if not match:
            return None
        if match["kind"] == _HISTORY:
            continue
        if match["entry"] != _manifest_line(match["name"]):
            return None
        names.append(match["name"])
    parts = [_part_id(name) or _UNKNOWN_PART for name in names]
    in_order = parts == sorted(set(parts)) and all(part.kind == _INCREMENT for part in parts[1:])
    if not names or not in_order or unfinished_line:
        return None
    return [manifest.with_name(name) for name in names]


def _check_manifest(folder: Path) -> tuple[list[Path], str | None]:
    """Return the files to load, and what is wrong with the manifest if anything is."""
    manifest = folder / _AOF_FOLDER / _MANIFEST
    present = data_files(folder)
    if not manifest.exists():
        needed = any(path.parent == manifest.parent for path in present)
        return present, f"{_MANIFEST} was missing" if needed else None
    listed = _listed_files(manifest)
    if listed is None:
        return present, f"{_MANIFEST} was damaged"
    if gone := [path.name for path in listed if not path.exists()]:
        return present, f"{' and '.join(gone)} had been deleted"
    # Redis would start an empty file in the place of one that a shortened manifest leaves out.
    # `newest` is the highest listed number of each type of file.
    newest = dict(filter(None, (_part_id(path.name) for path in listed)))
    for path in present:
        kind, number = _part_id(path.name) or _PartId(_BASE, 0)
        left_out = kind not in newest or (kind == _INCREMENT and number > newest[kind])
        if left_out and path.stat().st_size:
            return present, f"{_MANIFEST} left out {path.name}"
    return listed, None


def _repair_file(path: Path) -> _FileRepair | None:
    """Return the repair that a data file needs, or None if it is intact."""
    if path.suffix == ".rdb":  # release 0.1.0 made these snapshots under Compose
        # Started under the name redis-check-rdb, the server's program only checks a snapshot.
        check = subprocess.run(
            ["redis-check-rdb", path], executable=redis_binary(), capture_output=True
        )
        if check.returncode == 0:
            return None
        return _FileRepair(None, f"{path.name} was damaged, and is left out")
    data = path.read_bytes()
    content, first_damage = salvage(data)
    if first_damage is None:
        return None
    dropped = f"{len(data) - len(content):,} of its {len(data):,} bytes"
    fault = f"{path.name} was cut or damaged after byte {first_damage:,}, so {dropped} are dropped"
    return _FileRepair(content, fault)


def _write_or_delete(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink(missing_ok=True)
        return
    with replacing(path) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _back_up(folder: Path, paths: list[Path]) -> Path:
    """Copy those of the files that exist into a new subfolder, and return that."""
    backup = Path(tempfile.mkdtemp(prefix=time.strftime("damaged-%Y%m%d-%H%M%S-"), dir=folder))
    for path in filter(Path.exists, paths):
        _write_or_delete(backup / path.name, path.read_bytes())
        shutil.copystat(path, backup / path.name)
    return backup


def _rewrite_manifest(manifest: Path, files: list[Path]) -> None:
    """List in the manifest those of the files that exist beside it, or delete it if none does."""
    names = [path.name for path in files if path.parent == manifest.parent and path.exists()]
    text = "".join(f"{_manifest_line(name)}\n" for name in names)
    _write_or_delete(manifest, text.encode() or None)


def repair(folder: Path) -> str | None:
    """Make the data in a server's folder loadable, and return a report if it needed any repair."""
    manifest = folder / _AOF_FOLDER / _MANIFEST
    try:
        files, manifest_fault = _check_manifest(folder)
        repairs = {path: needed for path in files if (needed := _repair_file(path))}
        if not manifest_fault and not repairs:
            return None
        obsolete = [path for path in _part_files(folder, _BASE, _INCREMENT) if path not in files]
        backup = _back_up(folder, [manifest, *files, *obsolete])
        for path, file_repair in repairs.items():
            _write_or_delete(path, file_repair.content)
        _rewrite_manifest(manifest, files)
        for path in reversed(obsolete):  # Redis deletes only what its manifest names
            path.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot check Redis's data: {error.filename}: {error.strerror}. Make it readable and "
            f"writable, or move {folder} away to go on without the stored results."
        ) from error
    faults = [manifest_fault] if manifest_fault else []
    faults += [file_repair.fault for file_repair in repairs.values()]
    return f"Repaired Redis's data: {'; '.join(faults)}. The files as they were are in {backup}"


if __name__ == "__main__":
    try:
        if report := repair(Path(sys.argv[1])):
            print(report)
    except InputError as refusal:
        sys.exit(f"Error: {refusal}")
