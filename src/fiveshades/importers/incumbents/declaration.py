"""The declaration of a table of incumbents. Positions and heights are as in a site list."""

import re
from collections.abc import Iterable
from functools import partial

from fiveshades.basics import InputError
from fiveshades.importers import sites
from fiveshades.importers.incumbents.ends import (
    FAR_KINDS,
    marks_receiver,
    preferring_receiver,
    receiver_columns_only,
)
from fiveshades.importers.reading import (
    ColumnIndex,
    Columns,
    ColumnSpec,
    FlagNames,
    Header,
    Heading,
    HeadingTest,
    Measure,
    SuspectColumns,
    TableSpec,
    columns_in,
    plain,
)

FLAGS = FlagNames(
    "--incumbent-column", "--incumbent-default", "--incumbents-where", "--incumbents-layer"
)
# The cells that name each kind of incumbent, as `plain` writes them.
INCUMBENT_KINDS = {
    "fixed-link": "fixedlink fixed fs fx link microwave microwavelink p2p ptp pointtopoint",
    "earth-station": "earthstation es fss teleport groundstation vsat",
    "satellite": "satellite sat space spacestation leo meo geo gso ngso",
}

_FREQUENCY = "(freq(uency|uence|uenz)?|frecuencia|frequenza|czestotliwosc|f)"
_EDGE = f"(band|{_FREQUENCY})?(edge)?"
# Words that any column of such a table could have.
_GENERIC_WORDS = "rx|receiver?|receiving|victim|ant|antenna|dish"
# With one of these words, a column is not the whole antenna's figure, as in "LNA gain".
_OF_A_COMPONENT = "ln[ab]|amplifier|side ?lobes?|horizon|coding|system gain|back|off ?axis|towards?"
_BARE_ELEVATION = "(el|elev|elevation)"
# A "threshold" column with no value above this is taken for a sensitivity in dBm, and no I/N.
_RECEIVER_LEVEL_DB = -30


def _specific_name(heading: Heading) -> str:
    """Return a heading's words joined, without those that every column here could have."""
    name = " ".join(word for word in heading.words if not re.fullmatch(_GENERIC_WORDS, word))
    return name.removeprefix("earth station ").replace(" ", "")


def _called(pattern: str) -> HeadingTest:
    """Return a test of a heading's whole `_specific_name`."""
    return lambda heading: re.fullmatch(pattern, _specific_name(heading))


def _containing(pattern: str) -> HeadingTest:
    """Return a test for some words of a longer name, as in "Rx Gain ULS (dBi)"."""
    return lambda heading: heading.has(pattern) and not heading.has(_OF_A_COMPONENT)


_NOISE_KINDS = ("noise_figure", "noise_temperature", "g_over_t")
COLUMNS = {
    **sites.POSITION_COLUMNS,
    **sites.HEIGHT_COLUMNS,
    "azimuth": ColumnSpec(Measure.ANGLE, unit_group="pointing"),
    "name": ColumnSpec(
        headings=[_called("(incumbent|station|site|link)?(name|nom|id)|incumbent|station|callsign")]
    ),
    "kind": ColumnSpec(headings=[_called("(incumbent|station|service)?(kind|type|class)|service")]),
    "elevation": ColumnSpec(Measure.ANGLE, rivals=["tilt"], unit_group="pointing"),
    "tilt": ColumnSpec(Measure.ANGLE, rivals=["elevation"]),
    "gain": ColumnSpec(
        Measure.RATIO,
        headings=[
            _called("(max|peak)?gain|gmax"),
            _containing("gain|zysk|\\w*gewinn|ganancia|ganho|guadagno"),
        ],
        rivals=["diameter"],
    ),
    "diameter": ColumnSpec(
        Measure.LENGTH,
        headings=[_called("diam(eter|etre|etro)?|size|(antennen)?durchmesser|srednica")],
        rivals=["gain"],
    ),
    "pattern": ColumnSpec(headings=[_called("(reference|radiation|itu)?pattern")]),
    "noise_figure": ColumnSpec(
        Measure.RATIO,
        headings=[
            _called("noisefigure|nf"),
            _containing("noise figure|liczba szum\\w*|rauschzahl|facteur de bruit|figura de ruido"),
        ],
        rivals=_NOISE_KINDS,
    ),
    "noise_temperature": ColumnSpec(
        Measure.TEMPERATURE,
        headings=[
            _called("(system)?(noise)?temp(erature)?|tsys"),
            _containing("noise temp\\w*|\\w*rauschtemperatur|temperatur\\w* de (bruit|ruido)"),
        ],
        rivals=_NOISE_KINDS,
    ),
    "g_over_t": ColumnSpec(
        Measure.RATIO, headings=[_called("g(over)?t(per)?|figureofmerit")], rivals=_NOISE_KINDS
    ),
    "centre": ColumnSpec(
        Measure.FREQUENCY,
        headings=[
            _called(
                f"(cent(re|er)|carrier|assigned|channel)?{_FREQUENCY}|{_FREQUENCY}?cent(re|er)|fc"
            ),
            _called(f"mittenfrequenz|{_FREQUENCY}(assigned|centrale?)"),
        ],
        rivals=["low", "high"],
        unit_group="band",
    ),
    "bandwidth": ColumnSpec(
        Measure.FREQUENCY,
        headings=[
            _called("(channel|necessary|occupied)?(bandwidth|bw|bandbreite)|channelwidth"),
            _called("emissions?(designator|code)?|designationofemission"),
            _containing(
                "\\w*bandwidth|\\w*bandbreite|szer\\w* kan\\w*|largeur|ancho|larghezza|largura"
            ),
        ],
        rivals=["low", "high"],
    ),
    "low": ColumnSpec(
        Measure.FREQUENCY,
        headings=[_called(f"(low(er)?|start|min){_EDGE}|{_FREQUENCY}(low|start|min|from)")],
        rivals=["centre"],
        unit_group="band",
    ),
    "high": ColumnSpec(
        Measure.FREQUENCY,
        headings=[_called(f"(high|upper|stop|end|max){_EDGE}|{_FREQUENCY}(high|stop|end|max|to)")],
        rivals=["centre"],
        unit_group="band",
    ),
    "limit": ColumnSpec(
        Measure.RATIO,
        headings=[_called("(max)?(in|inr)?(limit|threshold|criterion)(in|inr)?|(max)?(in|inr)")],
    ),
    "time_share": ColumnSpec(
        Measure.SHARE, headings=[_called("time(share)?|(share)?oftime|exceedance")]
    ),
    "loss": ColumnSpec(
        Measure.RATIO, headings=[_called("(extra|clutter)?loss(es)?"), _called("feederloss(es)?")]
    ),
    "feeder_loss": ColumnSpec(
        Measure.RATIO, headings=[_called("(feed(er|ing)?|line|cable|waveguide)loss(es)?")]
    ),
    "polarization_loss": ColumnSpec(
        Measure.RATIO, headings=[_called("pol(ari[sz]ation)?(mismatch)?loss")]
    ),
    "position_error": ColumnSpec(
        Measure.LENGTH, headings=[_called("(position|location)(error|uncertainty)")]
    ),
    "pointing_error": ColumnSpec(Measure.ANGLE, headings=[_called("pointing(error|uncertainty)")]),
    "distance": ColumnSpec(Measure.LENGTH, headings=[_called("distance|(slant)?range")]),
    "tle": ColumnSpec(headings=[_called("tle(file)?|elements")]),
    "satellite": ColumnSpec(headings=[_called("sat(ellite)?(name|id)?|norad(id|catid|number)?")]),
    "after": ColumnSpec(headings=[_called("(pass)?after")]),
    "min_elevation": ColumnSpec(
        Measure.ANGLE, headings=[_called("min(imum)?(el|elev|elevation)(angle)?")]
    ),
}
# The kinds that `--incumbent-column` may name, and those that `--incumbent-default` may fill.
KINDS = (*COLUMNS, *FAR_KINDS)
DEFAULT_KINDS = tuple(kind for kind in COLUMNS if kind not in {*sites.POSITION_COLUMNS, "datum"})


def kind_named(text: str) -> str | None:
    """Return the kind of incumbent that a cell such as "FSS" names, or None."""
    kinds = (kind for kind, names in INCUMBENT_KINDS.items() if plain(text) in names.split())
    return next(kinds, None)


def _is_receiver_threshold(header: Header, column: int) -> bool:
    """Return whether a "threshold" column holds a sensitivity in dBm, and no limit on I/N."""
    values = header.numbers(column)
    is_called_so = header[column].has("threshold") and not header[column].has("in|inr")
    return is_called_so and bool(values) and max(values) <= _RECEIVER_LEVEL_DB


def _narrow(header: Header, kind: str, found: list[int]) -> list[int]:
    """Return those of a kind's candidates that are the receiver's, and whose cells suit it."""
    found = preferring_receiver(header, found)
    if kind == "name":  # a name changes no result, so the fullest is taken without asking
        found = [
            column for column in found if header[column].has("name") and header.cells(column)
        ] or found
        found = sorted(found, key=lambda column: -len(header.cells(column)))[:1]
    elif kind == "kind":
        known = [column for column in found if any(map(kind_named, set(header.cells(column))))]
        found = known or [column for column in found if not header[column].has("ant|antenna|dish")]
    elif kind == "limit":
        found = [column for column in found if not _is_receiver_threshold(header, column)]
    return found


def _bare_elevations(header: Header) -> list[int]:
    """Return the columns called just "Elevation", which may be an angle or the ground's height."""
    unitless = header.restricted_to(lambda heading: heading.unit is None)
    return unitless.matching(_called(_BARE_ELEVATION))


def _find_elevation(header: Header) -> ColumnIndex:
    """Return the column of the `elevation`, which is upward, or else that of a downward `tilt`."""
    if header.user_columns("elevation") and header.user_columns("tilt"):
        raise InputError(f"A dish has an elevation or a tilt: name only one with {FLAGS.column}.")
    if header.user_columns("elevation") or header.user_columns("tilt"):
        return {kind: header.user_columns(kind) for kind in ("elevation", "tilt")}
    sure = preferring_receiver(header, sites.elevation_columns(header))
    if elevation := header.choose("elevation", [column for column in sure if header.cells(column)]):
        return {"elevation": elevation}
    downward = [
        column for column in sites.tilt_columns(header) if header[column].has("\\w*down ?tilt")
    ]
    if tilt := header.choose("tilt", [column for column in downward if header.cells(column)]):
        return {"tilt": tilt}
    bare = [
        column
        for column in _bare_elevations(header)
        if max(header.numbers(column), default=0) <= 90
    ]
    return {"elevation": header.choose("elevation", preferring_receiver(header, bare))}


def _without_errors(header: Header) -> Header:
    return header.restricted_to(lambda heading: not heading.has("error|uncertainty"))


def _find_location(header: Header, *, has_sea_level: bool) -> ColumnIndex:
    """Return the columns of a dish's position, height and azimuth, the receiver's if marked so."""
    header = _without_errors(header)
    marked = header.restricted_to(marks_receiver)
    index = sites.find_position(marked) or sites.find_position(header)
    header = header.without(columns_in(index))
    is_height_marked = bool(sites.find_heights(marked, has_xy=False, has_sea_level=False)["height"])
    index |= sites.find_heights(
        marked if is_height_marked else header, has_xy="x" in index, has_sea_level=has_sea_level
    )
    index["azimuth"] = sites.find_azimuths(marked) or sites.find_azimuths(header)
    if len(index["azimuth"]) > 1:
        raise InputError(
            f"A dish has one azimuth: name its column with {FLAGS.column} azimuth=NAME."
        )
    return index


def _find_location_and_pointing(header: Header, *, has_sea_level: bool) -> ColumnIndex:
    return _find_location(header, has_sea_level=has_sea_level) | _find_elevation(header)


def _is_header(header: Header) -> bool:
    """Return whether a row names a position, or a G/T, as satellites need no position."""
    header = receiver_columns_only(header)
    if header.is_user_set("g_over_t"):
        has_satellites = bool(header.user_choice("g_over_t").columns)
    else:
        has_satellites = bool(COLUMNS["g_over_t"].candidates(header))
    return has_satellites or bool(sites.find_position(_without_errors(header)))


def incumbent_table_spec(*, has_sea_level: bool) -> TableSpec:
    """Return the declaration. `has_sea_level` says whether the scene's altitude is known."""
    return TableSpec(
        columns=COLUMNS,
        is_header=_is_header,
        explain_no_header=partial(sites.explain_no_position, FLAGS.column),
        no_rows="has a header but no incumbents",
        flags=FLAGS,
        restrict=receiver_columns_only,
        find_related=partial(_find_location_and_pointing, has_sea_level=has_sea_level),
        narrow=_narrow,
        role="receiver",
    )


def _is_unset(columns: Columns, kinds: Iterable[str]) -> bool:
    """Return whether no column and no flag gives any of the kinds."""
    options = columns.header.options
    return not {*columns.index, *options.columns, *options.defaults} & set(kinds)


def _suspect_elevations(columns: Columns) -> list[SuspectColumns]:
    """Return the columns that may hold the elevation, if none or only a doubtful one is read."""
    header = columns.header
    if header.user_columns("elevation") or header.is_user_set("tilt"):
        return []
    is_bare = any(
        column in columns.index.get("elevation", ()) for column in _bare_elevations(header)
    )
    if "elevation" in columns.index and not is_bare:
        return []
    advice = " if a positive angle points up (tilt= in place of elevation= if down)"
    # Here a set `elevation` can only be `elevation=none`, after which only tilts are asked about.
    is_refused = header.is_user_set("elevation")
    found = sites.tilt_columns(header) if is_refused else sites.possible_elevations(header)
    return [SuspectColumns("elevation", found, advice, counts_zero=is_bare)]


def suspect_columns(
    columns: Columns, full_header: Header, *, has_far_end: bool
) -> list[SuspectColumns]:
    """Return the columns that are not read, though they may hold a pointing, a band or a limit."""
    header = columns.header
    found = _suspect_elevations(columns)
    if not has_far_end and _is_unset(columns, ["azimuth"]):
        found += sites.suspect_azimuths(columns)
    if _is_unset(columns, ["centre", "low", "high"]):
        frequencies = full_header.matching(
            lambda heading: heading.is_in(Measure.FREQUENCY) or heading.has("\\w*freq\\w*")
        )
        found.append(SuspectColumns("centre", frequencies, " if the dish receives on it"))
    if _is_unset(columns, ["limit"]):
        bound = "limit|max\\w*|threshold|criteri\\w*|allow\\w*|permi\\w*|tolera\\w*"
        limits = header.matching(
            lambda heading: (
                heading.has("inr")
                or (heading.has("interference|protection") and heading.has(bound))
            )
        )
        limits += header.matching(_called("limit|criterion"))  # unread if not in dB
        found.append(
            SuspectColumns("limit", limits, " if it is an I/N in dB, which a power in dBm is not")
        )
    if _is_unset(columns, ["time_share"]):
        shares = header.matching(
            lambda heading: heading.has("time|exceed\\w*") and heading.is_in(Measure.SHARE)
        )
        found.append(
            SuspectColumns("time_share", shares, " if the limit may be exceeded for that long")
        )
    return found
