"""A closed loop: find about the least xi that holds the median INR at a target.

With a testbed running: python examples/steer_xi.py 16
"""

import sys

from fiveshades.client import Client


def steer(client: Client, target_db: float, tolerance_db: float = 0.3, steps: int = 10) -> bool:
    """Bisect xi on a log scale, since INR falls as it grows. Return whether the target was met."""
    low_xi = 1e-6
    high_xi = 100.0
    for _ in range(steps):
        xi = (low_xi * high_xi) ** 0.5
        result = client.set_shade("S2", xi=xi)
        inr_db = result.inr_db.median
        rate_mbps = result.rate_mbps.median
        print(f"xi {xi:8.2g}: median INR {inr_db:5.1f} dB, median rate {rate_mbps:5.1f} Mbit/s")
        if abs(inr_db - target_db) <= tolerance_db:
            return True
        if inr_db > target_db:
            low_xi = xi
        else:
            high_xi = xi
    return False


if __name__ == "__main__":
    target_db = float(sys.argv[1]) if len(sys.argv) > 1 else 16
    with Client() as testbed:
        if not steer(testbed, target_db):
            sys.exit("No xi gives that INR: choose one between those above.")
