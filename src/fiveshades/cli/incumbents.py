"""Printing what results say of the incumbents, and of the EIRP."""

from collections.abc import Sequence

from fiveshades.cli.output import print_table, say
from fiveshades.model.incumbents import EirpReport, IncumbentFigures, IncumbentResult


def _row(one: IncumbentResult) -> list[object]:
    worst = max(one.stations, key=lambda part: part.share)
    most = f"{worst.name} {worst.share:.0%}" if worst.share else None
    verdict = "yes" if one.protected else "NO"
    in_db = f"< {one.in_db:.0f}" if one.below_floor else one.in_db
    return [one.name, in_db, one.limit_db, verdict, one.means, most]


def _highest(report: EirpReport) -> list[object]:
    sending = [station.dbm_per_mhz for station in report.stations if station.dbm_per_mhz]
    return list(map(max, zip(*sending, strict=True))) or [None] * len(report.from_deg)


def print_incumbents(results: Sequence[tuple[str, IncumbentFigures]]) -> None:
    """Each result with its name, as far as there are any such figures."""
    if rows := [[name, *_row(one)] for name, result in results for one in result.incumbents]:
        say("I/N in dB, as it is exceeded for each incumbent's share of the time:\n")
        print_table(["Shade", "Incumbent", "I/N", "Limit", "Kept", "Up to", "Most from"], rows, 2)
    if reports := [(name, result.eirp) for name, result in results if result.eirp]:
        first, rows = reports[0][1], [[name, *_highest(report)] for name, report in reports]
        rows += [["Mask", *first.mask_dbm_per_mhz]] if first.mask_dbm_per_mhz else []
        say("The highest expected EIRP of any BS in dBm/MHz, from each elevation on:\n")
        print_table(["Shade", *(f"{low:g}°" for low in first.from_deg)], rows)
