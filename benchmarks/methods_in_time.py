"""Compare each method in simulated time, with full buffers, against the same on a single drop.

The UEs stand still, and the broker has no delay. Results are kept in a folder, so a run that was
stopped goes on where it was.
"""

import argparse
import json
from pathlib import Path
from typing import Any, NamedTuple

from fiveshades import study

EXAMPLES = Path(__file__).parents[1] / "examples"


class Case(NamedTuple):
    """A shade with the options and the settings of one method."""

    shade: str
    options: dict[str, Any]
    settings: dict[str, Any]


MISCALIBRATED = {"radio.calibration_error_deg": 5, "radio.calibration_error_db": 0.5}
FAIR = {"objective": "proportional-fair"}
CASES = {
    "proportional fair": Case("S3", FAIR, {}),
    "proportional fair, split band": Case("S0", FAIR | {"own_nulls": True}, {}),
    "max-min rate": Case("S3", {"objective": "max-min-rate"}, {}),
    "adaptive": Case("S3", {"adaptive": True}, {}),
    "adaptive, S4": Case("S4", {"adaptive": True}, {}),
    "robust": Case("S3", {"robust": True}, MISCALIBRATED),
    "robust and proportional fair": Case("S3", FAIR | {"robust": True}, MISCALIBRATED),
    "INR cap of 10 dB": Case("S3", {"inr_cap_db": 10}, {}),
    "audit, A cheats": Case("S3", {"cheaters": ["A"]}, {}),
    "scheduler plug-in": Case(
        "S3", {}, {"scheduler.plugin": f"{EXAMPLES}/round_robin.py:schedule"}
    ),
    "precoder plug-in": Case(
        "S3", {}, {"precoder.plugin": f"{EXAMPLES}/regularized_zero_forcing.py:precode"}
    ),
}


def findings(result: Any) -> dict[str, Any]:
    """Return whom a result's audit flags, and how it kept a cap."""
    audited = [operator for operator in result.operators if operator.leakage]
    return {
        "flagged": [operator.name for operator in audited if operator.leakage.flagged],
        "compliance": result.cap and round(result.cap.compliance, 3),
    }


def measure(scenario: str, seed: int, duration_s: float, case: Case) -> dict[str, Any]:
    """Return the mean rate and the findings of both drivers."""
    given: dict[str, Any] = {"shades": [case.shade], "seed": seed, "options": case.options}
    drop = study.run(scenario, settings=case.settings, **given)[case.shade]
    settings = case.settings | {"traffic.model": "full"}
    timeline = study.simulate(scenario, duration_s=duration_s, settings=settings, **given)
    return {
        "run_mbps": drop.rate_mbps.mean,
        "simulate_mbps": timeline[case.shade].served_mbps,
        "run": findings(drop),
        "simulate": findings(timeline[case.shade]),
    }


def main() -> None:
    """Print a line for each method."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results are kept")
    parser.add_argument("--scenario", default="paris")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--duration", type=float, default=1, help="in simulated seconds")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    conditions = f"{Path(arguments.scenario).stem}-{arguments.seed}-{arguments.duration:g}"
    for name, case in CASES.items():
        file = arguments.folder / f"{conditions}-{name.replace(' ', '-')}.json"
        if not file.exists():
            found = measure(arguments.scenario, arguments.seed, arguments.duration, case)
            file.write_text(json.dumps(found))
        found = json.loads(file.read_text())
        change = found["simulate_mbps"] / found["run_mbps"] - 1
        print(
            f"{name}: run {found['run_mbps']:.1f} Mbit/s {found['run']}, "
            f"simulate {found['simulate_mbps']:.1f} ({change:+.1%}) {found['simulate']}",
            flush=True,
        )


if __name__ == "__main__":
    main()
