"""Giving every surface of a scene a radio material that is defined at the carrier.

In a scene's XML, a material is a `bsdf` element, which a `shape` holds or names in a `ref`.
"""

import difflib
import shlex
from xml.etree import ElementTree

from fiveshades.basics import InputError
from fiveshades.oracle.scene.itu import dielectric_of, is_defined, itu_materials
from fiveshades.oracle.scene.shapes import assign_plain_ids, check_radio_values, prepare_shapes
from fiveshades.scenario import Dielectric, Scene, material_name, write_yaml

_ITU_TYPE = "itu-radio-material"
_DIELECTRIC_TYPE = "radio-material"
_LOADING_HZ = 3.5e9  # at which Sionna evaluates every ITU material while it loads a scene
_CAUSES_SHOWN = 5


class UndefinedMaterial(InputError):
    """The scene could be traced at another carrier, or with other materials."""


def check_name(name: str) -> None:
    """Refuse a replacement that is no material at any carrier."""
    if name not in itu_materials():
        raise InputError(
            f"{name} is no ITU material. Give one of {', '.join(itu_materials())}, or a "
            "permittivity and a conductivity in S/m, as in --material 5.24,0.046."
        )


def assign_materials(root: ElementTree.Element, scene: Scene, carrier_hz: float) -> None:
    """Rewrite a scene's XML in the form that Sionna takes, with the scenario's replacements."""
    for replacement in (scene.material, *scene.materials.values()):
        if isinstance(replacement, str):
            check_name(replacement)
    prepare_shapes(root)
    _add_missing_and_remove_unused(root)

    known_names: set[str] = set()
    undefined: dict[str, str] = {}
    for number, bsdf in enumerate([*root.findall("bsdf"), *root.findall(".//shape/bsdf")]):
        identifier = bsdf.attrib.setdefault("id", f"unnamed.{number}")
        declared = _declared_material(bsdf)
        names = (identifier, material_name(identifier), declared)
        known_names.update(names)
        by_name = (scene.materials[name] for name in names if name in scene.materials)
        replacement = next(by_name, scene.material)
        if replacement is None and bsdf.get("type") == _DIELECTRIC_TYPE:
            check_radio_values(bsdf)
            continue
        material = replacement or declared
        if isinstance(material, str) and not is_defined(material, carrier_hz):
            undefined[identifier] = material
        elif isinstance(material, str) and not is_defined(material, _LOADING_HZ):
            material = dielectric_of(material, carrier_hz)
        _set_material(bsdf, material)
        check_radio_values(bsdf)
    _check_replaced_names(scene, known_names)
    if undefined:
        raise _undefined_material_error(undefined, scene, carrier_hz)
    assign_plain_ids(root)


def _add_missing_and_remove_unused(root: ElementTree.Element) -> None:
    """Give each shape without a material a placeholder, and remove materials that none uses."""
    for shape in root.findall("shape"):
        if shape.find("ref") is None and shape.find("bsdf") is None:
            ElementTree.SubElement(shape, "bsdf", type="diffuse")
    used_ids = {reference.get("id") for reference in root.iter("ref")}
    for bsdf in root.findall("bsdf"):
        if bsdf.get("id") not in used_ids:
            root.remove(bsdf)


def _declared_material(bsdf: ElementTree.Element) -> str:
    """Return the name of the material that the scene itself gives, by a type or else by an id."""
    declared = bsdf.find("string[@name='type']")
    return material_name(bsdf.get("id", "")) if declared is None else declared.get("value", "")


def _set_material(bsdf: ElementTree.Element, material: Dielectric | str) -> None:
    """Rewrite a `bsdf` element as this material.

    An element that was an ITU material keeps all its `float` values. Any other keeps only its
    thickness.
    """
    identifier = bsdf.attrib["id"]
    was_itu = bsdf.get("type") == _ITU_TYPE
    kept_values = bsdf.findall("float" if was_itu else "float[@name='thickness']")
    bsdf.clear()
    if isinstance(material, str):
        bsdf.attrib.update(type=_ITU_TYPE, id=identifier)
        ElementTree.SubElement(bsdf, "string", name="type", value=material)
    else:
        bsdf.attrib.update(type=_DIELECTRIC_TYPE, id=identifier)
        for name, value in (
            ("relative_permittivity", material.permittivity),
            ("conductivity", material.conductivity_s_per_m),
        ):
            ElementTree.SubElement(bsdf, "float", name=name, value=repr(value))
    bsdf.extend(kept_values)


def _check_replaced_names(scene: Scene, known_names: set[str]) -> None:
    """Refuse a replacement for a material that the scene does not have."""
    for name in scene.materials.keys() - known_names:
        nearest = difflib.get_close_matches(name, sorted(known_names), n=1, cutoff=0)
        raise InputError(
            f"scene.materials names {name}, which the scene lacks. Did you mean {''.join(nearest)}?"
        )


def _undefined_material_error(
    undefined: dict[str, str], scene: Scene, carrier_hz: float
) -> UndefinedMaterial:
    """Return an error with the causes, and one mend for all. `undefined` has materials by id."""
    causes = []
    replacements: dict[str, Dielectric | str] = {}
    for identifier, material in undefined.items():
        reason = _why_undefined(material, carrier_hz)
        causes.append(f"The scene's material {identifier} is {material}, which {reason}.")
        name = identifier if identifier in scene.materials else material_name(identifier)
        replacements[name] = _suggested_replacement(material, carrier_hz)
    mended = scene.model_copy(update={"materials": scene.materials | replacements})
    setting = write_yaml(mended.model_dump()["materials"], one_line=True)
    flags = " ".join(_material_flag(name, new) for name, new in replacements.items())
    caveat = ""
    if not is_defined("concrete", carrier_hz):
        caveat = (
            "The numbers extend the ITU's formula beyond its range: check them against a source. "
        )
    defined = ", ".join(name for name in itu_materials() if is_defined(name, carrier_hz))
    return UndefinedMaterial(
        f"{' '.join(causes[:_CAUSES_SHOWN])} Replace it in the scenario, as in "
        f"`materials: {setting}` under `scene`, or give `scenario new` {flags}\n"
        f"{caveat}Defined here: {defined or 'none'}."
    )


def _why_undefined(material: str, carrier_hz: float) -> str:
    if material not in itu_materials():
        return "is no ITU material"
    bands = " and ".join(f"{low:g} to {high:g}" for low, high in itu_materials()[material])
    return f"ITU-R P.2040 defines for {bands} GHz and not for {carrier_hz / 1e9:g}"


def _suggested_replacement(material: str, carrier_hz: float) -> Dielectric | str:
    """Return concrete where the ITU defines it, or else the ITU's formula beyond its range."""
    if is_defined("concrete", carrier_hz):
        return "concrete"
    extended = dielectric_of(material if material in itu_materials() else "concrete", carrier_hz)
    return Dielectric(**{key: float(f"{value:.3g}") for key, value in extended})


def _material_flag(name: str, material: Dielectric | str) -> str:
    """Return the flag of `scenario new` that replaces the scene's material `name`."""
    if isinstance(material, Dielectric):
        material = f"{material.permittivity:g},{material.conductivity_s_per_m:g}"
    return f"--material {shlex.quote(f'{name}={material}')}"
