"""Repairing the data of a Redis server that is not running. The broker tells what was lost.

The image runs this module on its server's folder at every start.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fiveshades.basics import InputError
from fiveshades.cli.aof import salvage
from fiveshades.cli.redis_server import redis_binary
from fiveshades.storage import replacing

_FOLDER, _MANIFEST = "appendonlydir", "appendonly.aof.manifest"
_SINGLE = "appendonly.aof"  # Redis 6's, which a later Redis moves into the folder as its first base
_PART = re.compile(
    r"appendonly\.aof\.(\d+)\.(b)ase\.(?:aof|rdb)|appendonly\.aof\.(\d+)\.(i)ncr\.aof"
)


def _place(name: str) -> tuple[str, int] | None:
    """A file's type in the manifest, b or i, and its number."""
    if name == _SINGLE:
        return "b", 1
    found = _PART.fullmatch(name)
    return (found[2] or found[4], int(found[1] or found[3])) if found else None


def _parts(folder: Path, kinds: str) -> list[Path]:
    """The files of those types, oldest first."""
    places = {place: p for p in folder.glob(f"{_FOLDER}/*") if (place := _place(p.name))}
    return [places[place] for place in sorted(places) if place[0] in kinds]


def data_files(folder: Path) -> list[Path]:
    """What there is to load, in order: the newest base and its increments, or Redis 6's file."""
    bases, increments = _parts(folder, "b"), _parts(folder, "i")
    if len(bases) > 1:  # a compaction has just ended, and its base holds all but the last increment
        return bases[-1:] + increments[-1:]
    return bases + increments or list(folder.glob(_SINGLE))


def _line(name: str) -> str:
    kind, number = _place(name) or ("", 0)
    return f"file {name} seq {number} type {kind}"


def _listed(manifest: Path) -> list[Path] | None:
    """The files in use, or None if the manifest is damaged."""
    *lines, rest = manifest.read_text("ascii", "replace").split("\n")
    names = []
    for line in lines:
        found = re.fullmatch(r"(file (\S+) seq \d+ type ([bih]))( [a-z]+ \d+)*", line)
        if not found or (found[3] != "h" and found[1] != _line(found[2])):
            return None
        names += [found[2]] * (found[3] != "h")
    places = [_place(name) or ("", 0) for name in names]
    in_order = places == sorted(set(places)) and all(kind == "i" for kind, _ in places[1:])
    return [manifest.with_name(n) for n in names] if names and in_order and not rest else None


def _check_manifest(folder: Path) -> tuple[list[Path], str | None]:
    """The files to load, and what is wrong with the manifest."""
    manifest, present = folder / _FOLDER / _MANIFEST, data_files(folder)
    if not manifest.exists():
        needed = any(path.parent == manifest.parent for path in present)
        return present, f"{_MANIFEST} was missing" if needed else None
    if (listed := _listed(manifest)) is None:
        return present, f"{_MANIFEST} was damaged"
    if gone := [path.name for path in listed if not path.exists()]:
        return present, f"{' and '.join(gone)} had been deleted"
    # Redis would start an empty file in the place of one that a shortened manifest leaves out.
    newest = dict(filter(None, (_place(path.name) for path in listed)))
    for path in present:
        kind, number = _place(path.name) or ("b", 0)
        left_out = kind not in newest or (kind == "i" and number > newest[kind])
        if left_out and path.stat().st_size:
            return present, f"{_MANIFEST} left out {path.name}"
    return listed, None


def _mended(path: Path) -> tuple[bytes | None, str] | None:
    """A damaged file's new content, if any is left, and what was wrong."""
    if path.suffix == ".rdb":  # from release 0.1.0 under Compose; by this name Redis checks one
        check = subprocess.run(
            ["redis-check-rdb", path], executable=redis_binary(), capture_output=True
        )
        return (None, f"{path.name} was damaged, and is left out") if check.returncode else None
    data = path.read_bytes()
    content, damage = salvage(data)
    if damage is None:
        return None
    dropped = f"{len(data) - len(content):,} of its {len(data):,} bytes"
    return (
        content,
        f"{path.name} was cut or damaged after byte {damage:,}, so {dropped} are dropped",
    )


def _put(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink(missing_ok=True)
        return
    with replacing(path) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def repair(folder: Path) -> str | None:
    """Make the data in a server's folder loadable, and say what was done if anything was."""
    manifest = folder / _FOLDER / _MANIFEST
    try:
        files, fault = _check_manifest(folder)
        changes = {path: change for path in files if (change := _mended(path))}
        if not fault and not changes:
            return None
        copy = Path(tempfile.mkdtemp(prefix=time.strftime("damaged-%Y%m%d-%H%M%S-"), dir=folder))
        replaced = [path for path in _parts(folder, "bi") if path not in files]
        for path in filter(Path.exists, [manifest, *files, *replaced]):
            _put(copy / path.name, path.read_bytes())
            shutil.copystat(path, copy / path.name)
        for path, (content, _) in changes.items():
            _put(path, content)
        parts = [path for path in files if path.parent == manifest.parent and path.exists()]
        _put(manifest, "".join(f"{_line(path.name)}\n" for path in parts).encode() or None)
        for path in reversed(replaced):  # Redis deletes only what its manifest names
            path.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot check Redis's data: {error.filename}: {error.strerror}. Make it readable and "
            f"writable, or move {folder} away to go on without the stored results."
        ) from error
    faults = filter(None, [fault, *(words for _, words in changes.values())])
    return f"Repaired Redis's data: {'; '.join(faults)}. The files as they were are in {copy}"


if __name__ == "__main__":
    try:
        if report := repair(Path(sys.argv[1])):
            print(report)
    except InputError as refusal:
        sys.exit(f"Error: {refusal}")
