"""Work on a Dask cluster."""

import distributed
import numpy as np
import pytest

import climate
from climate._core.progress import SILENT
from climate._machinery import cluster
from climate._machinery.tasks import unwatched
from climate._machinery.workers import open_workers
from synthetic_files import CYCLE, ensemble, field, model_means


@pytest.fixture(scope="module")
def scheduler():
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as local:
        yield local.scheduler_address


def test_a_cluster_reads_the_files_that_it_sees(four_models, scheduler, read_here, monkeypatch):
    looks = cluster._looks
    # To the worker, C's file then looks like another one of the same name.
    monkeypatch.setattr(
        cluster, "_looks", lambda paths: [] if paths[0].stem == "C" else looks(paths)
    )
    with open_workers(1, scheduler, SILENT) as workers:
        np.testing.assert_allclose(model_means(four_models, workers), CYCLE[0] + np.arange(4))
    assert read_here == ["C"]


def test_an_address_that_the_cluster_cannot_open_is_read_here(scheduler):
    for k, name in enumerate("ABCD"):
        field(10 + k).to_zarr(f"memory://only-here/{name}.zarr", mode="w", zarr_format=2)
    config = ensemble(files="memory://only-here/{model}.zarr")
    with open_workers(1, scheduler, SILENT) as workers:
        np.testing.assert_allclose(model_means(config, workers), [10, 11, 12, 13])


def test_a_worker_of_another_release_is_refused_by_name(four_models, scheduler):
    def install(version):
        import importlib.metadata

        own = vars(importlib.metadata).setdefault("own_version", importlib.metadata.version)
        importlib.metadata.version = own if version is None else lambda name: version
        vars(distributed.get_worker()).pop("shga_climate", None)

    with distributed.Client(scheduler, set_as_default=False) as client:
        (address,) = client.nthreads()
        client.submit(install, "0.0.1", pure=False).result()
        try:
            with pytest.raises(climate.InputError, match=f"{address} has shga-climate 0.0.1"):
                climate.run(four_models, scheduler=scheduler)
            # One that joins later is met at its first task.
            with pytest.raises(climate.InputError, match="worker 0 has shga-climate 0.0.1"):
                list(cluster.each(client, SILENT, unwatched, [1]))
        finally:
            client.submit(install, None, pure=False).result()
