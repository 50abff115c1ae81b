"""Normalizing names and cells, so that different spellings compare equal."""

import re
import unicodedata
from functools import lru_cache

MAX_VALUE_LENGTH = 200  # a longer text is neither a number nor a column's name
_BLANKS = {"", "na", "nan", "null", "none", "unknown"}


def _is_kept(character: str) -> bool:
    """Return False for punctuation and for Latin, Greek and Cyrillic accents.

    Combining marks of other scripts are kept, since they are vowels.
    """
    if character.isalnum():
        return True
    return character > "\u036f" and unicodedata.category(character).startswith("M")


@lru_cache(maxsize=4096)
def plain(name: object) -> str:
    """Return a name without letter case, accents, spaces or punctuation."""
    folded = unicodedata.normalize("NFKD", str(name)).casefold().replace("ł", "l")
    return "".join(filter(_is_kept, folded))


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """Return the words of a column's name, such as `txAntHeight_2`, as `plain` writes them."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:MAX_VALUE_LENGTH])
    return tuple(map(plain, re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", spaced))))


def tidy(value: object) -> str:
    """Return a cell as text, without the spaces and invisible signs that editors slip in."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else str(value)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("\u2032\u2032", '"')
        text = re.sub("[\u200b-\u200f\ufeff\ud800-\udfff]", "", text).replace("\u2212", "-")
        text = re.sub("[\x00-\x1f\x7f-\x9f]", " ", text)
    return " ".join(text.split())


def is_blank(text: str) -> bool:
    """Return whether a cell says that there is no value."""
    return plain(text) in _BLANKS
