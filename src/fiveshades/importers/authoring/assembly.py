"""Assembling and checking the scenario that a request describes."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fiveshades.assembly import band_warnings, check_incumbents
from fiveshades.basics import InputError
from fiveshades.importers.authoring.placement import (
    extrude_buildings,
    place_incumbents,
    place_sites_and_ues,
)
from fiveshades.importers.authoring.request import ScenarioRequest
from fiveshades.importers.buildings import SCENE_XML
from fiveshades.importers.reading import Note, Origin, SceneFrame
from fiveshades.oracle import UndefinedMaterial, assign_materials
from fiveshades.scenario import (
    FORMAT_VERSION,
    Scenario,
    channel_file_notes,
    checked,
    is_channel_file,
    is_scene_file,
    scenario_of_channels,
    scene_xml,
    tensors_of,
    with_settings,
)


@dataclass(frozen=True)
class ScenarioDraft:
    """A new scenario that is not written yet.

    If it has `scene_files`, its `scene.source` is settled only when they are written.
    """

    scenario: Scenario
    notes: list[str]  # on what was read, dropped and assumed
    scene_files: dict[str, bytes]  # of a scene that was made from footprints, by name


def assemble(request: ScenarioRequest, show_note: Note) -> ScenarioDraft:
    """Return the scenario that a request describes, and show each note as it arises."""
    notes: list[str] = []

    def note(text: str) -> None:
        notes.append(text)
        show_note(text)

    scene_files: dict[str, bytes] = {}
    if request.channels:
        scenario = _from_channels(request.channels, request, note)
    elif request.buildings:
        scene_files, origin = extrude_buildings(request.buildings, request, note)
        with tempfile.TemporaryDirectory() as folder:  # Mitsuba reads a scene only from disk
            for name, content in scene_files.items():
                Path(folder, name).write_bytes(content)
            scenario = _from_scene(str(Path(folder, SCENE_XML)), origin, request, note)
    else:
        if request.sites and request.origin_is_stated and not request.scene_crs:
            note("Assumed that the scene's y points to true north, unlike UTM's (--scene-crs).")
        scenario = _from_scene(request.scene or "", request.origin, request, note)
    return ScenarioDraft(scenario, notes, scene_files)


def _from_channels(path: Path, request: ScenarioRequest, note: Note) -> Scenario:
    """Return the scenario that runs on a channel file."""
    scenario = with_settings(scenario_of_channels(path.resolve()), request.settings)
    if not is_channel_file(path.name):
        raise InputError(f"--channels takes an .npz or .mat file: rename {path.name}.")
    for text in channel_file_notes(scenario):
        note(text)
    for warning in tensors_of(scenario).warnings:
        note(f"Warning: {warning}")
    note("Positions, sectors and tracing play no part; check power, band and noise.")
    return _completed(scenario.model_dump(), request, note)


def _from_scene(
    source: str, origin: Origin | None, request: ScenarioRequest, note: Note
) -> Scenario:
    """Return the scenario with the request's sites and incumbents in a scene."""
    content = place_sites_and_ues(source, origin, request, note)
    credit = "" if is_scene_file(source) else f"Geometry: Sionna RT's {source} scene."
    content["scene"] = {"source": source, "credit": credit, **request.material_settings}
    frame = SceneFrame(origin, request.scene_crs) if origin else None
    if frame:
        north_deg = round(frame.north_deg(), 3)
        content["scene"] |= {"origin_deg": origin, "north_deg": north_deg, "crs": frame.crs}
    if request.incumbents:
        content["incumbents"] = place_incumbents(
            source, frame, request.incumbents, request.incumbent_reading, note
        )
    return _completed(content, request, note)


def _completed(content: dict[str, Any], request: ScenarioRequest, note: Note) -> Scenario:
    """Return a scenario with the request's name and settings, its materials and dishes checked."""
    named = content | {"version": FORMAT_VERSION, "name": request.name}
    scenario = with_settings(checked(named), request.settings)
    scene = scenario.scene
    if not is_channel_file(scene.source):
        try:
            assign_materials(scene_xml(scene.source), scene, scenario.radio.carrier_hz)
        except UndefinedMaterial as error:  # only a warning, as the carrier may still change
            note(f"Warning: this cannot be traced yet. {error}")
    check_incumbents(scenario)
    for warning in band_warnings(scenario):
        note(f"Warning: {warning}")
    return scenario
