"""The flags of `fiveshades scenario new`, with their help."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fiveshades.cli.options import Changes

# The panels of the help.
_CITY = "The city: one of the first three"
_SITE_LIST = "Reading the site list"
_SITE_CHOICE = "Choosing sites"
_INCUMBENTS = "Incumbents"


def _option(panel: str, help_text: str, **settings: Any) -> Any:
    return Option(help=help_text, rich_help_panel=panel, **settings)


@dataclass(frozen=True)
class NewFlags:
    """The flags of `fiveshades scenario new` as they were typed. Each field declares one flag."""

    output: Annotated[Path, Option("--output", "-o", help="The YAML file to write.")]

    scene: Annotated[str | None, _option(_CITY, "A Sionna RT scene's name, or a scene .xml.")] = (
        None
    )
    buildings: Annotated[
        Path | None,
        _option(_CITY, "Footprints: OSM, GeoJSON, shapefile, GeoPackage, GeoParquet, KML."),
    ] = None
    channels: Annotated[Path | None, _option(_CITY, "Channel tensors: .npz or .mat.")] = None
    origin: Annotated[
        str | None, _option(_CITY, "Where the scene's (0, 0) lies on Earth.", metavar="LAT,LON")
    ] = None
    scene_crs: Annotated[
        str | None, _option(_CITY, "The grid that a scene's axes follow, such as EPSG:32635.")
    ] = None
    scene_altitude: Annotated[
        float | None,
        _option(
            _CITY, "The height of the scene's z = 0 above the sea.", metavar="M", min=-500, max=9000
        ),
    ] = None
    area: Annotated[
        str | None,
        _option(_CITY, "West, east, south and north edge, in scene metres.", metavar="W,E,S,N"),
    ] = None
    default_height: Annotated[
        float, _option(_CITY, "The height of a building that lists none.", min=1, max=500)
    ] = 15
    buildings_crs: Annotated[
        str | None, _option(_CITY, "The footprints' coordinate system, if not WGS 84.")
    ] = None
    buildings_layer: Annotated[
        list[str] | None, _option(_CITY, "The layer or file to take, of several; repeat it.")
    ] = None
    height_property: Annotated[
        str | None, _option(_CITY, "The property with a building's height. NAME:ft if in feet.")
    ] = None
    base_property: Annotated[
        str | None,
        _option(
            _CITY, "The property with a base's height above the ground: NAME:m, NAME:ft or none."
        ),
    ] = None
    keep_untagged: Annotated[
        bool,
        Option(
            "--keep-untagged",
            help="Take areas with no `building` tag as buildings.",
            rich_help_panel=_CITY,
        ),
    ] = False
    material: Annotated[
        list[str] | None,
        _option(
            _CITY,
            "For all, or OLD=NEW; repeat it. An ITU name, or permittivity,S/m as in 5.2,0.04.",
        ),
    ] = None

    sites: Annotated[
        Path | None,
        _option(_SITE_LIST, "CSV, xlsx, or points in a map format. By default rooftops."),
    ] = None
    sites_layer: Annotated[
        list[str] | None,
        _option(_SITE_LIST, "The sheet, layer or file to take, of several; repeat it."),
    ] = None
    column: Annotated[
        list[str] | None,
        _option(
            _SITE_LIST, "Such as lat=Y, height=H:ft or ignore=RET; repeat it.", metavar="KIND=NAME"
        ),
    ] = None
    site_default: Annotated[
        list[str] | None,
        _option(
            _SITE_LIST, "For rows without one, such as height=30; repeat it.", metavar="KIND=VALUE"
        ),
    ] = None
    sites_where: Annotated[
        list[str] | None,
        _option(
            _SITE_LIST, "Keep only such rows, as in Status=Live; repeat it.", metavar="NAME=VALUE"
        ),
    ] = None
    encoding: Annotated[str | None, _option(_SITE_LIST, "The text encoding, such as cp1250.")] = (
        None
    )
    crs: Annotated[
        str | None, _option(_SITE_LIST, "The coordinate system if not WGS 84, such as EPSG:2154.")
    ] = None
    swap_axes: Annotated[
        bool,
        Option("--swap-axes", help="The two coordinates are swapped.", rich_help_panel=_SITE_LIST),
    ] = False
    operator_pattern: Annotated[
        str | None, _option(_SITE_LIST, "Each match in a cell is an operator.", metavar="REGEX")
    ] = None
    tilt_positive: Annotated[
        str | None, _option(_SITE_LIST, "Where a positive tilt points: down or up.", metavar="WAY")
    ] = None
    max_height: Annotated[
        float, _option(_SITE_LIST, "A listed height above this is not plausible.", min=1, max=10000)
    ] = 400

    operator: Annotated[
        list[str] | None, _option(_SITE_CHOICE, "An operator to take from the list; repeat it.")
    ] = None
    operators: Annotated[
        int | None,
        _option(_SITE_CHOICE, "How many operators: the largest, or made-up ones.", min=1, max=8),
    ] = None
    sites_per_operator: Annotated[
        int, _option(_SITE_CHOICE, "The most sites for each operator.", min=1, max=200)
    ] = 3
    min_height: Annotated[
        float, _option(_SITE_CHOICE, "The least height of antennas that list none.", min=0, max=500)
    ] = 25
    seed: Annotated[int, _option(_SITE_CHOICE, "The random seed of rooftop sites.", min=0)] = 0

    incumbents: Annotated[
        Path | None, _option(_INCUMBENTS, "Fixed links, earth stations and satellites, as --sites.")
    ] = None
    incumbents_layer: Annotated[
        list[str] | None, _option(_INCUMBENTS, "The sheet, layer or file to take; repeat it.")
    ] = None
    incumbent_column: Annotated[
        list[str] | None,
        _option(_INCUMBENTS, "Such as gain=G:dBd or ignore=TILT; repeat it.", metavar="KIND=NAME"),
    ] = None
    incumbent_default: Annotated[
        list[str] | None,
        _option(_INCUMBENTS, "For rows without one, such as noise_figure=5.", metavar="KIND=VALUE"),
    ] = None
    incumbents_where: Annotated[
        list[str] | None,
        _option(_INCUMBENTS, "Keep only such rows; repeat it.", metavar="NAME=VALUE"),
    ] = None
    incumbents_band: Annotated[
        str | None, _option(_INCUMBENTS, "Keep only rows in this band, in MHz.", metavar="LOW,HIGH")
    ] = None
    incumbents_crs: Annotated[
        str | None, _option(_INCUMBENTS, "The coordinate system, if not WGS 84.")
    ] = None
    incumbents_within: Annotated[
        float,
        _option(
            _INCUMBENTS,
            "Keep only those this near the scene's origin.",
            metavar="KM",
            min=0,
            max=1000,
        ),
    ] = 100

    changes: Changes = None
    keep_going: Annotated[
        bool, Option("--keep-going", help="Drop what cannot be used, even if it is most of a file.")
    ] = False
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False
