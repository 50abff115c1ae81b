"""Finding a scene's file, and making its XML fit for Mitsuba and Sionna."""

import hashlib
import os
import re
from importlib.metadata import distribution
from pathlib import Path
from xml.etree import ElementTree

from fiveshades.basics import InputError

UMA = "tr38901-uma"  # 3GPP's urban macro model: flat ground, and random rays for buildings
# The latitude and longitude of (0, 0) in Sionna's cities, which state none. Each puts one building
# where OpenStreetMap has it. tests/study/test_georeference.py checks them against others.
CITY_ORIGINS_DEG = {
    "etoile": (48.873436, 2.296775),
    "florence": (43.773361, 11.255340),
    "munich": (48.138010, 11.575795),
    "san_francisco": (37.801704, -122.412834),
}
_MAX_DEPTH = 32
_MAX_INCLUDES = 1000
_MESH_FILE_NAMES = ".//shape/string[@name='filename']"


def is_scene_file(source: str) -> bool:
    """Return whether a `scene.source` is the path of a scene's XML."""
    return source.lower().endswith(".xml")


def is_channel_file(source: str) -> bool:
    """Return whether a `scene.source` is the path of a channel file, which has no geometry."""
    return source.lower().endswith((".npz", ".mat"))


def _xml_path(source: str) -> Path:
    """Return the path of a scene's XML. Sionna's own are found without importing Sionna."""
    if is_scene_file(source):
        return Path(source)
    if source == UMA:
        raise InputError(
            f"{UMA} has no buildings to lay a scenario out on. Take one that has its sites, and "
            f"add --set scene.source={UMA}."
        )
    folder = Path(str(distribution("sionna-rt").locate_file("sionna/rt/scenes")))
    builtin = {path.stem: path for path in sorted(folder.glob("*/*.xml"))}
    if source not in builtin:
        raise InputError(
            f"Unknown scene {source!r}: give the path of an .xml file or one of "
            f"{', '.join([*builtin, UMA])}."
        )
    return builtin[source]


def _parse(path: Path) -> ElementTree.Element:
    """Return the root of one XML file, or raise `InputError` for one that is unreadable or deep."""
    depth = 0
    root = ElementTree.Element("none")
    try:
        with path.open("rb") as file:
            # Python's XML parser, Expat, itself refuses entities that expand without bound.
            for event, element in ElementTree.iterparse(file, ("start", "end")):
                root = element  # the last event is the root's end
                depth += 1 if event == "start" else -1
                if depth > _MAX_DEPTH:
                    raise InputError(
                        f"{path} nests more than {_MAX_DEPTH} deep, which is the limit: export it "
                        "again."
                    )
    except OSError as error:
        raise InputError(
            f"Cannot read the scene {path}: {error.strerror}. Check its path."
        ) from error
    except InputError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not valid XML: {error}. Export it again.") from error
    return root


def _with_includes(
    path: Path, opened: list[Path], parents: tuple[Path, ...] = ()
) -> ElementTree.Element:
    """Return a scene's XML with its includes put in, and with absolute file names.

    `opened` collects every file that was read, and `parents` are those that include this one.
    """
    opened.append(path)
    if len(opened) > _MAX_INCLUDES or len(parents) > _MAX_DEPTH:
        raise InputError(
            f"{opened[0]} includes over {_MAX_INCLUDES:,} files, or nests them over {_MAX_DEPTH} "
            "deep, which are the limits: export it as one file."
        )
    root = _parse(path)
    if root.tag != "scene" or path in parents:
        raise InputError(f"{path} is no Mitsuba scene, or includes itself: export it again.")
    for element in root.iterfind(_MESH_FILE_NAMES):
        name = element.get("value", "").replace("\\", "/")  # as Blender writes them on Windows
        element.set("value", os.path.realpath(path.parent / name))
    for include in root.findall("include"):
        root.remove(include)
        included = Path(os.path.realpath(path.parent / include.get("filename", "")))
        root.extend(_with_includes(included, opened, (*parents, path)))
    return root


def scene_xml(source: str) -> ElementTree.Element:
    """Return a scene's materials and shapes, without what only a renderer needs."""
    root = _with_includes(_xml_path(source).resolve(), [])
    for element in list(root):
        if element.tag not in ("bsdf", "shape", "default"):
            root.remove(element)
    for element in root.iterfind(_MESH_FILE_NAMES):
        if not Path(element.get("value", "")).is_file():
            raise InputError(
                f"The scene's mesh {element.get('value')} is missing: keep it beside the XML."
            )
    if root.find("shape") is None:
        raise InputError(f"The scene {source} has no shapes: export it again.")
    return root


def mesh_files(source: str) -> list[Path]:
    """Return the paths of a scene's meshes."""
    elements = scene_xml(source).iterfind(_MESH_FILE_NAMES)
    return [Path(element.get("value", "")) for element in elements]


def scene_identity(source: str) -> str:
    """Return a built-in scene's name, or a hash of a scene's XML and meshes, wherever they lie."""
    if not is_scene_file(source):
        return source
    root = scene_xml(source)
    hasher = hashlib.sha256()
    for element in root.iterfind(_MESH_FILE_NAMES):
        hasher.update(Path(element.attrib.pop("value")).read_bytes())
    hasher.update(ElementTree.tostring(root))
    return f"sha256:{hasher.hexdigest()}"


def material_name(identifier: str) -> str:
    """Return the material in an id, such as `concrete` for Blender's `mat-itu_concrete.002`."""
    return re.sub(r"^(mat-)?(itu[_-])?|\.\d+$", "", identifier)
