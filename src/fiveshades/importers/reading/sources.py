"""Choosing what to read of a file that may hold several files, layers or sheets.

Each of those is called a *part*.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Generic, TypeVar
from xml.parsers import expat

from fiveshades.basics import InputError
from fiveshades.importers.reading import gdal, limits, osm
from fiveshades.importers.reading.containers import ContainedFile, unpack
from fiveshades.importers.reading.layers import Layer, from_json, from_parquet, parse_json
from fiveshades.importers.reading.messages import Note, UnsuitableSourceError
from fiveshades.importers.reading.sheets import Sheet, text_sheet, workbook_sheets
from fiveshades.importers.reading.text import plain
from fiveshades.storage import decode_text

T = TypeVar("T")
Content = Layer | Sheet
PartReader = Callable[[Note], Content]  # reads one file, layer or sheet
_MAX_REFUSALS = 5  # the most unsuitable parts that one error explains


@dataclass(frozen=True)
class SourceSpec(Generic[T]):
    """What an importer looks for among the parts of a file."""

    flag: str  # the flag that names a layer, or "" if the importer has none
    formats: str  # the formats that the importer reads, for messages
    # Takes a part and its name, and may raise `UnsuitableSourceError`.
    convert: Callable[[Content, str], T]
    telling_name: str | None = None  # a pattern: layers so named are taken without asking


def _decode(raw: bytes, name: str, encoding: str | None, note: Note) -> str:
    """Return a file's text with plain line ends, and without an end-of-file mark or padding."""
    text = decode_text(raw, encoding, name=name, note=note)
    return re.sub(r"\r\n?", "\n", text.rstrip("\x1a\0"))


def _decode_xml(raw: bytes, name: str, note: Note) -> str:
    """Return XML without its declaration, whose encoding no longer holds once it is decoded."""
    declared = re.match(rb"<\?xml[^>]{0,99}encoding=.((?!(?i:utf))[\w-]+)", raw)
    text = _decode(raw, name, declared[1].decode() if declared else None, note).lstrip()
    if "<!ENTITY" in text:
        raise InputError(f"{name} defines XML entities, which are not read: export it again.")
    return re.sub(r"^<\?xml[^>]*>", "", text)


def _check_xml(text: str, name: str) -> None:
    """Refuse XML that is not well formed or nests too deep, before GDAL sees it."""
    depth = 0

    def change_depth(change: int, *_: object) -> None:
        nonlocal depth
        depth += change
        limits.check_depth(name, depth)

    parser = expat.ParserCreate()
    parser.StartElementHandler = partial(change_depth, 1)
    parser.EndElementHandler = partial(change_depth, -1)
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(f"{name} is not valid XML ({error}): export it again.") from error


def _read_json(text: str, name: str) -> Layer:
    """Return GeoJSON, a GeoJSON sequence, plain records or an answer of Overpass as a layer."""
    content, is_sequence = parse_json(text, name)
    if is_sequence:
        return gdal.read_sequence(text, name)
    if isinstance(content, dict) and "elements" in content:
        osm.check_remark(content.get("remark"), name)
        return osm.from_elements(content["elements"], name)
    if not isinstance(content, dict | list):
        raise InputError(f"{name} is not GeoJSON: export it as a FeatureCollection.")
    return from_json(content, name)


def _read_file(
    file: ContainedFile, encoding: str | None, wanted: SourceSpec[T], note: Note
) -> Content:
    """Return the content of a file that has only one part."""
    name = file.name
    match file.format:
        case "shapefile":
            return gdal.read_shapefile(file, encoding, note)
        case "parquet":
            return from_parquet(file.read(), name)
        case "pbf":
            return osm.from_elements(osm.pbf_elements(file.read()), name)
        case "osm":
            text = _decode_xml(file.read(), name, note)
            return osm.from_elements(osm.xml_elements(text, name), name)
        case "kml":
            text = _decode_xml(file.read(), name, note)
            _check_xml(text, name)
            return gdal.read_kml(text.encode(errors="replace"), name)
        case "json":
            return _read_json(_decode(file.read(), name, encoding, note), name)
        case "text":
            return text_sheet(_decode(file.read(), name, encoding, note), name)
    cause = "empty" if file.format == "empty" else "not in a format that is read"
    # Only the importers of maps have a flag for layers.
    converter = "; `ogr2ogr` converts most maps" if wanted.flag else ""
    raise UnsuitableSourceError(f"{name} is {cause}. Give {wanted.formats}{converter}.")


def _without_notes(read: Callable[..., Content], *arguments: object) -> PartReader:
    return lambda _: read(*arguments)


def _parts(
    files: list[ContainedFile], encoding: str | None, wanted: SourceSpec[T]
) -> Iterator[tuple[str, PartReader]]:
    """Yield the name of each file, layer and sheet, with the function that reads it."""
    for file in files:
        prefix = f"{file.name}/" if len(files) > 1 else ""
        if file.format == "xlsx":
            for title, sheet in workbook_sheets(file.read(), file.name).items():
                yield prefix + title, _without_notes(Sheet, sheet.splittings)
        elif file.format == "gpkg":
            raw = file.read()
            for layer, title in enumerate(gdal.layer_names(raw, file.name)):
                reader = _without_notes(gdal.read_geopackage_table, raw, file.name, layer, title)
                yield prefix + title, reader
        else:
            yield file.name, partial(_read_file, file, encoding, wanted)


def _is_called(name: str, typed: str) -> bool:
    return plain(typed) in map(plain, (name, PurePosixPath(name).name, PurePosixPath(name).stem))


def _named_parts(names: list[str], layers: Sequence[str], path: Path, flag: str) -> list[str]:
    """Return the parts that the user's `layers` name. Each of those must name at least one."""
    for typed in layers:
        if not any(_is_called(name, typed) for name in names):
            raise InputError(f"{path} has no {typed}. Give {flag} one of: {', '.join(names)}.")
    return [name for name in names if any(_is_called(name, typed) for typed in layers)]


def _only_suitable_part(
    names: list[str], convert: Callable[[str], T], path: Path, wanted: SourceSpec[T]
) -> dict[str, T]:
    """Return the one part that is suitable. Those with a `telling_name` are tried first."""
    pattern = wanted.telling_name
    preferred = [
        name for name in names if pattern and re.search(pattern, plain(PurePosixPath(name).name))
    ]
    others = [name for name in names if name not in preferred]
    found = {}
    refusals = []
    for group in (preferred, others):
        for name in group:
            try:
                found[name] = convert(name)
            except UnsuitableSourceError as refusal:
                refusals.append(str(refusal))
        if found:
            break
    if not found:
        reasons = "\n".join(refusals[:_MAX_REFUSALS])
        raise InputError(reasons or f"{path} has no layer: export it again.")
    # Only one may be suitable, but a layer such as "building_parts" may come with the buildings'.
    if sum("part" not in plain(name) or name not in preferred for name in found) > 1:
        if wanted.flag:
            mend = f"Name one with {wanted.flag} NAME, and repeat that to join them."
        else:
            mend = "Save the right one as a file of its own."
        raise InputError(f"{path} holds several that could be meant: {', '.join(found)}. {mend}")
    return found


def read_source(
    path: Path, wanted: SourceSpec[T], layers: Sequence[str], encoding: str | None, note: Note
) -> dict[str, T]:
    """Return by name the parts of a file that `layers` names, or else its only suitable one."""
    readers = dict(_parts(unpack(path), encoding, wanted))
    held_notes: list[str] = []

    def convert(name: str) -> T:
        part_notes: list[str] = []
        content = readers[name](part_notes.append)
        converted = wanted.convert(content, name if len(readers) > 1 else path.name)
        held_notes.extend(part_notes)  # only now, so that an unsuitable part leaves none
        return converted

    if layers:
        named = _named_parts(list(readers), layers, path, wanted.flag)
        found = {name: convert(name) for name in named}
    else:
        found = _only_suitable_part(list(readers), convert, path, wanted)
    if len(readers) > 1:
        flag = f" ({wanted.flag})" if wanted.flag else ""
        note(f"Took {', '.join(found)} of the {len(readers)} parts of {path.name}{flag}.")
    for text in held_notes:
        note(text)
    return found
