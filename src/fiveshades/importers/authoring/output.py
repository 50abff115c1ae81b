"""Writing a new scenario's file, and beside it any scene that was made for it."""

import os
from pathlib import Path

from fiveshades.basics import InputError
from fiveshades.importers.authoring.assembly import ScenarioDraft
from fiveshades.importers.authoring.commented import commented_yaml
from fiveshades.importers.buildings import SCENE_XML
from fiveshades.scenario import (
    is_channel_file,
    is_scene_file,
    map_paths,
    with_paths_from,
    with_settings,
)
from fiveshades.storage import check_file_name, replacing


def _scene_folder(output: Path) -> Path:
    return output.with_name(f"{output.stem}-scene")


def check_output(output: Path, *, with_scene: bool, force: bool) -> None:
    """Raise `InputError` for a misleading file name, or for replacing anything without `force`."""
    check_file_name(output)
    if is_channel_file(output.name) or is_scene_file(output.name):
        raise InputError(f"A scenario is YAML, so {output.name} would mislead: end it in .yaml.")
    targets = [output, _scene_folder(output)] if with_scene else [output]
    for path in targets:
        if os.path.lexists(path) and not force:
            raise InputError(f"{path} exists: choose another --output, or replace it with --force.")


def write_draft(draft: ScenarioDraft, output: Path) -> None:
    """Write a draft as commented YAML. Its paths are relative to it, so its folder can be moved."""
    scene_folder = _scene_folder(output)
    scenario = draft.scenario
    if draft.scene_files:
        scenario = with_settings(scenario, {"scene.source": str(scene_folder / SCENE_XML)})
    scenario = with_paths_from(scenario, Path.cwd())
    scenario = map_paths(scenario, lambda path: os.path.relpath(path, output.resolve().parent))
    files = {scene_folder / name: content for name, content in draft.scene_files.items()}
    files[output] = commented_yaml(scenario, draft.notes).encode()
    for path, content in files.items():
        with replacing(path) as file:
            file.write(content)
