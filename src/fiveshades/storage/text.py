"""Turning the bytes of a user's file into text."""

import json
from collections.abc import Callable

from fiveshades.basics import InputError


def is_utf8(data: bytes) -> bool:
    """Return whether the bytes are valid UTF-8."""
    return data.decode(errors="ignore").encode() == data


def _is_windows_1252(data: bytes) -> bool:
    """Return whether at least half of what is not ASCII is invalid as UTF-8.

    This is a count and not a statistical detector, because those misread a short list that has
    few accents, and take a UTF-8 file with one stray byte for another encoding.
    """
    text = data.decode(errors="replace")
    non_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * text.count("\ufffd") >= non_ascii


def decode_text(
    data: bytes,
    encoding: str | None = None,
    *,
    name: str = "The file",
    note: Callable[[str], None] = lambda _: None,
) -> str:
    """Return a file's text, without a byte-order mark.

    Without `encoding`, the bytes are UTF-8, UTF-16, UTF-32 or Windows-1252. `note` receives what
    was assumed, and `name` is the file's name in messages.
    """
    # The standard library tells the forms of Unicode apart, with or without a byte-order mark.
    codec = encoding or json.detect_encoding(data)
    try:
        text = data.decode(codec)
    except LookupError as error:
        raise InputError(f"Unknown --encoding {encoding}: give one such as cp1250.") from error
    except ValueError as error:
        if encoding:
            raise InputError(f"{name} is not {encoding} text: give another --encoding.") from error
        if codec.startswith("utf-8") and _is_windows_1252(data):
            note(f"Assumed that {name} is Windows-1252, as it is not UTF-8 (--encoding).")
            codec = "cp1252"
        else:
            form = codec.removesuffix("-sig").upper()
            note(f"{name} is {form} but for some stray bytes, which were replaced.")
        text = data.decode(codec, errors="replace")
    return text.lstrip("\ufeff")
