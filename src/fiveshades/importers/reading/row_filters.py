"""Dropping rows: by the user's filters, by a status, and by a role of transmitter or receiver."""

import re
import shlex
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple, TypeVar

from fiveshades.basics import InputError
from fiveshades.importers.reading.columns import Columns
from fiveshades.importers.reading.header import Header, cell_at
from fiveshades.importers.reading.headings import Heading
from fiveshades.importers.reading.messages import Note, listing
from fiveshades.importers.reading.records import TableRecord
from fiveshades.importers.reading.sheets import Rows
from fiveshades.importers.reading.text import is_blank, plain, tidy

AnyRecord = TypeVar("AnyRecord", bound=TableRecord)
Role = Literal["transmitter", "receiver"]
# Cells are matched as `plain` writes them.
_ROLES = {
    "transmitter": (
        "tx(only)?|transmit(ter|ting|only)?|emett?eur|emission|sende[nr]|emisor|transmisor|nadajnik"
    ),
    "receiver": "rx(only)?|receiv(er?|ing|eonly)|recept(eur|ion|or)|empfang(e[nr])?|odbiornik",
}
_BOTH_ROLES = "both|txrx|rxtx|trx|tr|transceiver|duplex|transmit(and)?receive"
_INITIALS = {"t": "transmitter", "r": "receiver"}
_ROLE_NAME = "tx ?(or )?rx|rx ?tx|t r|(station|device|equipment) (function|type|role)"
_VAGUE_ROLE_NAME = "function|fonction|funktion|role|type|typ|tipo|mode|direction|dir|sens|end|use"
_STATUS_NAME = "\\w*status|statut|situacao|\\w*zustand|(admin\\w*|oper\\w*|cell|service) ?state"
_VAGUE_STATUS_NAME = "state|etat|estado|stato|stan"  # may be a part of a country
# Words that make a status the row's own, as in "Licence status". A status of anything else, such as
# "Alarm status", drops no row by itself.
_OF_A_ROW = (
    "site|cell|sector|station|link|path|tx|transmitter|licen[sc]e|authori[sz]ation|permit|record|"
    "registration|assignment|oper\\w*|admin\\w*|service|current|code|text|de|du|la|del"
)
_IN_SERVICE = (
    "(is)?(activ[eoa]?|activated|actif|aktiv|actief|attivo|ativo|aktywn[ay]|enabled|live|on(air)?|"
    "in(service|use|operation|betrieb|gebruik)|enservic(e|io)|operational|operating)"
)
_OUT_OF_SERVICE = (
    "(is)?((in|de|not?|non|nie)(activ[eoa]?|activated|actif|aktiv|actief|attivo|ativo|aktywn[ay])|"
    "disabled|locked|off(air|line)?|switchedoff|(outof|notin)(service|use)|horsservice|fueradeservicio|"
    "ausserbetrieb|decommissioned|dismantled|demolished|removed|deleted|retired|expired|cancell?ed|"
    "terminated|revoked|surrendered|withdrawn|abgebaut|stillgelegt|abgeschaltet|demonte|baja)"
)
_IN_FORCE = "granted|licen[sc]ed|authori[sz]ed|valid|current|constructed|built|existing|unlocked"
_YES = "true|yes|oui|ja|si|sim|tak|wahr|vrai"
_NO = "false|no|non|nein|nee|nao|nie|falsch|faux"
_MAX_STATUSES = 6  # a column with more distinct values holds something else
_MAX_SHOWN = 12  # values in a message
_THINNED_ROWS = 500  # the most rows that are searched in a column whose name gives no hint


class RowFilter(NamedTuple):
    """A column that says which rows count."""

    column: int
    # Takes a cell as `plain` writes it, and returns whether to keep its row, or None if unknown.
    keeps: Callable[[str], bool | None]
    dropped: str  # describes the rows that are not kept, for messages


def _role_of(cell: str, *, with_initials: bool) -> str | None:
    """Return "transmitter", "receiver" or "both" if a cell names that role, and else None."""
    if re.fullmatch(_BOTH_ROLES, cell):
        return "both"
    named = next((role for role, words in _ROLES.items() if re.fullmatch(words, cell)), None)
    return named or (_INITIALS.get(cell) if with_initials else None)


def _holds_roles(header: Header, column: int) -> bool:
    """Return whether a column tells transmitters from receivers.

    The less the column's name says, the more its cells must: a column of only TX may mean Texas.
    """
    cells = set(map(plain, set(header.cells(column))))
    roles = {_role_of(cell, with_initials=True) for cell in cells}
    is_called_both = len(header[column].words) == 2 and all(
        map(header[column].has, _ROLES.values())
    )
    if is_called_both or header[column].has(_ROLE_NAME):
        return bool(roles - {None}) or (is_called_both and not header.has_digits(column))
    is_spelt_out = any(_role_of(cell, with_initials=False) in _ROLES for cell in cells)
    has_both = roles >= set(_ROLES)
    if header[column].has(_VAGUE_ROLE_NAME):
        return is_spelt_out or (has_both and None not in roles)
    return is_spelt_out and has_both and None not in roles


def _keeps_role(wanted: Role, heading: Heading, cell: str) -> bool | None:
    # Under a name such as "Site type", T and R may be a tower and a rooftop.
    role = _role_of(cell, with_initials=heading.has(_ROLE_NAME))
    return None if role is None else role in (wanted, "both")


def _yes_or_no(cell: str) -> bool | None:
    """Return the yes or no in a cell, or None."""
    if re.fullmatch(f"{_YES}|1|y|t|x", cell):
        return True
    return False if re.fullmatch(f"{_NO}|0|n|f", cell) else None


def _keeps_yes_or_no(wanted: Role, heading: Heading, cell: str) -> bool | None:
    """Return whether a yes or no under a heading such as "Receiver" keeps its row, or None.

    Under the other role's name, a no keeps the row. A yes gives None, as a row may have both roles.
    """
    answer = _yes_or_no(cell)
    if heading.has(_ROLES[wanted]) or answer is None:
        return answer
    return None if answer else True


def _asks_for_role(header: Header, column: int) -> bool:
    """Return whether a column such as "Is receiver" holds yes and no."""
    name = "".join(header[column].words).removeprefix("is")
    if _role_of(name, with_initials=False) not in _ROLES:
        return False
    cells = set(map(plain, header.cells(column)))
    return set(map(_yes_or_no, cells)) == {True, False}


def _keeps_status(heading: Heading, cell: str) -> bool | None:
    """Return whether a status means that the row is in service, or None if that is not known."""
    if re.fullmatch(f"{_IN_SERVICE}|{_IN_FORCE}", cell):
        return True
    if _is_question(heading) and (answer := _yes_or_no(cell)) is not None:
        return answer != _asks_if(_OUT_OF_SERVICE, heading)
    # Under "Status", only a spelt-out yes or no counts: 0 and 1 may be the register's own codes.
    if re.fullmatch(_YES, cell):
        return True
    name = f"{_STATUS_NAME}|{_VAGUE_STATUS_NAME}|{_OF_A_ROW}"
    is_of_row = _is_question(heading) or all(re.fullmatch(name, word) for word in heading.words)
    return False if is_of_row and re.fullmatch(f"{_OUT_OF_SERVICE}|{_NO}", cell) else None


def _asks_if(state: str, heading: Heading) -> bool:
    """Return whether a whole heading, such as "Site active flag", asks about a `state` pattern."""
    subject = "(site|cell|sector|station|link|tx|transmitter|licen[sc]e)?"
    return bool(re.fullmatch(f"{subject}({state})(flag|yn)?", "".join(heading.words)))


def _is_question(heading: Heading) -> bool:
    """Return whether a heading is one such as "Active" or "Is deleted"."""
    return _asks_if(_IN_SERVICE, heading) or _asks_if(_OUT_OF_SERVICE, heading)


def _holds_statuses(header: Header, column: int) -> bool:
    """Return whether a column says which rows are in service."""
    heading = header[column]
    if heading.has(_STATUS_NAME):
        return not heading.has("date|time|changed?|updated?")
    if _is_question(heading):  # unless it holds dates
        return all(len(cell) < 2 or not re.search(r"\d", cell) for cell in header.cells(column))
    cells = set(map(plain, set(header.cells(column))))
    off_states = {cell for cell in cells if re.fullmatch(_OUT_OF_SERVICE, cell)}
    if heading.has(_VAGUE_STATUS_NAME):
        return bool(off_states)
    # Under any other name, "off" and "disabled" are most likely said of some feature.
    return bool(off_states - {"off", "disabled", "locked"}) and len(cells) <= _MAX_STATUSES


def find_row_filters(header: Header, wanted: Role) -> list[RowFilter]:
    """Return a filter for each column that holds a status, or a role such as TX or RX."""
    other = "receiver" if wanted == "transmitter" else "transmitter"
    # Looking through all rows of every column of a national register would be slow.
    step = len(header.sample) // _THINNED_ROWS + 1
    thinned = header.with_sample(header.sample[::step])
    row_filters = []
    for column in header.available:
        heading = header[column]
        is_likely = heading.has(f"{_ROLE_NAME}|{_VAGUE_ROLE_NAME}|{_VAGUE_STATUS_NAME}")
        sampled = header if is_likely else thinned
        if _holds_roles(sampled, column):
            row_filters.append(
                RowFilter(column, partial(_keeps_role, wanted, heading), f"of {other}s")
            )
        elif _asks_for_role(header, column):
            row_filters.append(
                RowFilter(column, partial(_keeps_yes_or_no, wanted, heading), f"of {other}s")
            )
        elif _holds_statuses(sampled, column):
            row_filters.append(RowFilter(column, partial(_keeps_status, heading), "out of service"))
    return row_filters


def rows_where(columns: Columns, rows: Rows) -> Rows:
    """Yield the rows that have one of the user's values in each column that the user filters."""
    header = columns.header
    wanted: dict[int, set[str]] = {}
    for name, value in header.options.where:
        wanted.setdefault(header.require(name), set()).add(tidy(value).casefold())
    columns.also_read.update(wanted)
    seen = {column: set[str]() for column in wanted}
    is_any_kept = False
    for line, row in rows:
        if all(cell_at(row, column).casefold() in values for column, values in wanted.items()):
            is_any_kept = True
            yield line, row
        elif not is_any_kept:
            for column, values in seen.items():
                values.add(cell_at(row, column))
    if any(seen.values()) and not is_any_kept:
        contents = (
            f"{header.names[column]} has {listing(sorted(cells), _MAX_SHOWN)}"
            for column, cells in seen.items()
        )
        raise InputError(f"No row fits {columns.flags.where}. {'; '.join(contents)}.")


def apply_row_filters(
    columns: Columns, row_filters: list[RowFilter], records: list[AnyRecord], note: Note
) -> list[AnyRecord]:
    """Return the records that count. A column that the user filters by is left to that filter."""
    header = columns.header
    filtered = {header.require(name) for name, _ in header.options.where}
    for row_filter in row_filters:
        if row_filter.column not in filtered:
            records = _apply(columns, row_filter, records, note)
    return records


def _apply(
    columns: Columns, row_filter: RowFilter, records: list[AnyRecord], note: Note
) -> list[AnyRecord]:
    """Return the records that pass one filter."""
    cells = [cell_at(record.row, row_filter.column) for record in records]
    dropped_values = _dropped_values(columns, row_filter, cells)
    if not dropped_values:
        return records
    kept = [
        record for record, cell in zip(records, cells, strict=True) if cell not in dropped_values
    ]
    name = columns.header.names[row_filter.column]
    reason = f"{row_filter.dropped}, as {name} is {listing(dropped_values, _MAX_SHOWN)}"
    keep_all = columns.flag("ignore", name)
    if not kept:
        raise InputError(f"The scene has only rows {reason}. To use them, give {keep_all}.")
    note(f"Dropped {len(records) - len(kept):,} row(s) {reason} ({keep_all}).")
    return kept


def _dropped_values(columns: Columns, row_filter: RowFilter, cells: list[str]) -> list[str]:
    """Return the values in a filter's column that drop a row. Stop if an unknown one may."""
    counts = Counter(cell for cell in cells if not is_blank(cell))
    verdicts = {cell: row_filter.keeps(plain(cell)) for cell in counts}
    dropped = sorted(cell for cell, keeps in verdicts.items() if keeps is False)
    unknown = [cell for cell, keeps in verdicts.items() if keeps is None]
    if not unknown:
        columns.also_read.add(row_filter.column)
        return dropped
    off_states = [cell for cell in unknown if re.fullmatch(_OUT_OF_SERVICE, plain(cell))]
    has_blanks = counts.total() < len(cells)
    if len(set(map(plain, counts))) == 1 and not (off_states and has_blanks):
        return dropped  # all rows are alike, so the column tells none apart
    name = columns.header.names[row_filter.column]
    others = (cell for cell, _ in counts.most_common() if cell not in (*off_states, *dropped))
    example = shlex.quote(f"{name}={next(others, '')[:60]}")
    raise InputError(
        f"{name} may mark rows {row_filter.dropped}, but it is not known what all of these mean: "
        f"{listing(sorted(counts), _MAX_SHOWN)}. Name each one to keep, as in "
        f"{columns.flags.where} {example}, or keep all with {columns.flag('ignore', name)}."
    )
