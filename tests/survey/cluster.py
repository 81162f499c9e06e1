"""A Dask cluster on this machine, for the tests and the benchmark."""

from contextlib import contextmanager

#: Unset, as the manual advises.
_TRIM = "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"
#: The cluster gives up on a worker that takes longer than this to start again.
_PATIENCE = "distributed.deploy.lost-worker-timeout"


@contextmanager
def local_client():
    """Two workers that only this machine can reach, and no dashboard."""
    import dask
    from distributed import Client, LocalCluster

    with (
        dask.config.set({_TRIM: None, _PATIENCE: "120s"}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client
