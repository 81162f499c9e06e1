"""How many threads and workers there are by default."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import pytest

from astropy_nufft import conf
from astropy_nufft._base import cores
from astropy_nufft._kernels.threads import thread_count
from astropy_nufft._survey.workers import Workers

V1 = "cpu/{}cpu.cfs_quota_us", "cpu/{}cpu.cfs_period_us"


@pytest.fixture(autouse=True)
def machine(tmp_path, monkeypatch):
    """Eight cores, under the cgroups that a test describes."""
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cores, "_cpu_quota", partial(cores._cpu_quota, tmp_path))
    for name in "NUMBA_NUM_THREADS", "OMP_NUM_THREADS":
        monkeypatch.delenv(name, raising=False)

    def describe(membership, quotas):
        files = {f"sys/fs/cgroup/{name}": text for name, text in quotas.items()}
        for name, text in (files | {"proc/self/cgroup": membership}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return describe


def counts(jobs=None):
    """Threads for a large problem, and workers for a survey."""
    with closing(Workers(None, jobs, is_small=False)) as workers:
        return thread_count(1e9), workers.size


def version_1(group, quota):
    return dict(zip((name.format(group) for name in V1), (quota, 100_000)))


@pytest.mark.parametrize(
    ("membership", "quotas", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "6400000 100000"}, 8),
        ("0::/", {"cpu.max": ""}, 8),
        ("0::/a/b", {"a/b/cpu.max": "4 1", "a/cpu.max": "2 1", "c/cpu.max": "1 1"}, 2),
        ("0::/a/b", {"a/b/cpu.max": "3 1", "a/cpu.max": "max 1"}, 3),
        ("2:cpuset:/b\n1:cpu,cpuacct:/a", version_1("a/", 200_000), 2),
        ("2:cpuset:/b\n1:cpu:/a", version_1("a/", -1) | version_1("b/", 1), 8),
        # A container sees its own cgroup at the top, under the host's name for it.
        ("1:cpu:/docker/f00", version_1("", 400_000), 4),
    ],
)
def test_cgroup_quotas(machine, membership, quotas, expected):
    machine(membership, quotas)
    assert counts() == (expected, expected)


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


def test_an_explicit_count_wins(machine, monkeypatch):
    machine("0::/", {"cpu.max": "2 1"})
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert counts(jobs=5) == (1, 5)
    with conf.set_temp("threads", 12):
        assert (counts(), counts(jobs=5)) == ((12, 12), (12, 5))


def test_the_callers_executor_is_kept_busy_whatever_the_variables(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    with ThreadPoolExecutor(8) as executor:
        assert Workers(executor, None, is_small=False).size == 8
