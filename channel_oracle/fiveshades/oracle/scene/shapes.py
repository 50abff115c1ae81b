"""Checking a scene's shapes and their references before Sionna does, in the user's own names."""

from xml.etree.ElementTree import Element, canonicalize, tostring

from fiveshades.basics import InputError
from fiveshades.scenario import shown

_NON_MESH_TYPES = {
    "sphere",
    "disk",
    "cylinder",
    "ellipsoids",
    "bsplinecurve",
    "linearcurve",
    "sdfgrid",
    "instance",
    "shapegroup",
}
_MEDIUM_REFERENCES = ("interior", "exterior")  # only a renderer reads these references
_RADIO_VALUES = (
    "relative_permittivity",
    "conductivity",
    "thickness",
    "scattering_coefficient",
    "xpd_coefficient",
)
_SHAPES_SHOWN = 5


def _title(shape: Element, index: int) -> str:
    """Return what an error calls a shape: its id, its name or its number."""
    return shown(shape.get("id") or shape.get("name") or f"number {index + 1}")


def _refuse_other_geometry(shapes: list[Element]) -> None:
    others = [
        f"{_title(shape, index)} ({shape.get('type')})"
        for index, shape in enumerate(shapes)
        if shape.get("type") in _NON_MESH_TYPES
    ]
    if others:
        raise InputError(
            f"Sionna traces only triangle meshes, and {len(others):,} of the scene's shapes are "
            f"none: {', '.join(others[:_SHAPES_SHOWN])}. Export each as a PLY or OBJ mesh, or "
            "remove it."
        )


def _definition(bsdf: Element) -> str:
    """Return a material as canonical text without its id, so that two can be compared."""
    unnamed = Element(bsdf.tag, type=bsdf.get("type", ""))
    unnamed.extend(bsdf)
    return canonicalize(tostring(unnamed, "unicode"), strip_text=True)


def _merge_repeated_materials(root: Element) -> set[str]:
    """Merge equal materials with one id, which included files repeat. Return all ids."""
    definitions: dict[str, str] = {}
    for parent in [root, *root.findall("shape")]:
        for bsdf in parent.findall("bsdf[@id]"):
            identifier = bsdf.attrib["id"]
            if identifier not in definitions:
                definitions[identifier] = _definition(bsdf)
                continue
            is_used = parent is not root or any(
                reference.get("id") == identifier for reference in root.iter("ref")
            )
            if is_used and definitions[identifier] != _definition(bsdf):
                raise InputError(
                    f"The scene has two different materials with the id {shown(identifier)}: "
                    "rename one."
                )
            parent.remove(bsdf)
            if parent is not root:
                parent.append(Element("ref", id=identifier, name="bsdf"))
    return set(definitions)


def _check_material_of(shape: Element, title: str, defined_ids: set[str]) -> None:
    """Refuse a shape with several materials, or with one that the scene does not define."""
    references = shape.findall("ref")
    if len(references) + len(shape.findall("bsdf")) > 1:
        raise InputError(f"The scene's shape {title} has several materials: keep one.")
    for identifier in {reference.get("id", "") for reference in references} - defined_ids:
        raise InputError(
            f"The scene's shape {title} refers to {shown(identifier)}, and no material has that "
            "id: add a <bsdf> with it, or correct the <ref>."
        )


def prepare_shapes(root: Element) -> None:
    """Mend what Sionna would refuse for no reason, and refuse what it cannot trace."""
    shapes = root.findall("shape")
    _refuse_other_geometry(shapes)
    defined_ids = _merge_repeated_materials(root)
    for index, shape in enumerate(shapes):
        shape[:] = [part for part in shape if part.get("name") not in _MEDIUM_REFERENCES]
        _check_material_of(shape, _title(shape, index), defined_ids)


def check_radio_values(bsdf: Element) -> None:
    """Refuse an unknown value of a radio material, unless a scattering pattern may take it."""
    if bsdf.find("*[@name='scattering_pattern']") is not None:
        return
    for value in bsdf.findall("float"):
        if value.get("name") not in _RADIO_VALUES:
            raise InputError(
                f"The scene's material {shown(bsdf.get('id', ''))} has the value "
                f"{shown(value.get('name', ''))}, which Sionna does not know. It takes "
                f"{', '.join(_RADIO_VALUES)}."
            )


def assign_plain_ids(root: Element) -> None:
    """Rename the ids of all materials and shapes to `item-N`, since Mitsuba reserves the dot."""
    ids: dict[object, str] = {}
    for element in root.iter():
        if element.tag in ("bsdf", "shape", "ref") and "id" in element.attrib:
            # Nothing refers to a shape, so each gets its own id, even if the user's repeats.
            key = element if element.tag == "shape" else element.attrib["id"]
            element.set("id", ids.setdefault(key, f"item-{len(ids)}"))
