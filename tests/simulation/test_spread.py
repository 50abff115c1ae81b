"""One drop on a Dask cluster."""

import json

import pytest

from clusters import dask_cluster
from fiveshades import study
from processes import fiveshades, run_results


@pytest.mark.slow
def test_a_cluster_gives_the_result_of_one_machine(tmp_path):
    city = ["--set", "precoder.engine=fast", "--set", "reach.min_snr_db=0"]
    with dask_cluster(tmp_path / "dask") as cluster:
        cluster.add_worker(), cluster.add_worker(threads=2)
        for flags in ([], city, [*city, "--objective", "proportional-fair", "--cheater", "A"]):
            given = "run", "--scenario", "paris-small", "--json", "--cluster", cluster.address
            results = json.loads(fiveshades(*given, *flags).stdout)["results"]
            assert results == list(run_results(*flags).values())
        spread = study.run("paris-small", shades=["S3.5"], cluster=cluster.address)
    assert spread == study.run("paris-small", shades=["S3.5"])
    assert "No Dask scheduler" in fiveshades("run", "--cluster", "nowhere:x", status=2).stderr
