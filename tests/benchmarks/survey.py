"""`batch_peaks` on a simulated survey."""

import time
import weakref

import numpy as np

from astropy_nufft import batch_peaks

#: Unset, as the survey tutorial advises.
_TRIM = "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"


def simulate(count):
    """Variable stars, each seen at night 100 times in three years."""
    for index in range(count):
        rng = np.random.default_rng(index)
        t = np.sort(rng.choice(1000, 100, replace=False) + rng.uniform(0, 0.3, 100))
        phase = 2 * np.pi * (rng.uniform(1, 5) * t + rng.uniform())
        y = 0.3 * np.sin(phase) + 0.1 * np.sin(2 * phase) + rng.normal(0, 0.03, 100)
        yield t, y, np.full(100, 0.03)


def timed(count, **options):
    start = time.perf_counter()
    table = batch_peaks(simulate(count), **options)
    return table, count / (time.perf_counter() - start)


def identical(first, second):
    return first.as_array().tobytes() == second.as_array().tobytes()


def throughput(count):
    import dask
    from distributed import Client, LocalCluster

    timed(1, jobs=1)
    serial, one = timed(count, jobs=1)
    local, two = timed(count, jobs=2)
    with (
        dask.config.set({_TRIM: None}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        remote, both = timed(count, executor=client)
    print(f"{count} curves, {len(serial)} rows, {sum(serial['error'] != '')} errors")
    print(f"one process:       {one:.1f} curves/s")
    for name, table, rate in ("local", local, two), ("Dask", remote, both):
        print(
            f"two {name + ' workers:':14} {rate:.1f} curves/s with start-up, "
            f"{rate / one:.2f} times one; identical: {identical(serial, table)}"
        )


def memory(count):
    """How much input is alive, and how far the caller's memory grows, as it is read."""
    import psutil

    process, alive = psutil.Process(), weakref.WeakValueDictionary()
    resident, most = [], 0

    def curves():
        nonlocal most
        for index, curve in enumerate(simulate(count)):
            alive[index] = curve[0]
            most = max(most, len(alive))
            resident.append(process.memory_info().rss / 1e6)
            yield curve

    # A narrow search is quicker, and holds the same input.
    batch_peaks(curves(), jobs=2, maximum_frequency=6, max_peaks=1)
    print(
        f"{count} curves: at most {most} input arrays alive; resident memory, results "
        f"included, {resident[count // 10]:.1f} MB after a tenth and "
        f"{resident[-1]:.1f} MB at the end"
    )


def survey(report):
    """batch_peaks on simulated survey curves."""
    # First, since memory freed by another run would hide any growth.
    memory(10_000)
    throughput(300)
