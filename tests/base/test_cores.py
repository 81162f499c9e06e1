"""How many threads and workers there are by default."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from astropy_nufft import conf
from astropy_nufft._base import cores
from astropy_nufft._kernels.threads import thread_count
from astropy_nufft._survey.workers import Workers


@pytest.fixture(autouse=True)
def _eight_cores(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 8)
    for name in "NUMBA_NUM_THREADS", "OMP_NUM_THREADS":
        monkeypatch.delenv(name, raising=False)
    cores.available_cores.cache_clear()
    yield
    cores.available_cores.cache_clear()


def counts(jobs=None):
    """Threads for a large problem, and workers for a survey."""
    with closing(Workers(None, jobs, is_small=False)) as workers:
        return thread_count(1e9), workers.size


@pytest.mark.parametrize(
    ("numba", "omp", "expected"),
    [
        ("", "", 8),
        ("3", "", 3),
        ("", "2", 2),
        ("3", "1", 3),
        ("", " 4,2", 4),
        ("", "64", 8),
        ("0", "many", 8),
        ("-1", "2", 2),
    ],
)
def test_environment_variables(monkeypatch, numba, omp, expected):
    monkeypatch.setenv("NUMBA_NUM_THREADS", numba)
    monkeypatch.setenv("OMP_NUM_THREADS", omp)
    assert counts() == (expected, expected)


def test_an_explicit_count_wins(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert counts(jobs=5) == (1, 5)
    with conf.set_temp("threads", 12):
        assert (counts(), counts(jobs=5)) == ((12, 12), (12, 5))


def test_the_callers_executor_is_kept_busy_whatever_the_variables(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    with ThreadPoolExecutor(8) as executor:
        assert Workers(executor, None, is_small=False).size == 8
