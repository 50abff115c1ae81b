"""Users' bytes as text, and numbers as people type them."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from fiveshades.basics import InputError

Note = Callable[[str], None]  # is told what was read, dropped and assumed
FOOT_M = 0.3048
_NUMBER = r"\d{1,15}(?:[.,]\d{1,30})?"
_BLANK = {"", "na", "nan", "null", "none", "unknown"}
_MAX_VALUE = 200  # characters; a longer text is no number


def report_drop(count: int, total: int, what: str, mend: str, keep_going: bool, note: Note) -> None:
    """Tell what is dropped. Dropping most of a file needs the user's word."""
    if count > total / 2 and not keep_going:
        raise InputError(
            f"{count:,} of {total:,} would be dropped: {what}. {mend}, or go on without them with "
            "--keep-going."
        )
    if count:
        note(f"Dropped {count:,} {what}.")


def marked_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes show it."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return ("utf-16-be" if raw[0] == 0 else "utf-16-le") if b"\0" in raw[:2] else None


def decode(raw: bytes, name: str, note: Note, encoding: str | None = None) -> str:
    """Text in the encoding that is given or that the bytes show, with plain line ends."""
    encoding = encoding or marked_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"Unknown --encoding {encoding}: give one such as cp1250.") from error
    except ValueError as error:
        if encoding:
            raise InputError(f"{name} is not {encoding} text: give another --encoding.") from error
        text = raw.decode(errors="replace")
        if len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd"):
            note(f"{name} is UTF-8 but for some stray bytes, which were replaced.")
        else:
            note(f"Assumed that {name} is Windows-1252, as it is not UTF-8 (--encoding).")
            text = raw.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))


def decode_xml(raw: bytes, name: str, note: Note) -> str:
    """Without its declaration, which may name an encoding that the text no longer has."""
    declared = re.match(rb"<\?xml[^>]{0,99}encoding=.((?!(?i:utf))[\w-]+)", raw)
    text = decode(raw, name, note, declared[1].decode() if declared else None).lstrip()
    if "<!ENTITY" in text:
        raise InputError(f"{name} defines XML entities, which are not read: export it again.")
    return re.sub(r"^<\?xml[^>]*>", "", text)


@lru_cache(maxsize=4096)
def plain(name: object) -> str:
    """A name without letter case, accents, spaces or punctuation."""
    folded = unicodedata.normalize("NFKD", str(name)).casefold().replace("ł", "l")
    # Only Latin, Greek and Cyrillic accents go: other scripts' marks are their vowels.
    return "".join(
        c for c in folded if c.isalnum() or (c > "\u036f" and unicodedata.category(c)[0] == "M")
    )


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """Those of a column's name, such as `txAntHeight_2`, each as `plain` writes it."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:_MAX_VALUE])
    return tuple(map(plain, re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", spaced))))


def tidy(value: object) -> str:
    """A cell as text, without the spaces and signs that editors slip in."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else str(value)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("\u2032\u2032", '"')
        text = re.sub("[\u200b-\u200f\ufeff\ud800-\udfff]", "", text).replace("\u2212", "-")
        text = re.sub("[\x00-\x1f\x7f-\x9f]", " ", text)
    return " ".join(text.split())


def is_blank(text: str) -> bool:
    """Whether a cell says that there is no value."""
    return plain(text) in _BLANK


def number(text: str) -> float | None:
    """A number with a decimal point or comma, or None."""
    text = text.removeprefix("'").replace(",", ".")
    form = r"[-+]?(\d{1,15}(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?"
    return float(text) if re.fullmatch(form, text) else None


def degrees(text: str) -> float | None:
    """An angle such as -37.8, 48,87°, 2.29 E, 48°52'26"N, 21E00'05" or 485226N, or None."""
    text = text[:_MAX_VALUE].upper()
    if inside := re.fullmatch(r"(\d{1,3})([NSEW])(\d\d)(\d\d)?(\D.*)?", text):
        text = f"{inside[2]}{inside[1]} {inside[3]} {inside[4] or ''}{inside[5] or ''}".strip()
    elif (value := number(text)) is not None:
        return value
    elif packed := re.fullmatch(r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?) ?([NSEW])", text):
        text = " ".join(packed.groups())
    mark = "[\\s°º'\u2032\u2019\"\u2033\u201d:-]"
    parts = rf"({_NUMBER})(?:{mark}++({_NUMBER}))?(?:{mark}++({_NUMBER}))?{mark}*+"
    match = re.fullmatch(rf"([-+NSEW]?)\s*{parts}([NSEW]?)", text)
    if not match:
        return None
    whole, minutes, seconds = (number(part or "0") or 0 for part in match.group(2, 3, 4))
    if max(minutes, seconds) >= 60 or (whole % 1 and match[3]) or (minutes % 1 and match[4]):
        return None
    sign = -1 if {match[1], match[5]} & {"-", "S", "W"} else 1
    return sign * (whole + minutes / 60 + seconds / 3600)


def metres(value: object, unit_m: float = 1) -> float | None:
    """A length such as 12, 3m, 2,4 m, 40 ft or 7'6"; of several (10;15, 10-15) the largest.

    A bare number counts in `unit_m`.
    """
    text = tidy(value).lower()
    if (bare := number(text)) is not None:
        return bare * unit_m if bare >= 0 else None
    text = re.sub(
        r"^(~|ca?\.?|approx\.?|about) ?| ?\(?(agl|above ground)\)?$", "", text[:_MAX_VALUE]
    )
    lengths = []
    for part in map(str.strip, re.split(r";|/|(?<=[\w'])\s*-\s*", text)):
        if match := re.fullmatch(rf"({_NUMBER}) ?(m|meters?|metres?)?\.?", part):
            lengths.append((number(match[1]) or 0) * (1 if match[2] else unit_m))
        elif match := re.fullmatch(
            rf"({_NUMBER}) ?(?:'|\u2032|ft\.?|feet|foot) ?(?:({_NUMBER}) ?(?:\"|\u2033|''|in)?)?",
            part,
        ):
            lengths.append(FOOT_M * ((number(match[1]) or 0) + (number(match[2] or "0") or 0) / 12))
        else:
            return None
    return max(lengths)


def in_feet(name: str) -> bool:
    """Whether a column's name says so."""
    return bool({"ft", "feet"} & set(words(name))) or plain(name).endswith(("htft", "feet"))


def with_unit(typed: str) -> tuple[str, float | None]:
    """The name in NAME, NAME:m or NAME:ft, and the unit in metres if there is one."""
    name, _, unit = typed.rpartition(":")
    units = {"m": 1, "ft": FOOT_M, "feet": FOOT_M}
    return (name, units[unit.lower()]) if name and unit.lower() in units else (typed, None)
