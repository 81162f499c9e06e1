"""A real Dask cluster, whose workers and clients are killed, and LSDB."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import batch_peaks, batch_periods
from astropy_nufft._survey import results
from astropy_nufft._survey.stored import blocks

from .cluster import local_client
from .stars import QUICK, assert_found, frequency_of, long_table, read_parts, star

distributed = pytest.importorskip("distributed")
pytest.importorskip("pyarrow")
pytestmark = pytest.mark.slow

IDS = [2**62 + place for place in range(72)]
RANGE = {"maximum_frequency": 2}
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


@pytest.fixture(scope="module")
def client():
    with local_client() as client:
        yield client


@pytest.fixture
def survey(small_parts):
    os.mkdir("survey")
    table = long_table(IDS)
    for number, suffix in enumerate(["parquet", "csv", "fits"]):
        rows = table[(table["object_id"] - IDS[0]) // 24 == number]
        rows.write(f"survey/{number}.{suffix}")
    return "survey"


def after(count, action, monkeypatch):
    """Do something once, when that many light curves are done."""
    add = results.Results.add

    def counting(self, outcome):
        add(self, outcome)
        if self.count == count and not self.resumed:
            action()

    monkeypatch.setattr(results.Results, "add", counting)


def test_workers_read_their_own_rows_though_one_is_killed(client, survey, monkeypatch):
    # The workers are other processes, which these do not reach.
    for name in "cut", "read", "head", "checksum":
        monkeypatch.setattr(blocks, name, lambda *_: pytest.fail("the client read"))
    victim = min(client.run(os.getpid).values())
    after(10, lambda: os.kill(victim, KILL), monkeypatch)
    table = read_parts(batch_peaks(survey, executor=client, output_dir="out", **QUICK))
    assert_found(table, IDS)
    client.wait_for_workers(2, timeout=60)
    assert victim not in client.run(os.getpid).values()


def test_a_killed_client_resumes(client, survey):
    script = f"""
from distributed import Client
from astropy_nufft import batch_peaks
from astropy_nufft._survey import results
results.PART_CURVES = 2
client = Client({client.scheduler.address!r})
batch_peaks("survey", executor=client, output_dir="out", **{QUICK})
"""
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        while not (first := Path("out/part-000000000004.parquet")).exists():
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    assert not Path("out/_finished").exists()
    written = first.stat().st_mtime_ns
    table = read_parts(batch_peaks(survey, executor=client, output_dir="out", **QUICK))
    assert_found(table, IDS)
    assert table["index"].tolist() == list(range(len(IDS)))
    assert first.stat().st_mtime_ns == written


def test_what_a_closed_client_dropped_is_not_done(client, survey, monkeypatch):
    with distributed.Client(client.scheduler.address, set_as_default=False) as second:
        after(4, second.close, monkeypatch)
        with pytest.raises(Exception, match=r"closed|resume"):
            batch_peaks(survey, executor=second, output_dir="out", **QUICK)
    done = read_parts(sorted(Path("out").glob("part-*")))
    assert 4 <= len(done) < len(IDS)
    assert_found(done, IDS[: len(done)])


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_lsdb_recipes(client):
    """Those of docs/surveys.rst, on a simulated HATS catalogue."""
    lsdb = pytest.importorskip("lsdb")
    import pandas as pd

    ids, places = IDS[:6], np.arange(6)
    frame = pd.DataFrame({"objectid": ids, "ra": 60.0 * places + 5, "dec": 10.0})
    for name, column in zip(["mjd", "mag", "magerr"], zip(*map(star, places))):
        frame[name] = list(column)
    made = lsdb.from_dataframe(frame, catalog_name="stars", margin_threshold=None)
    made = made.nest_lists(list_columns=["mjd", "mag", "magerr"], name="lc")
    made.write_catalog(os.path.abspath("stars"))

    parts = batch_periods(
        "stars", id_column="objectid", executor=client, output_dir="out", **RANGE
    )
    assert_found(read_parts(parts), ids)

    def periods(partition):
        found = batch_periods(partition, id_column="objectid", jobs=1, **RANGE)
        return found["id", "period", "probability", "error"].to_pandas()

    catalog = lsdb.open_catalog(os.path.abspath("stars"), columns=["objectid", "lc"])
    assert catalog.npartitions > 1
    meta = {"id": "int64", "period": "float64", "probability": "float64", "error": str}
    chosen = catalog.query("ra > 100")
    found = chosen.to_dask_dataframe().map_partitions(periods, meta=meta).compute()
    found = found.sort_values("id")
    assert found["id"].tolist() == ids[2:]
    assert_allclose(1 / found["period"], frequency_of(places[2:]), atol=3e-3)
