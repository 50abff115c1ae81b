"""Giving every surface of a scene a radio material that is defined at the carrier."""

import difflib
from collections.abc import Mapping, Sequence
from xml.etree import ElementTree

from fiveshades.model._errors import InputError
from fiveshades.scenario._scenes import material_name
from fiveshades.scenario._schema import Scene

Bands = Mapping[str, Sequence[tuple[float, float]]]  # in GHz, by ITU material
_ITU = "itu-radio-material"


def _own_material(bsdf: ElementTree.Element) -> str:
    declared = bsdf.find("string[@name='type']")
    return material_name(bsdf.get("id", "")) if declared is None else declared.get("value", "")


def _check(identifier: str, material: str, bands: Bands, carrier_ghz: float) -> None:
    usable = [name for name, spans in bands.items() if any(a <= carrier_ghz <= b for a, b in spans)]
    if material in usable:
        return
    if material in bands:
        spans = " and ".join(f"{low:g} to {high:g}" for low, high in bands[material])
        cause = (
            f"is {material}, which ITU-R P.2040 defines for {spans} GHz and not for {carrier_ghz:g}"
        )
    else:
        cause = f"is {material}, which is no ITU material"
    raise InputError(
        f"The scene's material {identifier} {cause}. Replace it in the scenario, as in "
        f"`materials: {{{material_name(identifier)}: concrete}}` under `scene`, or with "
        f"--material {material_name(identifier)}=concrete. Defined here: {', '.join(usable)}."
    )


def assign_materials(
    root: ElementTree.Element, scene: Scene, carrier_hz: float, bands: Bands
) -> None:
    """Rewrite a scene's XML in the form that Sionna takes, with the scenario's replacements."""
    for shape in root.findall("shape"):
        if shape.find("ref") is None and shape.find("bsdf") is None:
            ElementTree.SubElement(shape, "bsdf", type="diffuse")
    used = {reference.get("id") for reference in root.iter("ref")}
    for bsdf in root.findall("bsdf"):
        if bsdf.get("id") not in used:
            root.remove(bsdf)

    known: set[str] = set()
    for number, bsdf in enumerate([*root.findall("bsdf"), *root.findall(".//shape/bsdf")]):
        identifier = bsdf.attrib.setdefault("id", f"unnamed.{number}")
        own = _own_material(bsdf)
        names = (identifier, material_name(identifier), own)
        known.update(names)
        chosen = next((scene.materials[n] for n in names if n in scene.materials), scene.material)
        if chosen is None and bsdf.get("type") == "radio-material":
            continue  # it states its own permittivity
        _check(identifier, chosen or own, bands, carrier_hz / 1e9)
        kept = (
            bsdf.findall("float")
            if bsdf.get("type") == _ITU
            else bsdf.findall("float[@name='thickness']")
        )
        bsdf.clear()
        bsdf.attrib.update(type=_ITU, id=identifier)
        bsdf.extend([ElementTree.Element("string", name="type", value=chosen or own), *kept])
    for name in scene.materials.keys() - known:
        nearest = difflib.get_close_matches(name, sorted(known), n=1, cutoff=0)[0]
        raise InputError(
            f"scene.materials names {name}, which the scene lacks. Did you mean {nearest}?"
        )

    # Mitsuba reserves the dot, and Sionna refuses a shape and a material that are named alike.
    ids: dict[str, str] = {}
    for element in root.iter():
        if element.tag in ("bsdf", "shape", "ref") and "id" in element.attrib:
            element.set("id", ids.setdefault(element.attrib["id"], f"item-{len(ids)}"))
