"""A simulated survey, from a long table on disk to a folder of results."""

import math
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import astropy.units as u
import numpy as np

from astropy_nufft import batch_peaks, batch_periods
from astropy_nufft._survey import curve
from tests.survey.cluster import local_client

from .measure import _resident

EPOCHS = 100
#: Cycles a day, as for RR Lyrae stars and contact binaries.
RANGE = {"maximum_frequency": 10}


def simulate(first, count):
    """Variable stars, each seen at night 100 times in three years."""
    rng = np.random.default_rng(first)
    t = np.argsort(rng.random((count, 1000)))[:, :EPOCHS]
    t = np.sort(t + rng.uniform(0, 0.3, t.shape))
    frequency, start = rng.uniform(1, 5, (count, 1)), rng.random((count, 1))
    phase = 2 * np.pi * (frequency * t + start)
    y = 0.3 * np.sin(phase) + 0.1 * np.sin(2 * phase) + rng.normal(0, 0.03, t.shape)
    return {
        "object_id": np.repeat(2**62 + first + np.arange(count), EPOCHS),
        "mjd": 59000 + t.ravel(),
        "mag": 17 + y.ravel(),
        "magerr": np.full(t.size, 0.03),
    }


def write_survey(path, count):
    """One Parquet file, with up to 5000 stars in a row group."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with pq.ParquetWriter(path, pa.table(simulate(0, 1)).schema) as writer:
        for first in range(0, count, 5000):
            writer.write_table(pa.table(simulate(first, min(5000, count - first))))
    return path


def _trivial(source, request, settings):
    """In place of the search: one row, which holds the rms."""
    rms = float(np.std(source.find("mag").numbers))
    blank = {"text": "", "flag": False, "value": rms}
    row = tuple(blank.get(kind, math.nan) for kind in request.columns.values())
    return curve.Outcome([row], u.day, u.mag, {"n_samples": len(source)}), None


def _peak_memory(path, folder):
    with patch.object(curve, "analyse", _trivial):
        batch_peaks(path, output_dir=folder, jobs=1, progress=False)
    return _resident("VmHWM") / 1e6


def memory(root, counts=(10_000, 100_000)):
    """Each run has a fresh process, which indexes, reads and writes all by itself."""
    import pyarrow.parquet as pq

    for count in counts:
        path = write_survey(root / f"{count}.parquet", count)
        folder, peaks = root / f"memory-{count}", []
        for _ in "run", "resume":
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                peaks.append(pool.submit(_peak_memory, path, folder).result())
        rows = pq.read_table(folder, columns=["n_samples"])["n_samples"].to_numpy()
        assert rows.tolist() == [EPOCHS] * count
        print(
            f"{count} stars in one file of {path.stat().st_size / 1e6:.0f} MB, trivial "
            f"search: peak memory {peaks[0]:.0f} MB, and {peaks[1]:.0f} MB to resume"
        )


def throughput(root, search, count):
    import pyarrow.parquet as pq

    name = search.__name__
    path = write_survey(root / f"{name}.parquet", count)

    def timed(label, cores, **options):
        folder, start = root / f"{name}-{label}", time.perf_counter()
        search(path, output_dir=folder, progress=False, **RANGE, **options)
        rate = count / (time.perf_counter() - start)
        rows = pq.read_table(folder).to_pandas()
        print(
            f"{name}, {count} stars, {label + ':':18} {rate:5.1f} stars/s, "
            f"{cores * 1e7 / rate / 3600:.0f} core-hours for ten million; "
            f"{(rows['error'] != '').sum()} errors"
        )
        return rows

    # This loads the compiled kernels. The workers' start-up counts, though.
    search([list(simulate(0, 1).values())[1:]], jobs=1, **RANGE)
    serial = timed("one process", 1, jobs=1)
    local = timed("two processes", 2, jobs=2)
    with local_client() as client:
        remote = timed("two Dask workers", 2, executor=client)
    print(f"identical: {serial.equals(local) and serial.equals(remote)}")


def survey(report):
    """Memory and throughput on a simulated survey of 100 epochs."""
    with tempfile.TemporaryDirectory() as root:
        memory(Path(root))
        throughput(Path(root), batch_peaks, 300)
        throughput(Path(root), batch_periods, 100)
