"""Finding a site list's column of operators, and the names in its cells."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable
from itertools import chain

from fiveshades.basics import InputError
from fiveshades.importers.reading import (
    ColumnIndex,
    Header,
    Note,
    TableRecord,
    is_blank,
    number,
    plain,
)
from fiveshades.importers.sites.positions import by_usual_name

# A bare & belongs to a name, as in AT&T.
_BETWEEN_NAMES = re.compile(r"[,/+]| & | and | et | und ")
# The end of a company's name, as in "Red, Inc." or "Blue GmbH & Co. KG", as `plain` writes it. The
# last alternative takes any single character too, such as the S of "A/S".
_LEGAL_FORM = re.compile(
    "(llc|llp|lp|inc|incorporated|corp|corporation|co|company|ltd|limited|ltda|plc|pty|pte|gmbh|ag|"
    "kg|ohg|se|sa|sas|sau|sl|slu|spa|srl|sro|bv|nv|ab|as|oy|oyj|spzoo|decv|etal|sons){1,4}|.?"
)
_MAX_NAME = 100  # characters, after which a name is cut off
# Whole names of the operator's column, in order of preference, as `plain` writes them. `nomop` and
# `admlbnom` are NOM_OP and ADM_LB_NOM in French registers, and `nomeentidade` is Portuguese for
# "name of the entity".
_USUAL_NAMES = (
    "operator operators operatorname operateur operateurs nomop exploitant admlbnom betreiber "
    "netzbetreiber operador operadora operatore gestore carrier mno provider licensee network "
    "nomeentidade"
)
_OPERATOR_WORD = "operator\\w*|operat?eurs?|operador\\w*|\\w*betreiber|licensee|carrier"
_NOT_A_NAME = "id|ref|reference|code|type|freq\\w*|count|site|address"
# A radio carrier's number, band or technology, as in 2, F1, n78, 3500 MHz or LTE800.
# Five or six bare digits do not count, as they may be an MCC and an MNC, such as 26201.
_RADIO = re.compile(
    r"(?i)(?!\d{5,6}$)([bcflnu]|band|carrier)? ?[\d.,]+ ?([kmg]hz)?|(gsm|umts|lte|nr|[2-5]g)[ \d-]*"
)


def _holds_radio_carriers(header: Header, column: int) -> bool:
    """Return whether a column called "Carrier" or "Network" is about the radio, not its owner."""
    cells = set(header.cells(column)) if header[column].has("carrier|network") else set()
    return bool(cells) and all(map(_RADIO.fullmatch, cells))


def find_operator(header: Header) -> ColumnIndex:
    """Return the column of the operators' names, or else those of their MCC and MNC.

    These are the mobile country code and network code. The MNC's kind is `net`, as in OpenCelliD.
    """
    unitless = header.restricted_to(lambda heading: heading.unit is None)
    radio = [column for column in unitless.available if _holds_radio_carriers(header, column)]

    def candidates(among: Header) -> list[int]:
        by_word = among.matching(
            lambda heading: heading.has(_OPERATOR_WORD) and not heading.has(_NOT_A_NAME)
        )
        names = [column for column in by_word if header[column].has("name|nom")]
        return by_usual_name(among, _USUAL_NAMES)[:1] or names or by_word

    others = [] if header.user_columns("net") else candidates(unitless.without(radio))
    if found := header.choose("operator", others):
        return {"operator": found}
    if net := header.choose("net", by_usual_name(header, "net mnc")):
        return {"mcc": header.choose("mcc", by_usual_name(header, "mcc")), "net": net}
    if not header.is_user_set("operator") and (found := candidates(unitless)):
        name = header.names[found[0]]
        raise InputError(
            f"{name} may name radio carriers ({header.cells(found[0])[0][:40]}) and not "
            f"operators. Take it with --column {shlex.quote(f'operator={name}')}, or name another "
            "column, or give --column operator=none."
        )
    return {}


def operator_cell(record: TableRecord) -> str:
    """Return the text that names a row's operators: its cell, or its MCC and MNC as in 505-02."""
    if "net" not in record.columns.index:
        return record.text("operator") or ""
    mcc = number(record.cell("mcc"))
    net = number(record.cell("net"))
    if net is None:
        # The row has no MNC, so it gets the user's `--site-default operator=NAME`, if there is one.
        return record.default("operator") or ""
    return f"{mcc:03.0f}-{net:02.0f}" if mcc else f"{net:02.0f}"


def _compile(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise InputError(
            f"--operator-pattern is no regular expression ({error}): give one such as '^\\S+'."
        ) from error


def _split(text: str, single_names: set[str]) -> list[str]:
    """Return the names in a text such as "Red, Blue".

    `single_names` are the `plain` names that stand alone somewhere in the list. The text is split
    only if one of its parts is such a name, and none of the others is a legal form such as "Inc".
    """
    parts = [part.strip() for part in _BETWEEN_NAMES.split(text) if part.strip()]
    keys = set(map(plain, parts))
    has_legal_form = any(map(_LEGAL_FORM.fullmatch, keys - single_names))
    return parts if keys & single_names and not has_legal_form else [text]


def _split_cells(cells: Iterable[str]) -> dict[str, list[str]]:
    """Return the names in each cell. A semicolon or a bar always separates two."""
    pieces = {cell: [piece.strip() for piece in re.split("[;|]", cell)] for cell in cells}
    all_pieces = chain.from_iterable(pieces.values())
    single_names = {plain(piece) for piece in all_pieces if not _BETWEEN_NAMES.search(piece)}
    single_names.discard("")
    return {
        cell: [name for piece in pieces[cell] for name in _split(piece, single_names)]
        for cell in pieces
    }


def _match_cells(cells: Iterable[str], pattern: str) -> dict[str, list[str]]:
    """Return each cell's matches of the user's pattern, or of its first group if it has one."""
    compiled = _compile(pattern)
    group = 1 if compiled.groups else 0
    return {cell: [match[group] or "" for match in compiled.finditer(cell)] for cell in cells}


def _cleaned(names: list[str]) -> list[str]:
    """Return the names cut to `_MAX_NAME` characters, without blanks such as "n/a"."""
    return [
        name.strip()[:_MAX_NAME].strip() for name in names if plain(name) and not is_blank(name)
    ]


def _usual_spellings(names_by_cell: dict[str, list[str]], counts: Counter[str]) -> dict[str, str]:
    """Return the most frequent spelling of each `plain` name, whatever the order of the rows."""
    uses = Counter[str]()
    for cell, names in names_by_cell.items():
        uses.update(dict.fromkeys(names, counts[cell]))
    spellings: dict[str, str] = {}
    for name in sorted(uses, key=lambda name: (-uses[name], name.islower(), name.isupper(), name)):
        spellings.setdefault(plain(name), name)
    return spellings


def _note_splitting(operators: dict[str, tuple[str, ...]], note: Note) -> None:
    """Note one cell that was split, and one name that was kept whole though it might be two."""
    if split := [cell for cell, names in operators.items() if len(names) > 1]:
        note(f"Read \"{split[0]}\" as several operators; --operator-pattern '.+' would not.")
    if whole := list(filter(_BETWEEN_NAMES.search, chain.from_iterable(operators.values()))):
        note(f"Read \"{whole[0]}\" as one operator; --operator-pattern '[^,/]+' would split it.")


def name_operators(
    cells: Iterable[str], counts: Counter[str], pattern: str | None, note: Note
) -> dict[str, tuple[str, ...]]:
    """Return the operators that each of the cells names.

    `counts` has the cells of the whole list, which show how names are split and spelt.
    """
    found = _split_cells(counts) if pattern is None else _match_cells(counts, pattern)
    names_by_cell = {cell: _cleaned(names) for cell, names in found.items()}
    spellings = _usual_spellings(names_by_cell, counts)
    operators = {
        cell: tuple(dict.fromkeys(spellings[plain(name)] for name in names_by_cell[cell]))
        for cell in sorted(set(cells))
    }
    if pattern is None:
        _note_splitting(operators, note)
    return operators


def refuse_station_names(rows: list[tuple[str, ...]], site_count: int) -> None:
    """Stop if the operator's column seems to name stations, which would each become an operator.

    `rows` has the operators' names of each row in the scene, and `site_count` is the number of
    distinct positions among those rows. The column is suspect if it has nearly as many distinct
    names as there are sites, and these are many or form a series such as "Red 1", "Red 2".
    """
    names = sorted({name for row in rows for name in row})
    first_words = {plain(re.split(r"[\s_-]", name)[0]) for name in names}
    numbered = sum(bool(re.search(r"\d", name)) for name in names)
    is_series = len(names) > 3 and len(first_words) < len(names) and numbered > len(names) / 2
    if len(names) >= 0.8 * site_count and (is_series or len(names) > 12):
        raise InputError(
            f"Nearly every row names another operator ({', '.join(names[:4])}), so these may be "
            "stations' names. Take the first word with --operator-pattern '^\\S+', keep them whole "
            "with --operator-pattern '.+', or name another column with --column operator=NAME."
        )


def refuse_garbled(rows: list[tuple[str, ...]]) -> None:
    """Stop for names in another code page, which Windows-1252 turns into runs of accents.

    `rows` has the operators' names of each row in the scene.
    """
    for name in sorted({name for row in rows for name in row}):
        # Four characters in a row from the non-ASCII half of Windows-1252.
        if re.search("[\xa1-\xff\u0152-\u0192\u2013-\u203a]{4}", name):
            raise InputError(
                f'The operator "{name}" looks garbled: name the file\'s code page, as in '
                "--encoding cp1251, gbk, cp932 or cp949."
            )
