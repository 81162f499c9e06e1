"""Local workers whose parent is killed, stops early, or may have no children."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil
import pytest

from astropy_nufft._survey.workers import Workers

from .stars import QUICK, long_table

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and rlimits")


def run(script, **variables):
    command = [sys.executable, "-c", script]
    options = {"capture_output": True, "text": True, "env": os.environ | variables}
    done = subprocess.run(command, timeout=200, **options)
    assert done.returncode == 0, done.stderr
    return done


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    "has_fork", [False, pytest.param(True, marks=pytest.mark.slow)]
)
def test_busy_and_idle_workers_end_with_a_killed_parent(has_fork):
    script = f"""
import os, time
from astropy_nufft._survey.pool import local_pool
def work():
    os.write(1, b"%d\\n" % os.getpid())
    while True:
        pass
pool = local_pool(2)
pool.submit(work)
idle = pool.submit(os.getpid).result()
# A fork holds copies of the connections, until the test closes its input.
if {has_fork} and not os.fork():
    os.read(0, 1)
    os._exit(0)
os.write(1, b"%d\\n" % idle)
time.sleep(600)
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        try:
            pids = {int(parent.stdout.readline()) for _ in range(2)}
            workers = list(map(psutil.Process, pids))
        finally:
            parent.kill()
        # They take a second at most, unless the machine is very busy.
        deadline = time.monotonic() + 15
        while any(map(is_running, workers)) and time.monotonic() < deadline:
            time.sleep(0.05)
        left = list(filter(is_running, workers))
        for worker in left:
            worker.kill()
    assert (len(workers), left) == (2, [])


def test_closing_abandons_the_task_in_hand():
    with closing(Workers(None, 2, is_small=False)) as workers:
        worker = psutil.Process(workers.submit(os.getpid).result())
        endless = workers.submit(signal.pause)
        while not endless.running():
            time.sleep(0.01)
    assert endless.exception() is not None
    assert not worker.is_running()


@pytest.mark.slow
def test_a_process_that_may_have_no_children_searches_by_itself():
    long_table([1, 2]).write("survey.csv")
    script = f"""
import multiprocessing
from astropy_nufft import batch_peaks
multiprocessing.current_process().daemon = True
print(batch_peaks("survey.csv", jobs=2, **{QUICK})["error"].tolist())
"""
    assert run(script).stdout == "['', '']\n"
