"""1,000 toggles and new drops on the small scenario: memory and Redis must level off."""

import random
import re
import tempfile

import psutil
import redis

from common import print_header, print_row, resident_gb
from processes import Up

CHANGES = 1000
NEW_DROP_SHARE = 0.3  # of the changes
AWAITED_SHARE = 0.5  # the others are superseded


def connect_to_redis(testbed: Up) -> redis.Redis:
    """Return a client of the Redis server that this testbed started."""
    config = dict(re.findall(r"(\S+) (.*)", (testbed.folder / "redis/redis.conf").read_text()))
    return redis.Redis("127.0.0.1", int(config["port"]), password=config["requirepass"])


def print_sizes(changes: int, testbed: Up, store: redis.Redis) -> None:
    """Print the memory of the testbed's processes, and what Redis holds."""
    processes = [psutil.Process(testbed.process.pid), *testbed.children()]
    files = [path for path in (testbed.folder / "redis").rglob("*") if path.is_file()]
    print_row(
        changes,
        f"{1000 * resident_gb(processes):.0f} MB",
        f"{store.info('memory')['used_memory'] / 1e6:.1f} MB",
        store.dbsize(),
        f"{sum(file.stat().st_size for file in files) / 1e6:.1f} MB",
    )


def main() -> None:
    """Make random changes, and print a row after each 200."""
    rng = random.Random(0)
    with tempfile.TemporaryDirectory() as folder, Up(folder) as testbed:
        store = connect_to_redis(testbed.wait_ready())
        print_header("Changes", "All processes", "Redis data", "Redis keys", "Redis on disk")
        for change in range(1, CHANGES + 1):
            if rng.random() < NEW_DROP_SHARE:
                epoch = testbed.post_drop(change)
            else:
                epoch = testbed.put_shade(f"S{rng.randrange(5)}")
            if change % 100 == 0 or rng.random() < AWAITED_SHARE:
                assert testbed.result(epoch)["status"] == "applied"
            if change % 200 == 0:
                print_sizes(change, testbed, store)


if __name__ == "__main__":
    main()
