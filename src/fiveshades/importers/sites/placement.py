"""Choosing each operator's sites, from a list's entries or else on a scene's rooftops."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.geometry import Box, Surface
from fiveshades.importers.reading import Note, plain, report_drop
from fiveshades.importers.sites.entries import SiteEntry

MAX_OPERATORS = 8
_SAME_SITE_M = 20  # rows this near each other are one site
_APART_M = 100  # an operator's sites are at least this far apart, while there is a choice
_DEFAULT_OPERATORS = 3  # on rooftops
_ROOF_DRAWS = 400  # random points on roofs, of which the taller half are candidates for sites
_TRIES_PER_SITE = 4  # candidates drawn for a site, of which the most distant is taken
SitesByOperator = dict[str, list[SiteEntry]]


@dataclass(frozen=True)
class SiteSelection:
    """The user's flags that choose among operators and sites."""

    names: Sequence[str] = ()  # of the operators to keep
    operators: int | None = None  # how many to keep, or to make up
    sites_per_operator: int = 3
    min_height_m: float = 25
    seed: int = 0
    keep_going: bool = False


def _letter_names(count: int) -> list[str]:
    return [chr(ord("A") + offset) for offset in range(count)]


def _centre(box: Box) -> tuple[float, float]:
    west, east, south, north = box
    return (west + east) / 2, (south + north) / 2


def _clusters(entries: Sequence[SiteEntry], radius_m: float) -> list[list[SiteEntry]]:
    """Return clusters of entries. Each joins the nearest cluster that began within `radius_m`."""
    clusters: list[list[SiteEntry]] = []
    leaders = np.empty((len(entries), 2))  # the position of each cluster's first entry
    for entry in entries:
        distances_m = np.linalg.norm(leaders[: len(clusters)] - entry.xy_m, axis=1)
        if distances_m.min(initial=np.inf) <= radius_m:
            clusters[distances_m.argmin()].append(entry)
        else:
            leaders[len(clusters)] = entry.xy_m
            clusters.append([entry])
    return clusters


def _merge_rows(entries: Sequence[SiteEntry]) -> list[SiteEntry]:
    """Return rows near each other as one site, with the greatest height and all their sectors."""
    return [
        replace(
            rows[0],
            operators=(),
            height_m=max((row.height_m for row in rows if row.height_m), default=None),
            z_m=max((row.z_m for row in rows if row.z_m is not None), default=None),
            pointings=tuple(
                sorted((pointing for row in rows for pointing in row.pointings), key=str)
            ),
        )
        for rows in _clusters(entries, _SAME_SITE_M)
    ]


def _spread_out(sites: list[SiteEntry], count: int) -> list[SiteEntry]:
    """Return the first `count` sites, skipping any near an earlier one while there is a choice."""
    apart = [cluster[0] for cluster in _clusters(sites, _APART_M)]
    return list(dict.fromkeys([*apart, *sites]))[:count]


def _group_by_operator(entries: list[SiteEntry], keep_going: bool, note: Note) -> SitesByOperator:
    """Return all the sites of each operator that the entries name."""
    rows_by_operator: dict[str, list[SiteEntry]] = {}
    for entry in entries:
        for name in entry.operators:
            rows_by_operator.setdefault(name, []).append(entry)
    nameless = sum(not entry.operators for entry in entries)
    mend = "Check --column operator="
    report_drop(nameless, len(entries), "rows without an operator", mend, keep_going, note)
    return {
        name: _merge_rows(rows_by_operator[name]) for name in sorted(rows_by_operator, key=plain)
    }


def _choose_operators(
    sites_by_operator: SitesByOperator, choice: SiteSelection, note: Note
) -> list[str]:
    """Return the operators that the user names, or else those with the most sites."""
    counts = "; ".join(f"{name} {len(sites)}" for name, sites in sites_by_operator.items())
    note(
        f"Sites in the scene, taking rows within {_SAME_SITE_M} m as one, at their greatest "
        f"height: {counts}."
    )
    spellings = {plain(name): name for name in sites_by_operator}
    for name in choice.names:
        if plain(name) not in spellings:
            raise InputError(f"--operator {name} has no site in the scene. These have: {counts}.")
    if choice.names:
        return list(dict.fromkeys(spellings[plain(name)] for name in choice.names))
    present = len(sites_by_operator)
    if choice.operators is None and present > MAX_OPERATORS:
        raise InputError(
            f"{present} operators have sites in the scene, and {MAX_OPERATORS} is the most. "
            "Choose some with --operator NAME, or the largest with --operators N."
        )
    if (choice.operators or 0) > present:
        raise InputError(
            f"Fewer operators than --operators asks for have sites in the scene: {counts}."
        )
    by_size = sorted(sites_by_operator, key=lambda name: -len(sites_by_operator[name]))
    return [name for name in sites_by_operator if name in by_size[: choice.operators]]


def _deal_out(sites: list[SiteEntry], choice: SiteSelection, note: Note) -> SitesByOperator:
    """Return the sites of a list without operators, shared among made-up ones in turn."""
    if choice.operators is None and len(sites) <= choice.sites_per_operator and not choice.names:
        note(
            "Gave the list's few sites to one operator, A (--column operator=NAME, --operators N)."
        )
        return {"A": sites}
    if choice.operators is None or choice.names:
        raise InputError(
            "The list does not say whose sites these are. Name the column with --column "
            "operator=NAME, or deal the sites out to N made-up operators with --operators N."
        )
    sites = _spread_out(sites, choice.sites_per_operator * choice.operators)
    if len(sites) < choice.operators:
        raise InputError(f"Only {len(sites)} sites are in the scene: lower --operators.")
    note(f"Dealt the {len(sites)} most central sites out to {choice.operators} made-up operators.")
    names = _letter_names(choice.operators)
    return {name: sites[turn :: choice.operators] for turn, name in enumerate(names)}


def choose_sites(
    entries: list[SiteEntry], box: Box, choice: SiteSelection, note: Note
) -> SitesByOperator:
    """Return each operator's sites that are nearest to the centre of the box."""
    centre_m = _centre(box)
    entries = sorted(
        entries, key=lambda entry: (np.hypot(*np.subtract(entry.xy_m, centre_m)), entry.xy_m)
    )
    if not any(entry.operators for entry in entries):
        return _deal_out(_merge_rows(entries), choice, note)
    sites_by_operator = _group_by_operator(entries, choice.keep_going, note)
    names = _choose_operators(sites_by_operator, choice, note)
    count = choice.sites_per_operator
    note(
        f"Kept up to {count} sites of each of {'; '.join(names)} (--operator, "
        "--sites-per-operator)."
    )
    return {name: _spread_out(sites_by_operator[name], count) for name in names}


def _roof_candidates_m(surface: Surface, box: Box, rng: np.random.Generator) -> Reals:
    """Return points [point, (x, y)] on the taller half of the roofs, away from the box's edges."""
    centres_m = surface.triangles_m.mean(axis=1)
    low_m = np.add(box[::2], np.subtract(box[1::2], box[::2]) / 10)
    high_m = np.add(box[::2], box[1::2]) - low_m
    is_central = ((centres_m[:, :2] >= low_m) & (centres_m[:, :2] <= high_m)).all(axis=1)
    is_roof = ~surface.is_ground & is_central
    if not is_roof.any():
        raise InputError("The area has no roof to put a site on: give --sites, or another --area.")
    area_m2 = surface.area_m2[is_roof]
    drawn_m = rng.choice(centres_m[is_roof], _ROOF_DRAWS, p=area_m2 / area_m2.sum())
    ground_z_m, _ = surface.heights_m(drawn_m[:, :2])
    height_m = drawn_m[:, 2] - np.nan_to_num(ground_z_m)
    return np.asarray(drawn_m[height_m >= np.median(height_m) - 1e-6, :2])


def _draw_distant_site_m(candidates_m: Reals, sites_m: Reals, rng: np.random.Generator) -> Reals:
    """Return the one of a few random candidates that is farthest from the sites so far."""
    tries_m = rng.choice(candidates_m, _TRIES_PER_SITE)
    distances_m = np.linalg.norm(tries_m[:, None] - sites_m, axis=2).min(axis=1, initial=np.inf)
    return np.asarray(tries_m[distances_m.argmax()])


def rooftop_sites(surface: Surface, box: Box, choice: SiteSelection, note: Note) -> SitesByOperator:
    """Return sites on random roofs of the taller half, spread out within each operator."""
    if choice.names:
        raise InputError(
            "--operator chooses from a list: give --sites, or a count with --operators."
        )
    rng = np.random.default_rng(choice.seed)
    candidates_m = _roof_candidates_m(surface, box, rng)
    sites_by_operator = {}
    for name in _letter_names(choice.operators or _DEFAULT_OPERATORS):
        sites_m = np.zeros((0, 2))
        while len(sites_m) < choice.sites_per_operator:
            site_m = _draw_distant_site_m(candidates_m, sites_m, rng)
            sites_m = np.vstack([sites_m, site_m])
            is_free = np.linalg.norm(candidates_m - site_m, axis=1) > _SAME_SITE_M
            if is_free.any():
                candidates_m = candidates_m[is_free]
        sites_by_operator[name] = list(dict.fromkeys(SiteEntry((x, y)) for x, y in sites_m))
    names = ", ".join(sites_by_operator)
    note(f"Placed the sites of {names} on rooftops, from seed {choice.seed} (--seed).")
    return sites_by_operator
