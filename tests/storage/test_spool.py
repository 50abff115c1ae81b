"""Large arrays leave memory for a temporary file, and come back the same."""

import gc
import tempfile
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

from fiveshades.storage import Spool
from helpers import gaussian


def large(seed):
    return gaussian(np.random.default_rng(seed), 3, 256, 200).astype("c8").swapaxes(0, 1)


def test_threads_get_back_what_they_kept():
    spool = Spool()
    with ThreadPoolExecutor(4) as pool:
        readers = list(pool.map(lambda seed: spool.keep(large(seed)), range(8)))
        arrays = list(pool.map(lambda read: read(), readers * 2))
    for seed, array in enumerate(arrays):
        assert array.dtype == np.complex64
        assert np.array_equal(array, large(seed % 8))


def test_a_kept_array_is_freed_and_its_nameless_file_goes_with_its_reader(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    array = large(0)
    is_alive = weakref.ref(array)
    read = Spool().keep(array)
    del array
    gc.collect()
    descriptors = psutil.Process().num_fds()
    assert is_alive() is None
    assert not list(tmp_path.iterdir())
    del read
    assert psutil.Process().num_fds() < descriptors


def test_with_no_room_on_disk_an_array_stays_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert np.array_equal(Spool().keep(large(1))(), large(1))
