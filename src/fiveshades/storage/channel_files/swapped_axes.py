"""Telling from a channel's values whether its PRB axis and its antenna axis are swapped."""

import numpy as np

from fiveshades.basics import Complexes, InputError
from fiveshades.storage.channel_files.axes import Axes

_MAX_SAMPLED_LINKS = 256
_MAX_SAMPLED_VALUES = 2**21
_MIN_LINKS = 6  # fewer say nothing about smoothness
_SMOOTH_CORRELATION = 0.7


def _is_array_size(count: int) -> bool:
    """Return whether a count could be an array's: below 24, or with no prime factor above 7.

    A carrier's 51, 106 or 273 PRBs are not.
    """
    return count < 24 or (2 * 3 * 5 * 7) ** 16 % count == 0


def _strongest_links(channel: Complexes) -> Complexes:
    """Return a sample [link, prb, antenna] of the strongest links, since noise shows nothing."""
    links = channel.reshape(-1, *channel.shape[2:])
    peak = np.concatenate([np.abs(of_bs).max(axis=(1, 2)) for of_bs in channel])
    count = min(_MAX_SAMPLED_LINKS, _MAX_SAMPLED_VALUES // links[0].size + _MIN_LINKS)
    strongest = np.argsort(-peak)[: min(count, np.count_nonzero(peak))]
    return links[strongest].astype(complex)


def _neighbour_correlations(links: Complexes) -> Complexes:
    """Return the correlation [link, pair] of each two neighbours on the links' second axis."""
    power = (np.abs(links) ** 2).sum(axis=2)
    product = (links[:, 1:] * links[:, :-1].conj()).sum(axis=2)
    return np.asarray(product / np.maximum(np.sqrt(power[:, 1:] * power[:, :-1]), 1e-300))


def _is_smooth(correlations: Complexes) -> bool:
    """Return whether all links' phases turn alike and little, as between close frequencies.

    `correlations` is [link, pair]. Averaged over the links, its real part must exceed
    `_SMOOTH_CORRELATION` for all but 1% of the pairs.
    """
    if not correlations.size:
        return False
    lowest_percentile = np.sort(correlations.mean(axis=0).real)[correlations.shape[1] // 100]
    return bool(lowest_percentile > _SMOOTH_CORRELATION)


def _is_planar(correlations: Complexes) -> bool:
    """Return whether the phase runs evenly but for jumps, as between an array's columns.

    `correlations` is [link, pair]. Every array of at least 3 rows and 3 columns is tried. One fits
    if each step to a new column deviates from the usual step by a mean square of over 0.1, and over
    5 times as much as any step within a column.
    """
    antennas = correlations.shape[1] + 1
    for rows in range(3, antennas // 3 + 1):
        if antennas % rows:
            continue
        is_jump = np.arange(1, antennas) % rows == 0
        within_column = correlations[:, ~is_jump].mean(axis=1, keepdims=True)
        deviation = (np.abs(correlations - within_column) ** 2).mean(axis=0)
        if deviation[is_jump].min() > max(0.1, 5 * deviation[~is_jump].max()):
            return True
    return False


def _sign_of_swap(channel: Complexes, *, has_unnamed_third_axis: bool) -> str | None:
    """Return why the last two axes of [bs, ue, prb, antenna] seem swapped, or else None."""
    links = _strongest_links(channel)
    over_prbs = _neighbour_correlations(links)
    over_antennas = _neighbour_correlations(links.swapaxes(1, 2))
    has_enough = len(links) >= _MIN_LINKS
    if has_unnamed_third_axis and over_prbs.size and not (has_enough and _is_smooth(over_prbs)):
        return "its third axis could hold PRBs or antennas"
    if _is_planar(over_antennas):
        return None
    if _is_planar(over_prbs):
        return "the axis read as PRBs has the phases of a planar array"
    if has_enough and over_prbs.size and _is_smooth(over_antennas) and not _is_smooth(over_prbs):
        return "only the axis read as antennas changes smoothly, as over frequency"
    return None


def axis_warnings(channel: Complexes, axes: Axes, file_ndim: int, *, are_named: bool) -> list[str]:
    """Return warnings about the axes of a channel [bs, ue, prb, antenna].

    Axes that seem swapped raise `InputError`, unless the user has named them.
    """
    prbs, antennas = channel.shape[2:]
    reason = _sign_of_swap(channel, has_unnamed_third_axis=file_ndim == 3 and not are_named)
    if not reason:
        if not are_named and _is_array_size(prbs) and not _is_array_size(antennas):
            return [f"Check channels.axes: {antennas} antennas are more like a count of PRBs."]
        return []
    if are_named:
        return [f"Check channels.axes: {reason}."]
    swapped = [{"prb": "antenna", "antenna": "prb"}.get(name, name) for name in axes]
    raise InputError(
        f"the axes of `channel` may be swapped: {reason}. Give --set channels.axes="
        f"{','.join(swapped)} for {prbs} antennas and {antennas} PRBs, or --set channels.axes="
        f"{','.join(axes)} for {antennas} antennas and {prbs} PRBs."
    )
