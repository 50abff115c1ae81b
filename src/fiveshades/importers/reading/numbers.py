"""Numbers whose decimal sign only their neighbours can show."""

import re
from collections.abc import Sequence

from fiveshades.importers.reading.text import number

_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([ ,.'_])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


class Ambiguous(ValueError):
    """A number such as 1,500, in a column that does not show whether that is 1.5 or 1500."""


class Column:
    """Numbers with a decimal point or comma, and perhaps with their thousands marked.

    `is_whole` tells that a fraction makes no sense, so that 1.500 is in doubt too.
    """

    def __init__(self, cells: Sequence[str], *, is_whole: bool) -> None:
        self._decimal = {
            sign
            for cell in cells
            for sign in ".,"
            if sign in cell and number(cell) is not None and not _GROUPED.fullmatch(cell)
        }
        self._marks = {
            m[1] for cell in cells if (m := _GROUPED.fullmatch(cell)) and number(cell) is None
        }
        self._is_whole = is_whole

    def read(self, cell: str) -> float | None:
        """None for what is no number."""
        if not (grouped := _GROUPED.fullmatch(cell)):
            return number(cell)
        mark = grouped[1]
        if number(cell) is None or (
            mark not in self._decimal and (mark in self._marks or self._decimal)
        ):
            return number(cell.replace(mark, ""))
        if mark in self._decimal or (mark == "." and not self._is_whole):
            return number(cell)
        raise Ambiguous
