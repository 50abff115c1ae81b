"""Finding the columns of a table of incumbents. A position's are found as a site list's."""

import re
from collections.abc import Iterator

from fiveshades.basics import InputError
from fiveshades.importers import sites
from fiveshades.importers.reading import MAX_COLUMNS, plain, with_unit, words

FLAG = "--incumbent-column"
_PLACE = ("lat", "lon", "latlon", "lonlat", "x", "y", "z", "height", "azimuth")
_NOT_OURS = dict.fromkeys(set(sites.KINDS) - set(_PLACE), "none")
_FREQUENCY = "(freq(uency|uence|uenz)?|f)"
# A name's words joined, without units and those that say nothing.
_NAMES = {
    "name": "(incumbent|station|site|link)?(name|nom|id)|incumbent|station|callsign",
    "kind": "(incumbent|station|service)?(kind|type|class)|service",
    "elevation": "(pointing)?(el|elev|elevation)(angle)?|angleofelevation",
    "gain": "(max|peak)?gain|gmax",
    "diameter": "diam(eter|etre)?|size|durchmesser",
    "pattern": "(reference|radiation|itu)?pattern",
    "noise_figure": "noisefigure|nf",
    "noise_temperature": "(system)?(noise)?temp(erature)?|tsys",
    "centre": f"(cent(re|er)|carrier|assigned|channel)?{_FREQUENCY}|{_FREQUENCY}?cent(re|er)|fc",
    "bandwidth": "(channel|necessary|occupied)?(bandwidth|bw|bandbreite)|emission(designator)?",
    "low": f"(low(er)?|start|min){_FREQUENCY}?(edge)?|{_FREQUENCY}(low|start|min|from)",
    "high": f"(high|upper|stop|end|max){_FREQUENCY}?(edge)?|{_FREQUENCY}(high|stop|end|max|to)",
    "limit": "(max)?(in|inr)?(limit|threshold|criterion)(in|inr)?|(max)?(in|inr)",
    "time_share": "time(share|fraction|percentage)?|(share|percentage)?oftime|exceedance",
    "loss": "(extra|feeder|clutter)?loss(es)?",
    "position_error": "(position|location)(error|uncertainty)",
    "pointing_error": "pointing(error|uncertainty)",
    "g_over_t": "g(over)?t(per)?",
    "distance": "distance|(slant)?range",
    "tle": "tle(file)?|elements",
    "satellite": "sat(ellite)?(name|id)?|norad(id|catid|number)?",
    "after": "(pass)?after",
    "min_elevation": "min(imum)?(el|elev|elevation)(angle)?",
}
KINDS = (*_PLACE, *_NAMES)
_RECEIVER = "rx|receiver?|receiving|victim"
_SILENT = (
    f"{_RECEIVER}|ant|antenna|dish|"
    "db[id]?|[kmg]?hz|k|kelvin|[ck]?m|ft|feet|deg|degrees?|pct|percent"
)
_LENGTH = "[ck]?m|ft|feet"


def header_words(name: str) -> tuple[str, ...]:
    """`words`, with units such as MHz and dBi, and I/N, each kept whole."""
    name = re.sub(r"(?i)(?<![a-z])i ?/ ?n(?![a-z])", " in ", name)
    return words(re.sub(r"[kMG]Hz|dB[id]?", lambda unit: f" {unit[0].lower()} ", name))


def _has(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in header_words(name))


def _candidates(header: list[str], kind: str) -> list[int]:
    def fits(name: str) -> bool:
        telling = "".join(word for word in header_words(name) if not re.fullmatch(_SILENT, word))
        is_height = kind == "elevation" and _has(name, _LENGTH)
        return bool(re.fullmatch(_NAMES[kind], telling)) and not is_height

    found = [n for n, name in enumerate(header) if fits(name)]
    preferred = f"{_RECEIVER}|name" if kind == "name" else _RECEIVER
    return [n for n in found if _has(header[n], preferred)] or found


def _for_sites(chosen: dict[str, str]) -> dict[str, str]:
    return _NOT_OURS | {kind: name for kind, name in chosen.items() if kind in _PLACE}


def _receivers_only(header: list[str], chosen: dict[str, str]) -> list[str]:
    """A link's row may place its transmitter too, and errors' names are like places'."""
    named = {plain(with_unit(name)[0]) for name in chosen.values()}
    foreign = "tx|transmit\\w*|error|uncertainty"
    return ["" if _has(n, foreign) and plain(n) not in named else n for n in header]


def has_place(header: list[str], chosen: dict[str, str]) -> bool:
    """Whether a row names the columns of a position."""
    return sites.is_header(_receivers_only(header, chosen), _for_sites(chosen))


def is_header(row: list[str], chosen: dict[str, str]) -> bool:
    """Satellites need no position."""
    if len(row) > MAX_COLUMNS:
        return False
    typed = plain(chosen.get("g_over_t", ""))
    has_satellites = _candidates(row, "g_over_t") or (typed and typed in map(plain, row))
    return has_place(row, chosen) or bool(has_satellites)


def _others(header: list[str], chosen: dict[str, str]) -> Iterator[tuple[str, list[int]]]:
    names = list(map(plain, header))
    taken = {plain(name) for name in chosen.values()}
    for kind in _NAMES:
        if (typed := chosen.get(kind)) is None:
            found = [n for n in _candidates(header, kind) if names[n] not in taken]
        elif plain(typed) in names:
            found = [names.index(plain(typed))]
        elif typed.lower() == "none":
            found = []
        else:
            raise InputError(f"There is no column {typed}. The header has: {', '.join(header)}.")
        if len(found) > 1:
            raise InputError(
                f"The {kind} could be {' or '.join(header[n] for n in found)}. Name one with "
                f"{FLAG} {kind}=NAME."
            )
        if found:
            yield kind, found


def find_columns(header: list[str], chosen: dict[str, str]) -> sites.Columns:
    """Of a row that `is_header`. `chosen` has the user's names, by kind."""
    try:
        place = sites.find_columns(_receivers_only(header, chosen), _for_sites(chosen))
    except InputError as error:
        raise InputError(str(error).replace("--column", FLAG)) from error
    if len(place.index.get("azimuth", ())) > 1:
        raise InputError(f"A dish has one azimuth: name its column with {FLAG} azimuth=NAME.")
    return sites.Columns(place.index | dict(_others(header, chosen)), place.coordinates)


def passed_over(header: list[str], columns: sites.Columns) -> list[str]:
    """The names of the columns that are not read."""
    used = {n for own in columns.index.values() for n in own}
    return [name for n, name in enumerate(header) if name and n not in used]
