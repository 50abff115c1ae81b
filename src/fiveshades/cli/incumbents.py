"""Printing what results say of the incumbents, and of the EIRP."""

from collections.abc import Sequence

from fiveshades.cli.output import print_table, say
from fiveshades.model.incumbents import EirpReport, IncumbentFigures, IncumbentResult

_NamedResults = Sequence[tuple[str, IncumbentFigures]]


def _incumbent_cells(incumbent: IncumbentResult) -> list[object]:
    """Return an incumbent's row, with the BS that causes most of its interference."""
    strongest = max(incumbent.stations, key=lambda station: station.share)
    main_source = f"{strongest.name} {strongest.share:.0%}" if strongest.share else None
    verdict = "yes" if incumbent.protected else "NO"
    in_db = f"< {incumbent.in_db:.0f}" if incumbent.below_floor else incumbent.in_db
    return [incumbent.name, in_db, incumbent.limit_db, verdict, incumbent.means, main_source]


def _print_interference(results: _NamedResults) -> None:
    rows = [
        [shade, *_incumbent_cells(incumbent)]
        for shade, result in results
        for incumbent in result.incumbents
    ]
    if rows:
        say("I/N in dB, as it is exceeded for each incumbent's share of the time:\n")
        print_table(["Shade", "Incumbent", "I/N", "Limit", "Kept", "Up to", "Most from"], rows, 2)


def _highest_eirp(report: EirpReport) -> list[object]:
    """Return the highest EIRP of any BS in each window of elevation, or None if no BS sends."""
    by_bs = [station.dbm_per_mhz for station in report.stations if station.dbm_per_mhz]
    if not by_bs:
        return [None] * len(report.from_deg)
    return [max(window) for window in zip(*by_bs, strict=True)]


def _print_eirp(results: _NamedResults) -> None:
    reports = [(shade, result.eirp) for shade, result in results if result.eirp]
    if not reports:
        return
    rows = [[shade, *_highest_eirp(report)] for shade, report in reports]
    _, first_report = reports[0]  # all have the same windows and mask
    if first_report.mask_dbm_per_mhz:
        rows.append(["Mask", *first_report.mask_dbm_per_mhz])
    say("The highest expected EIRP of any BS in dBm/MHz, from each elevation on:\n")
    print_table(["Shade", *(f"{edge_deg:g}°" for edge_deg in first_report.from_deg)], rows)


def print_incumbents(results: _NamedResults) -> None:
    """Print the tables of I/N and of EIRP for results that have them, each under its shade."""
    _print_interference(results)
    _print_eirp(results)
