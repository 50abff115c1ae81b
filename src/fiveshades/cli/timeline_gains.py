"""What each operator gains or loses in `simulate`, against keeping its own part of the band."""

from collections.abc import Sequence
from typing import NamedTuple

from fiveshades.cli.output import print_table, say
from fiveshades.model.sharing import RULES
from fiveshades.model.timeline import TimelineResult

_OWN_NULLS = "S0+own"
_FIGURES = ("mean", "median")


class OwnGain(NamedTuple):
    """One figure of one operator's user-perceived throughput. It is None if no file came."""

    operator: str
    figure: str  # mean or median
    split_band_mbps: float | None
    own_nulls_mbps: float | None
    gain_percent: dict[str, float | None]  # over the better split band, by a result's `name_of`


def name_of(result: TimelineResult) -> str:
    """Return a result's label, such as S3, S0+own with own nulls, or S0>S3 after toggles."""
    last = _OWN_NULLS if result.own_nulls else result.shade
    if not result.toggles:
        return last
    first = result.toggles[0]
    has_own_nulls = "own nulls" in first.options_before.split(", ")
    return f"{_OWN_NULLS if has_own_nulls else first.before}>{last}"


def shares_band(result: TimelineResult) -> bool:
    """Return whether operators shared the band at any time."""
    shades = [result.shade, *(toggle.before for toggle in result.toggles)]
    return not all(RULES[shade].splits_band for shade in shades)


def _upt_mbps(result: TimelineResult, operator: int, figure: str) -> float | None:
    upt = result.operators[operator].upt_mbps
    return float(getattr(upt, figure)) if upt else None


def own_gains(
    results: Sequence[TimelineResult], split_band: TimelineResult, own_nulls: TimelineResult
) -> list[OwnGain]:
    """Return each operator's gains in the results that share the band."""
    gains = []
    for index, operator in enumerate(split_band.operators):
        for figure in _FIGURES:
            plain_mbps = _upt_mbps(split_band, index, figure)
            nulled_mbps = _upt_mbps(own_nulls, index, figure)
            best_mbps = max(plain_mbps or 0, nulled_mbps or 0)
            percent: dict[str, float | None] = {}
            for result in filter(shares_band, results):
                shared_mbps = _upt_mbps(result, index, figure) or 0
                percent[name_of(result)] = (
                    100 * (shared_mbps / best_mbps - 1) if best_mbps else None
                )
            gains.append(OwnGain(operator.name, figure, plain_mbps, nulled_mbps, percent))
    return gains


def print_gains(gains: Sequence[OwnGain]) -> None:
    """Print the gains as a table."""
    say("Each operator's UPT on its split band in Mbit/s, and its own gain or loss by sharing.")
    say(f"{_OWN_NULLS} is S0 with --own-nulls. Gains are over the better of the two.\n")
    rows = [
        [
            gain.operator,
            gain.figure,
            gain.split_band_mbps,
            gain.own_nulls_mbps,
            *(None if p is None else f"{p:+z.0f}%" for p in gain.gain_percent.values()),
        ]
        for gain in gains
    ]
    print_table(["Operator", "UPT", "S0", _OWN_NULLS, *gains[0].gain_percent], rows, 2)
