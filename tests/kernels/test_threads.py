import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from astropy_nufft import conf, fourier_spectrum
from astropy_nufft._kernels.threads import in_pieces
from tests.simulate import jittered

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def solve(seed):
    """Large enough to use the pool."""
    rng = np.random.default_rng(seed)
    x = jittered(rng, 80_000, 0.3)
    return fourier_spectrum(x, rng.normal(size=x.size), n_modes=20_000).coefficients


def test_results_do_not_depend_on_threads():
    with conf.set_temp("threads", 1):
        alone = [solve(seed) for seed in range(4)]
    with conf.set_temp("threads", 3), ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(solve, range(4))), alone)


@posix_only
def test_a_forked_child_can_solve():
    with conf.set_temp("threads", 2), warnings.catch_warnings():
        # Python 3.12 warns of any fork in a process with threads.
        warnings.simplefilter("ignore", DeprecationWarning)
        before = solve(0)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert_array_equal(pool.apply_async(solve, (0,)).get(120), before)


@pytest.mark.parametrize(("count", "cost"), [(0, 0), (1, 1e9), (7, 1e3), (1000, 1e9)])
def test_pieces_cover_the_range_once(count, cost):
    visits = np.zeros(count)
    in_pieces(lambda a, b: np.add(visits[a:b], 1, out=visits[a:b]), count, cost)
    assert (visits == 1).all()


@posix_only
def test_ctrl_c_stops_a_solve_that_would_take_many_minutes():
    script = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
import numpy as np
from astropy_nufft import fourier_spectrum
from astropy_nufft._solvers import barycentric, choice
x = np.arange(2_000_000) + np.random.default_rng(0).random(2_000_000) / 2
choice.SOLVERS["barycentric"] = [barycentric.Barycentric]
fourier_spectrum(x[:9], x[:9], solver="barycentric")
pieces = barycentric.in_pieces
barycentric.in_pieces = lambda *job: (print("busy", flush=True), pieces(*job))
fourier_spectrum(x, x, solver="barycentric")
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        try:
            assert child.stdout.readline() == "busy\n"
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(0.3)
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


def test_an_error_in_a_helper_reaches_the_caller():
    failed = threading.Event()

    def task(a, b):
        if threading.current_thread() is threading.main_thread():
            assert failed.wait(60)
        else:
            failed.set()
            raise MemoryError

    with conf.set_temp("threads", 2), pytest.raises(MemoryError):
        in_pieces(task, 8, 1e9)


@posix_only
@pytest.mark.parametrize(
    "work",
    [
        "in_pieces(lambda a, b: time.sleep(0), 8, 1e7)",
        "list(outcomes(['file'] * 50, Request(), pool, 2, bool))",
    ],
)
def test_ctrl_c_at_any_moment_leaves_no_lock_held(work):
    script = f"""
import faulthandler, random, signal, time
from concurrent.futures import ThreadPoolExecutor
from astropy_nufft import conf
from astropy_nufft._survey import schedule
from astropy_nufft._survey.schedule import Outcome, Request, outcomes
from astropy_nufft._kernels.threads import in_pieces
conf.threads, schedule.search = 2, lambda *task: Outcome()
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
faulthandler.dump_traceback_later(60, exit=True)
random.seed(0)
with ThreadPoolExecutor(2) as pool:
    {work}
    for _ in range(3000):
        try:
            signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-5, 4e-4), 2)
            while True:
                {work}
        except KeyboardInterrupt:
            signal.setitimer(signal.ITIMER_REAL, 0)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
