"""Writing and reading a pool's file."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.oracle import write_pool
from fiveshades.oracle.cache import SHIPPED
from fiveshades.oracle.pool import read_pool, read_summary


def test_a_pool_is_read_as_it_was_written(small_pool, tmp_path):
    write_pool(small_pool, tmp_path / "p.npz")
    again = read_pool(tmp_path / "p.npz")
    assert (again.settings, again.provenance) == (small_pool.settings, small_pool.provenance)
    assert read_summary(tmp_path / "p.npz") == (small_pool.settings, set(small_pool.masts), True)
    for position, mast in small_pool.masts.items():
        assert np.array_equal(again.masts[position].start, mast.start)
        np.testing.assert_equal(asdict(again.masts[position].paths), asdict(mast.paths))
        np.testing.assert_equal(asdict(again.masts[position].nearby), asdict(mast.nearby))
    assert sum(len(mast.nearby.born.gain) for mast in again.masts.values()) > 10


@pytest.mark.parametrize("length", [0, 10, 100_000])
def test_a_damaged_pool_names_the_mend(tmp_path, length):
    (tmp_path / "p.npz").write_bytes((SHIPPED / "paris.npz").read_bytes()[:length])
    with pytest.raises(InputError, match="delete it"):
        read_pool(tmp_path / "p.npz")


def test_a_newer_pool_asks_for_an_upgrade(tmp_path):
    np.savez(tmp_path / "p.npz", header=json.dumps({"version": 3}))
    with pytest.raises(InputError, match="upgrade fiveshades"):
        read_pool(tmp_path / "p.npz")
