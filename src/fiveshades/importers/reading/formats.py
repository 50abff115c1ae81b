"""Telling a file's format from its first bytes, since names mislead."""

import re
from typing import Literal

from fiveshades.storage import decode_text

Format = Literal[
    "shapefile", "gpkg", "kml", "parquet", "xlsx", "pbf", "osm", "json", "text", "empty", "other"
]
HEAD_BYTES = 65_536
_SIGNATURES: dict[bytes, Format] = {
    rb"\x00\x00\x27\x0a": "shapefile",
    rb"SQLite format 3\x00.{52}GP": "gpkg",
    rb"PAR1": "parquet",
    rb".{6}OSMHeader": "pbf",
    rb"%PDF": "other",  # a small one looks like text, and often lies in a zip beside the data
}
_XML_ROOTS: dict[str, Format] = {"osm": "osm", "kml": "kml"}


def _is_binary(text: str) -> bool:
    """Return whether over 2% of a text is control characters, or it starts with padded fields.

    Padding shows as a run of zero bytes. That rule is for files such as tar archives, which are
    mostly text but are no table.
    """
    text = text.rstrip("\0") or text
    controls = re.findall("[\0-\x08\x0e-\x1a]", text)
    return len(controls) > 1 + len(text) / 50 or "\0" * 12 in text[:512]


def identify(head: bytes) -> Format:
    """Return the format of a file that is not packed, from its first `HEAD_BYTES`."""
    for signature, file_format in _SIGNATURES.items():
        if re.match(signature, head, re.S):
            return file_format
    text = decode_text(head).lstrip("\ufeff \t\r\n\x1e")
    if not text:
        return "empty"
    if _is_binary(text):
        return "other"
    if re.match(r"\{|\[\s*[\[{\]]", text):
        return "json"
    uncommented = re.sub(r"<!--.*?-->", "", text, flags=re.S)
    root = re.search(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)", uncommented)
    if text.startswith("<") and root:
        return _XML_ROOTS.get(root[1], "other")
    return "text"
