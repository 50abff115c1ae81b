"""Users' names in forms that are safe in a terminal, as a host name, and in a BS's name."""

import hashlib
import re
import unicodedata

_MAX_SLUG_LENGTH = 24
_MAX_SHOWN_LENGTH = 60
# Control codes, line breaks, lone surrogates, and the characters that reorder the text after them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Unicode's categories of control codes, surrogates, line separators and paragraph separators.
_REFUSED_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")


def printable(text: str, *, keep: str = "") -> str:
    """Return text with the codes that a terminal would obey escaped, but for those in `keep`."""

    def escaped(match: re.Match[str]) -> str:
        character = match[0]
        return character if character in keep else ascii(character).strip("'")

    return _UNPRINTABLE.sub(escaped, text)


def shown(text: str, max_length: int = _MAX_SHOWN_LENGTH) -> str:
    """Return a user's text as a message quotes it: on one line, and cut to a length."""
    return printable(text if len(text) <= max_length else f"{text[: max_length - 3]}...")


def on_one_line(name: str) -> str:
    """Return a name unchanged, or raise `ValueError` if it has control codes or outer spaces."""
    categories = map(unicodedata.category, name)
    if name != name.strip() or any(category in _REFUSED_CATEGORIES for category in categories):
        raise ValueError("write it on one line, with no control sign and no space at its ends")
    return name


def slug_of(name: str) -> str:
    """Return a name as up to 24 ASCII letters and digits, a letter first, such as `FreeMobile`.

    Where letters are lost, some digits of the name's hash keep it apart from others.
    """
    letters = [letter for letter in unicodedata.normalize("NFKD", name) if letter.isalnum()]
    slug = "".join(letter for letter in letters if letter.isascii())
    has_all_letters = bool(slug) and len(slug) == len(letters)
    if not re.match("[A-Za-z]", slug):
        slug = f"Net{slug}"
    if has_all_letters and len(slug) <= _MAX_SLUG_LENGTH:
        return slug
    hash_digits = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]
    return slug[: _MAX_SLUG_LENGTH - len(hash_digits)] + hash_digits
