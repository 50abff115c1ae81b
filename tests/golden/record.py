"""Record golden results: of the cases that are named, or else of those that have none yet.

    python -m tests.golden.record [CASE ... | --all]

Record a case again only when its result is meant to change, and say why in the commit.
"""

import argparse
import sys

from fiveshades.scenario import load_scenario

from .cases import CASES, compute
from .figures import RESULTS, differences, figures_of, save

# Relative changes of the sounding's power. They are as small as single precision's rounding, so
# they find the ties and thresholds that another processor would decide the other way.
NUDGES = [step * 4e-7 for step in (-4, -3, -2, -1, 1, 2, 3, 4)]


def record(case: str) -> bool:
    """Record a case and return True, unless its figures depend on rounding."""
    figures = figures_of(compute(case))
    power_mw = load_scenario("paris-small").sounding.power_mw
    for nudge in NUDGES:
        nudged = figures_of(compute(case, {"sounding.power_mw": power_mw * (1 + nudge)}))
        if moved := differences(figures, nudged):
            print(f"{case} depends on rounding ({moved[0]}): give it another seed.")
            return False
    save(case, figures)
    print(f"{case} is recorded.")
    return True


def main() -> None:
    """Record the cases that the command line asks for, and fail if one was refused."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help="a name in cases.py")
    parser.add_argument("--all", action="store_true", help="record every case again")
    arguments = parser.parse_args()
    if unknown := [case for case in arguments.cases if case not in CASES]:
        parser.error(f"cases.py has no case {', '.join(unknown)}")
    new = [case for case in CASES if not (RESULTS / f"{case}.json").exists()]
    chosen = CASES if arguments.all else arguments.cases or new
    refused = [case for case in chosen if not record(case)]
    sys.exit(1 if refused else 0)


if __name__ == "__main__":
    main()
