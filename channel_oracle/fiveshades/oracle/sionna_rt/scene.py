"""Loading a scenario's scene into Sionna."""

import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import mitsuba as mi
import sionna.rt as rt

from fiveshades.basics import InputError
from fiveshades.oracle.scene import assign_materials
from fiveshades.oracle.scene_geometry import weld_scene
from fiveshades.scenario import Scenario, Tracing, is_scene_file, scene_xml


def backend() -> str:
    """Return the Mitsuba variant that Sionna chose: a GPU's where there is one."""
    return str(mi.variant())


def load_scene(scenario: Scenario, *, merge_shapes: bool = True) -> Any:
    """Return the scenario's Sionna scene, with its materials at the carrier."""
    source = scenario.scene.source
    carrier_hz = scenario.radio.carrier_hz
    root = scene_xml(source)
    assign_materials(root, scenario.scene, carrier_hz)
    try:
        with tempfile.TemporaryDirectory() as folder:
            if is_scene_file(source):  # Sionna's built-in scenes need no welding
                weld_scene(root, source, Path(folder))
            scene = rt.load_scene_from_string(
                ElementTree.tostring(root, "unicode"), merge_shapes=merge_shapes
            )
        scene.frequency = carrier_hz
    except InputError:
        raise
    except (ValueError, RuntimeError, TypeError) as error:
        raise InputError(f"Sionna cannot load {source}: {error}") from error
    if isinstance(scenario.tracing.scattering, float):
        for material in scene.radio_materials.values():
            material.scattering_coefficient = scenario.tracing.scattering
    return scene


def scattering_warnings(scene: Any, tracing: Tracing) -> list[str]:
    """Return a warning if materials scatter and that is not traced, and refuse the reverse.

    A material's coefficient weakens its reflections, whether or not its scattering is traced.
    """
    scatters = any(item.radio_material.scattering_coefficient[0] for item in scene.objects.values())
    if tracing.scattering and not scatters:
        raise InputError(
            "tracing.scattering is `scene`, but none of the scene's materials has a "
            "scattering_coefficient. Give a number, such as 0.4."
        )
    if scatters and not tracing.scattering:
        return [
            "The scene's scattering_coefficient weakens reflections, but the scattered power is "
            "not traced. Set tracing.scattering to `scene` to trace it."
        ]
    return []
