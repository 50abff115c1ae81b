"""A study on Dask workers in containers of their own."""

import gzip
import json
import subprocess

import distributed
import pytest

from containers import container_cluster, docker
from processes import COMMAND, eventually, fiveshades

pytestmark = pytest.mark.compose
STUDY = ("study", "--scenario", "paris-small", "--method", "paper,tuned", "--drops", "12")


def results_in(folder):
    """Return a study's tables and cells, without the versions of the software."""
    cells = {
        file.name: json.loads(gzip.decompress(file.read_bytes()))
        for file in folder.glob("cells/*.gz")
    }
    for cell in cells.values():
        del cell["software"]
    assert len(cells) == 60
    return cells, {file.name: file.read_bytes() for file in folder.glob("*.csv")}


# The image's Python may be another patch release than this one.
@pytest.mark.filterwarnings("ignore::distributed.versions.VersionMismatchWarning")
def test_a_worker_that_is_killed_at_work_loses_nothing_and_changes_nothing(tmp_path):
    fiveshades(*STUDY, "-o", tmp_path / "here")
    with container_cluster() as cluster:
        doomed = cluster.add_worker()
        assert cluster.inspect(doomed)["Mounts"] == []
        command = [COMMAND, *STUDY, "-o", tmp_path / "there", "--cluster", cluster.address]
        with subprocess.Popen(command) as study:
            try:
                eventually(lambda: list(tmp_path.glob("there/cells/*.json.gz")), 300)
                docker("pause", doomed)  # so that it cannot finish before it is killed
                with distributed.Client(cluster.address, set_as_default=False) as client:
                    assert any(client.processing().values())
                cluster.add_worker()
                docker("kill", doomed)
                assert study.wait(600) == 0
            finally:
                study.kill()
    assert results_in(tmp_path / "there") == results_in(tmp_path / "here")
