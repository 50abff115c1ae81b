"""The command `calibrate`, which checks our arrays and SINR against 3GPP's companies."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from fiveshades.basics import InputError
from fiveshades.cli import options as flags
from fiveshades.cli.maps import PICTURE_ENDINGS
from fiveshades.cli.output import err, print_table, progress_bar, say, size
from fiveshades.storage import Output

if TYPE_CHECKING:
    from fiveshades.simulation.large_scale import CalibrationCase

_UES = 57_000  # as many as 100 drops have
_TILT_DEG = 12.0  # table 7.8-1 gives it as a zenith angle of 102 degrees


def calibrate(
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Draw the curves into a picture (.png, .pdf, .svg, .eps)."),
    ] = None,
    seed: Annotated[
        int, Option(min=0, max=2**31 - 1, help="Draws the UEs, lines of sight and shadowing.")
    ] = 0,
    tilt_deg: Annotated[
        float,
        Option(
            "--tilt",
            min=-60,
            max=60,
            help="The electrical downtilt, in degrees. Another than 3GPP's should fail.",
        ),
    ] = _TILT_DEG,
    as_json: flags.Json = False,
    force: flags.Force = False,
) -> None:
    """Run the large-scale calibration of 3GPP TR 38.901 for UMa, at 6 and 7 GHz.

    It exits with 1 unless the coupling gain and the SINR lie within the range of 3GPP's companies,
    and within 2 dB of their mean. It needs the `sionna` extra.
    """
    if output and output.suffix.lower() not in PICTURE_ENDINGS:
        raise InputError(
            f"Cannot draw into {output}: end its name in {', '.join(PICTURE_ENDINGS)}."
        )
    target = Output(output, force=force) if output else None

    from fiveshades.simulation.large_scale import CARRIERS_HZ, calibrate_case

    cases = []
    for name in CARRIERS_HZ:
        with progress_bar(name) as progress:
            cases.append(calibrate_case(name, _UES, seed, tilt_deg, progress))
    if as_json:
        print(json.dumps({"cases": [case.as_json() for case in cases]}))
    else:
        _print_verdicts(cases)
    if target:
        _write_figure(cases, target)
    if not all(case.passed for case in cases):
        raise Exit(1)


def _print_verdicts(cases: Sequence["CalibrationCase"]) -> None:
    from fiveshades.simulation.large_scale import PERCENT, SOURCE, TOLERANCE_DB

    median = PERCENT.index(50)
    header = ["Case", "Quantity", "Median,\ndB", "Companies'\nmean, dB", "In their\nrange"]
    rows = [
        [
            case.name,
            title,
            float(curve.ours_db[median]),
            float(curve.mean_db[median]),
            f"{curve.is_in_range.sum()} of {len(PERCENT)}",
            f"{curve.largest_deviation_db:.2f}",
            "passes" if curve.passed else "FAILS",
        ]
        for case in cases
        for title, curve in case.titled_curves.items()
    ]
    print_table([*header, "Farthest\nfrom mean, dB", "Verdict"], rows, left=2)
    say(f"{_UES:,} UEs against {SOURCE}, at every fifth percentile from 5 to 95.")
    say(f"Each must be in the companies' range, and within {TOLERANCE_DB:g} dB of their mean.")


def _write_figure(cases: Sequence["CalibrationCase"], target: Output) -> None:
    from fiveshades.study import report

    with target.open() as file:
        report.save_figure(report.calibration_figure(cases), file, target.path.suffix.lower()[1:])
    say(f"Wrote {target.path} ({size(target.path.stat().st_size)}).", console=err)
