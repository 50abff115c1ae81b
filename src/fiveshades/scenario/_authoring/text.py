"""Users' files as bytes and as text, and numbers as people type them."""

import codecs
import gzip
import json
import re
import unicodedata
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fiveshades.model._errors import InputError

Note = Callable[[str], None]  # is told what was read, dropped and assumed
_NUMBER = r"\d+(?:[.,]\d+)?"


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    try:
        raw = path.read_bytes()
        return gzip.decompress(raw) if raw.startswith(b"\x1f\x8b") else raw
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}. Check the file.") from error


def decode(raw: bytes, path: Path, note: Note, encoding: str | None = None) -> str:
    """Text in the encoding that is given or that the bytes show, with plain line ends."""
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
    }
    encoding = encoding or next(
        (name for mark, name in marks.items() if raw.startswith(mark)), None
    )
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"Unknown --encoding {encoding}: give one such as cp1250.") from error
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path} is not {encoding} text: give another --encoding.") from error
        text = raw.decode(errors="replace")
        if sum(not c.isascii() for c in text) > 2 * text.count("\ufffd"):
            note(f"{path.name} is UTF-8 but for some stray bytes, which were replaced.")
        else:
            note(f"Assumed that {path.name} is Windows-1252, as it is not UTF-8 (--encoding).")
            text = raw.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def read_features(text: str, path: Path) -> tuple[list[dict[str, Any]], str | None]:
    """A GeoJSON file's features, and the name of its coordinate system if it has one."""
    try:
        content = json.loads(text)
        features = content.get("features", [content])
        crs = ((content.get("crs") or {}).get("properties") or {}).get("name")
        return [
            {"geometry": f.get("geometry") or {}, "properties": dict(f.get("properties") or {})}
            for f in features
        ], crs
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is not GeoJSON ({error}): export it as a FeatureCollection."
        ) from error


def plain(name: object) -> str:
    """A name without letter case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", str(name)).casefold() if c.isalnum())


def tidy(value: object) -> str:
    """A cell as text, without the spaces and signs that editors slip in."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = unicodedata.normalize("NFKC", "" if value is None else str(value).replace("º", "°"))
    text = text.replace("\u2032\u2032", '"')
    return " ".join(re.sub("[\u200b-\u200f\ufeff]", "", text).replace("\u2212", "-").split())


def number(text: str) -> float | None:
    """A number with a decimal point or comma, or None."""
    text = text.removeprefix("'").replace(",", ".")
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text) else None


def degrees(text: str) -> float | None:
    """An angle such as -37.8, 48,87°, 2.29 E or 48°52'26"N, or None."""
    if (value := number(text)) is not None:
        return value
    mark = "[\\s°º'\u2032\u2019\"\u2033\u201d:]"
    parts = rf"({_NUMBER})(?:{mark}+({_NUMBER}))?(?:{mark}+({_NUMBER}))?{mark}*"
    match = re.fullmatch(rf"([-+NSEW]?)\s*{parts}([NSEW]?)", text.upper())
    if not match:
        return None
    whole, minutes, seconds = (number(part or "0") or 0 for part in match.group(2, 3, 4))
    sign = -1 if {match[1], match[5]} & {"-", "S", "W"} else 1
    return sign * (whole + minutes / 60 + seconds / 3600) if max(minutes, seconds) < 60 else None


def metres(value: object) -> float | None:
    """A length such as 12, 3m, 2,4 m, 40 ft or 7'6"; of several (10;15, 10-15) the largest."""
    lengths = []
    for part in re.split(r";|/|(?<=[\w'])\s*-\s*", tidy(value).lower().lstrip("~")):
        part = part.strip()
        if match := re.fullmatch(rf"({_NUMBER}) ?(m|meters?|metres?)?\.?", part):
            lengths.append(number(match[1]) or 0)
        elif match := re.fullmatch(
            rf"({_NUMBER}) ?(?:'|\u2032|ft\.?|feet|foot) ?(?:({_NUMBER}) ?(?:\"|\u2033|''|in)?)?",
            part,
        ):
            lengths.append(
                0.3048 * (number(match[1]) or 0) + 0.0254 * (number(match[2] or "0") or 0)
            )
        else:
            return None
    return max(lengths)
