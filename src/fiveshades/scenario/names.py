"""An operator's name in a form that is safe as a host name, and as part of a BS's name."""

import hashlib
import re
import unicodedata

_MAX_LENGTH = 24


def on_one_line(name: str) -> str:
    """A validator of names."""
    if name != name.strip() or any(
        unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in name
    ):
        raise ValueError("write it on one line, with no control sign and no space at its ends")
    return name


def slug_of(name: str) -> str:
    """Up to 24 ASCII letters and digits, a letter first: `Free Mobile` gives `FreeMobile`.

    Where letters are lost, some digits of the name's hash keep it apart from others.
    """
    letters = [c for c in unicodedata.normalize("NFKD", name) if c.isalnum()]
    slug = "".join(c for c in letters if c.isascii())
    whole = bool(slug) and len(slug) == len(letters)
    if not re.match("[A-Za-z]", slug):
        slug = f"Net{slug}"
    if whole and len(slug) <= _MAX_LENGTH:
        return slug
    mark = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]
    return slug[: _MAX_LENGTH - len(mark)] + mark
