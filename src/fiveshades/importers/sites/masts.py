"""Turning chosen sites into a scenario's: the height of the antennas, and their sectors."""

import statistics
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.geometry import Surface
from fiveshades.importers.reading import Note
from fiveshades.importers.sites.antennas import SectorPointing
from fiveshades.importers.sites.entries import SiteEntry
from fiveshades.importers.sites.placement import SitesByOperator, SiteSelection
from fiveshades.scenario import Position

_ROOF_RADIUS_M = 15
_ABOVE_ROOF_M = 5
_SAME_SECTOR_DEG = 10  # antennas whose azimuths differ by no more are one sector
_MAX_SECTORS = 12
_DEFAULT_AZIMUTHS_DEG = (0, 120, 240)
_DEFAULT_TILT_DEG = 10


def _listed_z_m(site: SiteEntry, floor_z_m: float) -> float | None:
    """Return the z that the list states for a site, directly or as a height above the ground."""
    if not site.height_m:
        return site.z_m
    if site.z_m is None:
        return floor_z_m + site.height_m
    if abs(floor_z_m + site.height_m - site.z_m) > 1:
        raise InputError(
            f"A site has z = {site.z_m:g} m, but a height of {site.height_m:g} m over ground at "
            f"z = {floor_z_m:.1f} m. If the z is the ground's or is above the sea, give --column "
            "z=none. To keep the z, give --column height=none."
        )
    return site.z_m


def _roofs_z_m(site: SiteEntry, surface: Surface, floor_z_m: float) -> Reals:
    """Return the z of the roofs or the ground around a site. The first is at the site itself."""
    steps_m = np.linspace(-_ROOF_RADIUS_M, _ROOF_RADIUS_M, 13)
    offsets_m = [(x, y) for x in steps_m for y in steps_m if np.hypot(x, y) <= _ROOF_RADIUS_M]
    _, top_z_m = surface.heights_m(np.add(site.xy_m, [(0, 0), *offsets_m]))
    return np.fmax(top_z_m, floor_z_m)


def _position(site: SiteEntry, surface: Surface, min_height_m: float) -> tuple[Position, str]:
    """Return the position of a site's antennas, and words on how its height came about."""
    floor_z_m = surface.floor_m(site.xy_m)
    roofs_z_m = _roofs_z_m(site, surface, floor_z_m)
    z_m = _listed_z_m(site, floor_z_m)
    if z_m is None:
        z_m = max(roofs_z_m.max() + _ABOVE_ROOF_M, floor_z_m + min_height_m)
        rule = (
            f"{_ABOVE_ROOF_M} m above the tallest roof within {_ROOF_RADIUS_M} m, and at least "
            f"{min_height_m:g} m high (--min-height)"
        )
    elif z_m <= roofs_z_m[0]:
        z_m = roofs_z_m[0] + _ABOVE_ROOF_M
        rule = f"{_ABOVE_ROOF_M} m above the roof, as the listed height is under it"
    else:
        rule = "at the listed height"
    # Adding 0.0 turns -0.0 into 0.0.
    x, y, z = (round(float(value), 1) + 0.0 for value in (*site.xy_m, z_m))
    return (x, y, z), rule


def _median_tilt_deg(pointings: Iterable[SectorPointing]) -> float | None:
    tilts = [pointing.tilt_deg for pointing in pointings if pointing.tilt_deg is not None]
    return round(statistics.median(tilts), 1) + 0.0 if tilts else None


def _listed_sectors(pointings: tuple[SectorPointing, ...]) -> list[SectorPointing]:
    """Return one sector for all antennas that point alike, as a list has a row for each band.

    The most frequent azimuths become sectors first, and the others join the nearest sector. A
    sector's tilt is the median of its antennas'.
    """
    azimuths = (pointing.azimuth_deg for pointing in pointings)
    uses = Counter(azimuth for azimuth in azimuths if azimuth is not None)
    sectors: dict[float, list[SectorPointing]] = {}
    for azimuth in sorted(uses, key=lambda azimuth: (-uses[azimuth], azimuth)):
        gaps_deg = {other: abs((azimuth - other + 180) % 360 - 180) for other in sectors}
        is_apart = min(gaps_deg.values(), default=360) > _SAME_SECTOR_DEG
        if is_apart and len(sectors) < _MAX_SECTORS:
            sector = azimuth
        else:
            sector = min(gaps_deg, key=gaps_deg.__getitem__)
        alike = [pointing for pointing in pointings if pointing.azimuth_deg == azimuth]
        sectors.setdefault(sector, []).extend(alike)
    return [
        SectorPointing(round(azimuth, 1), _median_tilt_deg(members))
        for azimuth, members in sorted(sectors.items())
    ]


@dataclass
class _Assumptions:
    """Counts of what the list left open, for the notes."""

    height_rules: Counter[str] = field(default_factory=Counter)
    sites_without_azimuths: int = 0
    sectors_without_tilt: int = 0

    def report(self, note: Note) -> None:
        """Note each assumption that some site needed."""
        for rule, count in self.height_rules.items():
            note(f"Put the antennas of {count} sites {rule}.")
        if self.sites_without_azimuths:
            note(
                f"Assumed three sectors at {self.sites_without_azimuths} sites, at 0, 120 and 240 "
                "degrees from east (--column azimuth=NAME)."
            )
        if self.sectors_without_tilt:
            note(
                f"Assumed a tilt of {_DEFAULT_TILT_DEG} degrees down for "
                f"{self.sectors_without_tilt} sectors (--column tilt=NAME)."
            )


def _site_settings(
    site: SiteEntry, surface: Surface, min_height_m: float, assumptions: _Assumptions
) -> dict[str, Any]:
    """Return a site as a scenario has it, and count what is assumed for it."""
    position_m, rule = _position(site, surface, min_height_m)
    assumptions.height_rules[rule] += 1
    pointings = _listed_sectors(site.pointings)
    if not pointings:
        assumptions.sites_without_azimuths += 1
        site_tilt_deg = _median_tilt_deg(site.pointings)
        pointings = [SectorPointing(azimuth, site_tilt_deg) for azimuth in _DEFAULT_AZIMUTHS_DEG]
    sectors = []
    for pointing in pointings:
        tilt_deg = pointing.tilt_deg
        if tilt_deg is None:
            assumptions.sectors_without_tilt += 1
            tilt_deg = _DEFAULT_TILT_DEG
        sectors.append({"azimuth_deg": pointing.azimuth_deg, "tilt_deg": tilt_deg})
    return {"position_m": position_m, "sectors": sectors}


def operator_settings(
    sites_by_operator: SitesByOperator, surface: Surface, choice: SiteSelection, note: Note
) -> list[dict[str, Any]]:
    """Return a scenario's `operators`, each with its sites and their sectors."""
    assumptions = _Assumptions()
    operators = []
    for name, sites in sites_by_operator.items():
        settings = [
            _site_settings(site, surface, choice.min_height_m, assumptions) for site in sites
        ]
        operators.append({"name": name, "sites": settings})
    assumptions.report(note)
    return operators
