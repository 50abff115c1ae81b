"""1,000 toggles and new drops on the small scenario: memory and Redis must level off."""

import random
import re
import tempfile
from pathlib import Path

import psutil
import redis

from common import header, resident_gb, row
from processes import Up

CHANGES = 1000

rng = random.Random(0)
with tempfile.TemporaryDirectory() as folder, Up(folder) as up:
    up.wait_ready()
    config = dict(re.findall(r"(\S+) (.*)", Path(folder, "redis/redis.conf").read_text()))
    store = redis.Redis("127.0.0.1", int(config["port"]), password=config["requirepass"])
    header("Changes", "All processes", "Redis data", "Redis keys", "Redis on disk")
    for change in range(1, CHANGES + 1):
        epoch = up.post_drop(change) if rng.random() < 0.3 else up.put_shade(f"S{rng.randrange(5)}")
        if change % 100 == 0 or rng.random() < 0.5:  # the rest are superseded
            assert up.result(epoch)["status"] == "applied"
        if change % 200 == 0:
            disk = sum(f.stat().st_size for f in Path(folder, "redis").rglob("*") if f.is_file())
            row(
                change,
                f"{1000 * resident_gb([psutil.Process(up.process.pid), *up.children()]):.0f} MB",
                f"{store.info('memory')['used_memory'] / 1e6:.1f} MB",
                store.dbsize(),
                f"{disk / 1e6:.1f} MB",
            )
