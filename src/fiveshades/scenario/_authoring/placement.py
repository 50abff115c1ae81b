"""From list entries, or from none, to each operator's masts."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.model._errors import InputError
from fiveshades.scenario._authoring.sites import Entry
from fiveshades.scenario._authoring.text import Note, plain
from fiveshades.scenario._layout import Position
from fiveshades.scenario._surface import Box, Surface

MAX_OPERATORS = 8
_SAME_SITE_M, _APART_M = 20, 100
_ROOF_RADIUS_M, _ABOVE_ROOF_M = 15, 5
Networks = dict[str, list[Entry]]  # by operator


@dataclass(frozen=True)
class Choice:
    """The flags that choose among sites."""

    names: Sequence[str] = ()
    operators: int | None = None
    sites_per_operator: int = 3
    min_height_m: float = 25
    seed: int = 0


def _letters(count: int) -> list[str]:
    return [chr(ord("A") + n) for n in range(count)]


def _centre(box: Box) -> tuple[float, float]:
    return (box[0] + box[1]) / 2, (box[2] + box[3]) / 2


def _apart(entries: Sequence[Entry], metres: float) -> list[Entry]:
    """Those that are not that near to an earlier one."""
    kept: list[Entry] = []
    for entry in entries:
        if all(np.hypot(*np.subtract(entry.xy_m, other.xy_m)) > metres for other in kept):
            kept.append(entry)
    return kept


def _pick(sites: list[Entry], count: int) -> list[Entry]:
    """The first sites, skipping any next to an earlier one while there is a choice."""
    return list(dict.fromkeys([*_apart(sites, _APART_M), *sites]))[:count]


def _by_operator(entries: list[Entry], choice: Choice, note: Note) -> Networks:
    spelling: dict[str, str] = {}
    networks: Networks = {}
    for entry in entries:
        for name in entry.operators:
            networks.setdefault(spelling.setdefault(plain(name), name), []).append(entry)
    networks = {name: _apart(networks[name], _SAME_SITE_M) for name in sorted(networks, key=plain)}
    if nameless := sum(not entry.operators for entry in entries):
        note(f"Dropped {nameless} rows without an operator.")
    counts = ", ".join(f"{name} {len(sites)}" for name, sites in networks.items())
    note(f"Sites in the scene, taking rows within {_SAME_SITE_M} m as one: {counts}.")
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
            f"Kept up to {count} sites of each of {', '.join(networks)} (--operator, "
            "--sites-per-operator)."
        )
        return {name: _pick(sites, count) for name, sites in networks.items()}
    if choice.operators is None:
        raise InputError(
            "The list does not say whose sites these are. Name the column with --column "
            "operator=NAME, or deal the sites out to N made-up operators with --operators N."
        )
    sites = _pick(_apart(entries, _SAME_SITE_M), count * choice.operators)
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


def _mast(entry: Entry, surface: Surface, choice: Choice) -> tuple[Position, str]:
    """The antennas' position, and how its height came about."""
    steps = np.linspace(-_ROOF_RADIUS_M, _ROOF_RADIUS_M, 13)
    around = [(0, 0), *((x, y) for x in steps for y in steps if np.hypot(x, y) <= _ROOF_RADIUS_M)]
    ground, top = surface.heights_m(np.add(entry.xy_m, around))
    if np.isnan(ground).all():
        raise InputError(
            f"The site at {entry.xy_m[0]:.0f}, {entry.xy_m[1]:.0f} has no ground under it: "
            "narrow --area."
        )
    floor = ground[~np.isnan(ground)][0]
    z = max(np.nanmax(top) + _ABOVE_ROOF_M, floor + choice.min_height_m)
    how = (
        f"{_ABOVE_ROOF_M} m above the tallest roof within {_ROOF_RADIUS_M} m, and at least "
        f"{choice.min_height_m:g} m high (--min-height)"
    )
    listed = floor + entry.height_m if entry.height_m and entry.z_m is None else entry.z_m
    if listed is not None and listed <= top[0]:
        z, how = (
            top[0] + _ABOVE_ROOF_M,
            f"{_ABOVE_ROOF_M} m above the roof, as the listed height is under it",
        )
    elif listed is not None:
        z, how = listed, "at the listed height"
    return (round(float(entry.xy_m[0]), 1), round(float(entry.xy_m[1]), 1), round(float(z), 1)), how


def _valid_name(name: str, taken: Sequence[str]) -> str:
    words = re.findall(
        "[A-Za-z0-9]+", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    )
    valid = "".join(words) if len(words) < 2 else "".join(word.capitalize() for word in words)
    valid = (valid if valid[:1].isalpha() else f"Net{valid}")[:22]
    return f"{valid}{len(taken) + 1}" if valid.lower() in map(str.lower, taken) else valid


def erect_masts(
    networks: Networks, surface: Surface, choice: Choice, note: Note
) -> dict[str, list[Position]]:
    """Each operator's antenna positions, under a name that a scenario allows."""
    masts: dict[str, list[Position]] = {}
    ways: list[str] = []
    for name, entries in networks.items():
        positions, hows = zip(*(_mast(entry, surface, choice) for entry in entries), strict=True)
        masts[_valid_name(name, list(masts))] = list(positions)
        ways += hows
    for how in dict.fromkeys(ways):
        note(f"Put the antennas of {ways.count(how)} sites {how}.")
    note("Assumed three sectors per site, at 0, 120 and 240 degrees from east, tilted down by 10.")
    return masts
