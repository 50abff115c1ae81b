"""A closed loop: find about the least xi that holds the median INR at a target.

With a testbed running: python examples/steer_xi.py 16
"""

import sys

from fiveshades.client import Client


def steer(client: Client, target_db: float, tolerance_db: float = 0.3, steps: int = 10) -> bool:
    """Bisect xi on a log scale, since INR falls as it grows. Says whether the target was met."""
    low, high = 1e-6, 100.0
    for _ in range(steps):
        xi = (low * high) ** 0.5
        result = client.set_shade("S2", xi=xi)
        inr_db, rate_mbps = result.inr_db.median, result.rate_mbps.median
        print(f"xi {xi:8.2g}: median INR {inr_db:5.1f} dB, median rate {rate_mbps:5.1f} Mbit/s")
        if abs(inr_db - target_db) <= tolerance_db:
            return True
        low, high = (xi, high) if inr_db > target_db else (low, xi)
    return False


if __name__ == "__main__":
    with Client() as testbed:
        if not steer(testbed, float(sys.argv[1]) if sys.argv[1:] else 16):
            sys.exit("No xi gives that INR: choose one between those above.")
