"""Leaving out the uplink's rows: captures hold both directions, and the model is the downlink."""

from fiveshades.basics import InputError
from fiveshades.importers.arrivals.cells import ArrivalCells, UnreadColumn
from fiveshades.importers.reading import Note, plain, words

# Whether a cell means the uplink (True) or the downlink (False), under any column's name.
_IS_UPLINK = {
    **dict.fromkeys(("ul", "uplink", "upstream", "upload", "pusch", "ulsch"), True),
    **dict.fromkeys(("dl", "downlink", "downstream", "download", "pdsch", "dlsch"), False),
}
_IS_UPLINK_SHORT = {"up": True, "u": True, "down": False, "d": False}  # under `_DIRECTION_NAMES`
_TRUTHS = {
    **dict.fromkeys(("1", "true", "yes"), True),
    **dict.fromkeys(("0", "false", "no"), False),
}
_DIRECTION_NAMES = {"direction", "dir", "linkdirection", "linkdir", "dlul", "uldl"}
_SENDER_WORDS = {"source", "src", "sender", "from"}


def _is_uplink_by_value(name: str) -> dict[str, bool]:
    """Return whether each value that a column of this name may hold means the uplink."""
    key = plain(name)
    if key in _DIRECTION_NAMES:
        return _IS_UPLINK | _IS_UPLINK_SHORT
    flag = key.removeprefix("is")
    if flag in _IS_UPLINK:  # such as is_uplink, which holds true or false
        return _IS_UPLINK | {text: truth == _IS_UPLINK[flag] for text, truth in _TRUTHS.items()}
    return _IS_UPLINK


def _uplink_rows(cells: ArrivalCells, column: UnreadColumn) -> list[bool] | None:
    """Return which rows an unread column marks as uplink, or None if it holds no directions."""
    is_uplink_by_value = _is_uplink_by_value(column.name)
    texts = column.texts
    is_uplink = [is_uplink_by_value.get(plain(text)) for text in texts]
    if None not in is_uplink:
        return list(map(bool, is_uplink))
    holds_directions = any(plain(text) in _IS_UPLINK for text in texts)
    if holds_directions or plain(column.name) in _DIRECTION_NAMES:
        row = is_uplink.index(None)
        raise InputError(
            f"{cells.path}, line {cells.lines[row]}: {column.label} is "
            f"{texts[row][:50] or 'empty'}, which could be the uplink or the downlink. Write DL or "
            "UL in every row, or remove that column if all rows are downlink."
        )
    return None


def leave_out_uplink(cells: ArrivalCells, note: Note) -> None:
    """Drop the rows that a column marks as uplink. That column then counts as read."""
    for column in list(cells.unread):
        is_uplink = _uplink_rows(cells, column)
        if is_uplink is None:
            continue
        if all(is_uplink):
            raise InputError(
                f"By {column.label}, every row of {cells.path} is uplink, and only the downlink "
                "is simulated. Give the downlink's rows, or remove that column to send these."
            )
        cells.unread.remove(column)
        if any(is_uplink):
            count = sum(is_uplink)
            note(f"Left out {count:,} uplink row(s) of {cells.path.name}, by {column.label}.")
            cells.keep_rows([not uplink for uplink in is_uplink])


def refuse_senders(cells: ArrivalCells) -> None:
    """Stop if a receiver also sends, since a server would then be numbered as a UE."""
    receivers = set(cells.text["UE"])
    for column in cells.unread:
        if not _SENDER_WORDS.intersection(words(column.name)):
            continue
        if both := receivers.intersection(column.texts):
            raise InputError(
                f"{cells.path} seems to hold both directions: {min(both)[:50]} stands under "
                f"{column.label} and under {cells.columns.name('UE')}. Keep only the rows toward "
                f"UEs, or remove {column.label} if all are."
            )
