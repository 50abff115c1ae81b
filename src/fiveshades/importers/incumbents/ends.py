"""The two ends of a link: which columns are the receiver's, and where its far end stands.

The *dish* is the receiving antenna that is to be protected, and its *far end* is the antenna that
it points at.
"""

import re
from dataclasses import replace

from fiveshades.basics import InputError
from fiveshades.importers import sites
from fiveshades.importers.reading import ColumnIndex, Columns, Header, Heading, columns_in

FAR_KINDS = tuple(f"far_{kind}" for kind in sites.POSITION_COLUMNS)
_RECEIVER = "rx|receiver?|receiving|victim|recept(eur|or)|empfanger|odbiornika?"
_TRANSMITTER = "tx|transmit\\w*|emetteur|emisor|sender|nadajnika?"
_OTHER_END = "remote|far|opposite|peer|target|gegenstelle"
_TOWARD = "to|towards?|vers|zum?"
_REPEATER = "repeater|reflector"
_OTHER_ANTENNA = f"{_REPEATER}|diversity|near field"


def _is_of_end(heading: Heading, end: str, other: str) -> bool:
    """Return whether a heading is of one end of a link. `end` and `other` are the ends' patterns.

    A heading that points toward the other end is of this one: "azimuth towards Tx" is the
    receiver's.
    """
    return heading.has(f"({_TOWARD}) (the )?({other})") or (
        heading.has(end) and not heading.has(f"({_TOWARD}) (the )?({end})")
    )


def marks_receiver(heading: Heading) -> bool:
    """Return whether a heading says that it is the receiver's."""
    return _is_of_end(heading, _RECEIVER, _TRANSMITTER)


def preferring_receiver(header: Header, found: list[int]) -> list[int]:
    """Return those of the columns that are marked as the receiver's, or else all."""
    return [
        column for column in found if marks_receiver(header[column]) and header.cells(column)
    ] or found


def _is_reversed(header: Header) -> bool:
    """Return whether the user has chosen the Tx end of a table that places both ends."""
    chosen = [
        column
        for kind in sites.POSITION_COLUMNS
        for column in header.user_choice(kind).columns or ()
    ]
    if not any(header[column].has(_TRANSMITTER) for column in chosen):
        return False
    return bool(_position_among(header, header.matching(marks_receiver), {}))


def _position_among(header: Header, columns: list[int], typed_names: dict[str, str]) -> ColumnIndex:
    """Return the columns of a position among `columns`, or those that `typed_names` names.

    `typed_names` replaces the user's column flags, which describe the dish's own position.
    """
    options = replace(header.options, columns=typed_names)
    return sites.find_position(replace(header, options=options, available=tuple(columns)))


def _is_far(heading: Heading, *, is_reversed: bool) -> bool:
    """Return whether a heading is of the far end, which is the Rx end if `is_reversed`."""
    if is_reversed:
        return marks_receiver(heading)
    return _is_of_end(heading, f"{_TRANSMITTER}|{_OTHER_END}", _RECEIVER)


def receiver_columns_only(header: Header) -> Header:
    """Return the header without the columns of the far end, of repeaters and of spare dishes."""
    is_reversed = _is_reversed(header)
    return header.restricted_to(
        lambda heading: (
            not _is_far(heading, is_reversed=is_reversed) and not heading.has(_OTHER_ANTENNA)
        )
    )


def find_far_ends(full_header: Header, near: Columns) -> list[Columns]:
    """Return the columns that may place what a dish points at, in order of preference.

    That is the last passive repeater, or else the far end. `near` are the dish's own columns.
    """
    typed = full_header.options.columns
    typed_names = {
        kind: typed[f"far_{kind}"] for kind in sites.POSITION_COLUMNS if f"far_{kind}" in typed
    }
    if "none" in map(str.lower, typed_names.values()):
        return []
    if typed_names:
        indexes = [_position_among(full_header, [], typed_names)]
    else:
        indexes = _unnamed_far_ends(full_header, near)
    options = replace(full_header.options, columns=typed_names)
    header = replace(full_header, options=options, available=())
    far_ends = [
        Columns(header, index, sites.POSITION_COLUMNS)
        for index in indexes
        if index and ("x" in index) == ("x" in near.index)
    ]
    if typed_names and not far_ends:
        raise InputError(
            "Name the far end as the dish's own position is given: with far_lat= and far_lon=, "
            "or with far_x= and far_y=."
        )
    for far in far_ends:
        near.also_read.update(columns_in(far.index))
        # A unit that the table or a flag states for one end only holds for both.
        for kind in far.index.keys() & near.units.keys():
            far.units.setdefault(kind, near.units[kind])
    return far_ends


def _unnamed_far_ends(full_header: Header, near: Columns) -> list[ColumnIndex]:
    """Return the position's columns of each repeater, the last one first, and of the far end."""
    header = full_header.without(columns_in(near.index))
    repeaters: dict[int, list[int]] = {}
    for column in header.matching(lambda heading: heading.has(_REPEATER)):
        numbered = re.search(r"\d{1,3}", header.names[column])
        repeaters.setdefault(int(numbered[0]) if numbered else 0, []).append(column)
    is_reversed = _is_reversed(full_header)
    groups = [repeaters[number] for number in sorted(repeaters, reverse=not is_reversed)]
    header = header.restricted_to(lambda heading: not heading.has(_OTHER_ANTENNA))
    groups.append(header.matching(lambda heading: _is_far(heading, is_reversed=is_reversed)))
    return [_position_among(full_header, group, {}) for group in groups]
