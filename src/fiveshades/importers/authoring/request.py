"""What a new scenario is to be made from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fiveshades.geometry import Box
from fiveshades.importers.buildings import FootprintReading
from fiveshades.importers.incumbents import IncumbentTableOptions
from fiveshades.importers.reading import Origin
from fiveshades.importers.sites import SiteListOptions, SiteSelection


@dataclass(frozen=True)
class ScenarioRequest:
    """The user's files and choices for a new scenario."""

    name: str
    settings: dict[str, Any]  # applied last, as by `--set`

    # The city is exactly one of these three.
    scene: str | None  # a Sionna RT scene's name, or the path of an XML
    buildings: Path | None
    channels: Path | None

    origin: Origin | None  # the latitude and longitude of the scene's (0, 0)
    origin_is_stated: bool  # by the user, and not merely known for a built-in scene
    scene_crs: str | None  # the grid that the scene's axes follow, if y is not true north
    area: Box | None  # of the UEs; by default it lies around the sites
    material_settings: dict[str, Any]  # `scene.material` and `scene.materials`

    buildings_crs: str | None
    default_height_m: float  # of a building without a height
    footprint_reading: FootprintReading

    sites: Path | None  # without a list, sites are made up on rooftops
    site_reading: SiteListOptions
    site_choice: SiteSelection

    incumbents: Path | None
    incumbent_reading: IncumbentTableOptions
