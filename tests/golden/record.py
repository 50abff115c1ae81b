"""Record golden results: those of the cases that are named, or else those that have none yet.

    python -m tests.golden.record [CASE ...]

Record a case again only when its result is meant to change, and say why in the commit.
"""

import argparse

from .cases import CASES, compute
from .figures import RESULTS, figures_of, save


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help="a name in cases.py")
    parser.add_argument("--all", action="store_true", help="record every case again")
    arguments = parser.parse_args()
    if unknown := [case for case in arguments.cases if case not in CASES]:
        parser.error(f"cases.py has no case {', '.join(unknown)}")
    new = [case for case in CASES if not (RESULTS / f"{case}.json").exists()]
    for case in CASES if arguments.all else arguments.cases or new:
        save(case, figures_of(compute(case)))
        print(f"recorded {case}")


if __name__ == "__main__":
    main()
