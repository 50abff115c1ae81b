"""Checking the flags of `fiveshades scenario new`, and reading their text into a request."""

import math
from collections.abc import Mapping
from typing import Any

from fiveshades.basics import InputError
from fiveshades.cli.new_flags import NewFlags
from fiveshades.cli.options import read_changes
from fiveshades.importers import incumbents, sites
from fiveshades.importers.authoring import ScenarioRequest
from fiveshades.importers.buildings import FootprintReading
from fiveshades.importers.reading import KNOWN_ORIGINS, Origin
from fiveshades.oracle import check_name
from fiveshades.scenario import MAX_NAME_LENGTH

_IGNORE_PREFIX = "ignore="  # of a --column that is not to be read


def check_combination(flags: NewFlags) -> None:
    """Raise `InputError` for flags that contradict each other, or that have nothing to act on."""
    cities = [city for city in (flags.scene, flags.buildings, flags.channels) if city is not None]
    has_table = flags.sites or flags.incumbents
    if len(cities) != 1 or (flags.channels and has_table):
        raise InputError(
            "Give one of --scene, --buildings and --channels; the last takes no --sites or "
            "--incumbents."
        )
    if flags.scene_crs and not (flags.scene and flags.origin):
        raise InputError("--scene-crs goes with --scene, and with the --origin of its (0, 0).")
    if not flags.sites:
        site_flags = {"--site-default": flags.site_default, "--sites-where": flags.sites_where}
        _refuse_without("--sites", site_flags)
    if not flags.incumbents:
        incumbent_flags = {
            "--incumbent-default": flags.incumbent_default,
            "--incumbents-where": flags.incumbents_where,
            "--incumbents-band": flags.incumbents_band,
        }
        _refuse_without("--incumbents", incumbent_flags)
    if not has_table:
        _refuse_without("--sites or --incumbents", {"--scene-altitude": flags.scene_altitude})
    if flags.tilt_positive not in (None, "down", "up"):
        raise InputError(f"--tilt-positive is down or up, and not {flags.tilt_positive}.")


def _refuse_without(missing: str, dependent_flags: Mapping[str, object]) -> None:
    """Raise `InputError` if any of the flags that depend on a missing one is given."""
    for flag, value in dependent_flags.items():
        if value is not None:
            raise InputError(f"{flag} has no effect without {missing}: add that, or leave it out.")


def request_of(flags: NewFlags) -> ScenarioRequest:
    """Return what the flags ask for, or raise `InputError` for a value that cannot be read."""
    return ScenarioRequest(
        name=flags.output.stem[:MAX_NAME_LENGTH],
        scene=flags.scene,
        buildings=flags.buildings,
        channels=flags.channels,
        material_settings=_material_settings(flags.material or []),
        origin=_origin(flags),
        origin_is_stated=bool(flags.origin),
        scene_crs=flags.scene_crs,
        area=_numbers(flags.area, "--area", "WEST,EAST,SOUTH,NORTH"),
        settings=read_changes(flags.changes),
        buildings_crs=flags.buildings_crs,
        default_height_m=flags.default_height,
        footprint_reading=_footprint_reading(flags),
        sites=flags.sites,
        site_reading=_site_reading(flags),
        site_choice=_site_choice(flags),
        incumbents=flags.incumbents,
        incumbent_reading=_incumbent_reading(flags),
    )


def _origin(flags: NewFlags) -> Origin | None:
    """Return the latitude and longitude of the scene's (0, 0), if they are given or known."""
    origin: Origin | None = _numbers(flags.origin, "--origin", "LAT,LON")
    if origin is None:
        return KNOWN_ORIGINS.get(flags.scene or "")
    latitude, longitude = origin
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise InputError(f"--origin {flags.origin} is not on Earth: give the latitude first.")
    return origin


def _material_settings(texts: list[str]) -> dict[str, Any]:
    """Return the settings `scene.material` and `scene.materials` that --material gives."""
    replacements: dict[str, Any] = {}
    for text in texts:
        old, _, new = text.rpartition("=")  # with no OLD=, NEW replaces all materials
        if "," in new:
            permittivity, conductivity = _numbers(new, "--material", "PERMITTIVITY,CONDUCTIVITY")
            replacements[old] = {"permittivity": permittivity, "conductivity_s_per_m": conductivity}
        else:
            check_name(new)  # refuses a name that is no ITU material
            replacements[old] = new
    for_all = replacements.pop("", None)
    return {"material": for_all, "materials": replacements}


def _footprint_reading(flags: NewFlags) -> FootprintReading:
    return FootprintReading(
        layers=flags.buildings_layer or (),
        height_property=flags.height_property,
        keep_going=flags.keep_going,
        keep_untagged=flags.keep_untagged,
        base_property=flags.base_property,
    )


def _site_reading(flags: NewFlags) -> sites.SiteListOptions:
    return sites.SiteListOptions(
        columns=_named_columns(flags.column, "--column", sites.KINDS),
        encoding=flags.encoding,
        crs=flags.crs,
        swap_axes=flags.swap_axes,
        scene_crs=flags.scene_crs,
        layers=flags.sites_layer or (),
        operator_pattern=flags.operator_pattern,
        tilt_positive=flags.tilt_positive,
        max_height_m=flags.max_height,
        keep_going=flags.keep_going,
        ignored=_ignored_columns(flags.column),
        defaults=_by_kind(flags.site_default, "--site-default", "VALUE", sites.DEFAULT_KINDS),
        where=_row_filters(flags.sites_where, "--sites-where"),
        scene_altitude_m=flags.scene_altitude,
    )


def _site_choice(flags: NewFlags) -> sites.SiteSelection:
    return sites.SiteSelection(
        names=flags.operator or (),
        operators=flags.operators,
        sites_per_operator=flags.sites_per_operator,
        min_height_m=flags.min_height,
        seed=flags.seed,
        keep_going=flags.keep_going,
    )


def _incumbent_reading(flags: NewFlags) -> incumbents.IncumbentTableOptions:
    return incumbents.IncumbentTableOptions(
        columns=_named_columns(flags.incumbent_column, "--incumbent-column", incumbents.KINDS),
        layers=flags.incumbents_layer or (),
        encoding=flags.encoding,
        crs=flags.incumbents_crs,
        within_m=1e3 * flags.incumbents_within,
        max_height_m=flags.max_height,
        keep_going=flags.keep_going,
        ignored=_ignored_columns(flags.incumbent_column),
        defaults=_by_kind(
            flags.incumbent_default, "--incumbent-default", "VALUE", incumbents.DEFAULT_KINDS
        ),
        where=_row_filters(flags.incumbents_where, "--incumbents-where"),
        band_hz=_band_hz(flags.incumbents_band),
        scene_altitude_m=flags.scene_altitude,
    )


def _numbers(text: str | None, flag: str, form: str) -> Any:
    """Return the numbers in a flag's value of a form such as LAT,LON, or None if it is unset."""
    if text is None:
        return None
    try:
        numbers = tuple(map(float, text.split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) != len(form.split(",")) or not all(map(math.isfinite, numbers)):
        raise InputError(f"Cannot read {flag} {text}: write it as {form}, with decimal points.")
    return numbers


def _band_hz(text: str | None) -> tuple[float, float] | None:
    """Return the edges that --incumbents-band gives in MHz."""
    if text is None:
        return None
    low_mhz, high_mhz = _numbers(text, "--incumbents-band", "LOW,HIGH")
    if not 0 <= low_mhz < high_mhz:
        raise InputError(f"--incumbents-band {text} is empty: give the lower edge first, in MHz.")
    return 1e6 * low_mhz, 1e6 * high_mhz


def _by_kind(
    texts: list[str] | None, flag: str, form: str, kinds: tuple[str, ...]
) -> dict[str, str]:
    """Return the values of a repeated flag such as --column KIND=NAME, by kind."""
    values: dict[str, str] = {}
    for text in texts or ():
        kind, _, value = text.partition("=")
        if kind not in kinds or not value:
            raise InputError(
                f"Write {flag} as KIND={form}, where KIND is one of {', '.join(kinds)}."
            )
        if values.setdefault(kind, value) != value:
            raise InputError(f"{flag} gives {kind} as {values[kind]} and as {value}: keep one.")
    return values


def _named_columns(texts: list[str] | None, flag: str, kinds: tuple[str, ...]) -> dict[str, str]:
    """Return the columns that a repeated KIND=NAME assigns, by kind."""
    assigned = [text for text in texts or () if not text.startswith(_IGNORE_PREFIX)]
    return _by_kind(assigned, flag, "NAME", (*kinds, "ignore"))


def _ignored_columns(texts: list[str] | None) -> list[str]:
    """Return the columns that a repeated ignore=NAME leaves unread."""
    return [
        text.removeprefix(_IGNORE_PREFIX) for text in texts or () if text.startswith(_IGNORE_PREFIX)
    ]


def _row_filters(texts: list[str] | None, flag: str) -> list[tuple[str, str]]:
    """Return each NAME=VALUE of a flag that chooses rows. The value may be empty."""
    filters = []
    for text in texts or ():
        column, equals, value = text.partition("=")
        if not (column and equals):
            raise InputError(f"Write {flag} as NAME=VALUE, where NAME is a column's.")
        filters.append((column, value))
    return filters
