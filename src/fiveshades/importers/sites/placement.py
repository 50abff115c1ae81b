"""From list entries, or from none, to each operator's sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import InputError
from fiveshades.geometry import Box, Surface
from fiveshades.importers.reading import Note, plain, report_drop
from fiveshades.importers.sites.entries import Entry

MAX_OPERATORS = 8
_SAME_SITE_M, _APART_M = 20, 100
Networks = dict[str, list[Entry]]  # by operator


@dataclass(frozen=True)
class Choice:
    """The flags that choose among sites."""

    names: Sequence[str] = ()
    operators: int | None = None
    sites_per_operator: int = 3
    min_height_m: float = 25
    seed: int = 0
    keep_going: bool = False


def _letters(count: int) -> list[str]:
    return [chr(ord("A") + n) for n in range(count)]


def _centre(box: Box) -> tuple[float, float]:
    return (box[0] + box[1]) / 2, (box[2] + box[3]) / 2


def _clusters(entries: Sequence[Entry], metres: float) -> list[list[Entry]]:
    """Each entry joins the nearest earlier one that leads a cluster, if that is so near."""
    clusters: list[list[Entry]] = []
    leaders = np.empty((len(entries), 2))
    for entry in entries:
        gaps = np.linalg.norm(leaders[: len(clusters)] - entry.xy_m, axis=1)
        if gaps.min(initial=np.inf) <= metres:
            clusters[gaps.argmin()].append(entry)
        else:
            leaders[len(clusters)] = entry.xy_m
            clusters.append([entry])
    return clusters


def _sites(entries: Sequence[Entry]) -> list[Entry]:
    """Rows near each other as one site, with the greatest height and all of their antennas."""
    return [
        replace(
            rows[0],
            operators=(),
            height_m=max((row.height_m for row in rows if row.height_m), default=None),
            z_m=max((row.z_m for row in rows if row.z_m is not None), default=None),
            aims=tuple(sorted((aim for row in rows for aim in row.aims), key=str)),
        )
        for rows in _clusters(entries, _SAME_SITE_M)
    ]


def _pick(sites: list[Entry], count: int) -> list[Entry]:
    """The first sites, skipping any next to an earlier one while there is a choice."""
    apart = [cluster[0] for cluster in _clusters(sites, _APART_M)]
    return list(dict.fromkeys([*apart, *sites]))[:count]


def _by_operator(entries: list[Entry], choice: Choice, note: Note) -> Networks:
    networks: Networks = {}
    for entry in entries:
        for name in entry.operators:
            networks.setdefault(name, []).append(entry)
    spelling = {plain(name): name for name in networks}
    networks = {name: _sites(networks[name]) for name in sorted(networks, key=plain)}
    nameless, mend = sum(not entry.operators for entry in entries), "Check --column operator="
    report_drop(nameless, len(entries), "rows without an operator", mend, choice.keep_going, note)
    counts = "; ".join(f"{name} {len(sites)}" for name, sites in networks.items())
    note(
        f"Sites in the scene, taking rows within {_SAME_SITE_M} m as one, at their greatest "
        f"height: {counts}."
    )
    for name in choice.names:
        if plain(name) not in spelling:
            raise InputError(f"--operator {name} has no site in the scene. These have: {counts}.")
    if choice.names:
        return {spelling[plain(name)]: networks[spelling[plain(name)]] for name in choice.names}
    if choice.operators is None and len(networks) > MAX_OPERATORS:
        raise InputError(
            f"{len(networks)} operators have sites in the scene, and {MAX_OPERATORS} is the most. "
            "Choose some with --operator NAME, or the largest with --operators N."
        )
    if (choice.operators or 0) > len(networks):
        raise InputError(
            f"Fewer operators than --operators asks for have sites in the scene: {counts}."
        )
    largest = sorted(networks, key=lambda name: -len(networks[name]))[: choice.operators]
    return {name: sites for name, sites in networks.items() if name in largest}


def choose_sites(entries: list[Entry], box: Box, choice: Choice, note: Note) -> Networks:
    """Each operator's sites nearest to the centre."""
    entries = sorted(entries, key=lambda e: (np.hypot(*np.subtract(e.xy_m, _centre(box))), e.xy_m))
    count = choice.sites_per_operator
    if any(entry.operators for entry in entries):
        networks = _by_operator(entries, choice, note)
        note(
            f"Kept up to {count} sites of each of {'; '.join(networks)} (--operator, "
            "--sites-per-operator)."
        )
        return {name: _pick(sites, count) for name, sites in networks.items()}
    sites = _sites(entries)
    if choice.operators is None and len(sites) <= count and not choice.names:
        note(
            "Gave the list's few sites to one operator, A (--column operator=NAME, --operators N)."
        )
        return {"A": sites}
    if choice.operators is None or choice.names:
        raise InputError(
            "The list does not say whose sites these are. Name the column with --column "
            "operator=NAME, or deal the sites out to N made-up operators with --operators N."
        )
    sites = _pick(sites, count * choice.operators)
    if len(sites) < choice.operators:
        raise InputError(f"Only {len(sites)} sites are in the scene: lower --operators.")
    note(f"Dealt the {len(sites)} most central sites out to {choice.operators} made-up operators.")
    return {name: sites[n :: choice.operators] for n, name in enumerate(_letters(choice.operators))}


def rooftop_sites(surface: Surface, box: Box, choice: Choice, note: Note) -> Networks:
    """Sites on random roofs of the taller half, spread out within each operator."""
    if choice.names:
        raise InputError(
            "--operator chooses from a list: give --sites, or a count with --operators."
        )
    centres = surface.triangles_m.mean(axis=1)
    low = np.add(box[::2], np.subtract(box[1::2], box[::2]) / 10)
    high = np.add(box[::2], box[1::2]) - low
    roofs = ~surface.is_ground & ((centres[:, :2] >= low) & (centres[:, :2] <= high)).all(axis=1)
    if not roofs.any():
        raise InputError("The area has no roof to put a site on: give --sites, or another --area.")
    rng, area = np.random.default_rng(choice.seed), surface.area_m2[roofs]
    drawn = rng.choice(centres[roofs], 400, p=area / area.sum())
    height = drawn[:, 2] - np.nan_to_num(surface.heights_m(drawn[:, :2])[0])
    candidates, networks = drawn[height >= np.median(height) - 1e-6, :2], {}
    for name in _letters(choice.operators or 3):
        sites = np.zeros((0, 2))
        while len(sites) < choice.sites_per_operator:
            tries = rng.choice(candidates, 4)
            gaps = np.linalg.norm(tries[:, None] - sites, axis=2).min(axis=1, initial=np.inf)
            sites = np.vstack([sites, tries[gaps.argmax()]])
            free = np.linalg.norm(candidates - sites[-1], axis=1) > _SAME_SITE_M
            candidates = candidates[free] if free.any() else candidates
        networks[name] = list(dict.fromkeys(Entry((x, y)) for x, y in sites))
    note(
        f"Placed the sites of {', '.join(networks)} on rooftops, from seed {choice.seed} (--seed)."
    )
    return networks
