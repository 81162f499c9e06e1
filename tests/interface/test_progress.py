"""What a terminal is told during slow work."""

import io
import sys
import threading

import numba
import numpy as np
import pytest
from numba.core import event

from astropy_nufft import ToeplitzPeriodogram, conf
from astropy_nufft._base import progress
from astropy_nufft._kernels import jit


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal


@pytest.fixture
def watched(monkeypatch):
    """Runs a call as the main program would, and gives what it wrote."""

    def run(call, is_terminal=True):
        monkeypatch.setattr("threading.main_thread", threading.current_thread)
        monkeypatch.setattr(sys, "stderr", screen := Screen(is_terminal))
        call()
        return screen.getvalue()

    return run


@pytest.mark.parametrize("method", ["peaks", "periods"])
def test_a_long_search_shows_progress_and_wipes_it(rng, monkeypatch, watched, method):
    t = rng.uniform(0, 30, 80)
    y = rng.normal(np.sin(5 * t), 0.1)

    def search():
        getattr(ToeplitzPeriodogram(t, y), method)()

    search()
    monkeypatch.setattr(progress, "_PATIENCE", np.inf)
    assert not watched(search)
    monkeypatch.setattr(progress, "_PATIENCE", -1)
    text = watched(search)
    assert "Searching: 1 signals" in text
    assert text.split("\r")[-2].isspace()
    assert not watched(search, is_terminal=False)
    with conf.set_temp("progress", False):
        assert not watched(search)


def test_compiling_is_announced_once_and_only_ours(monkeypatch, watched):
    def compile_one(module):
        def function(x):
            return x + 1

        function.__module__ = module
        return lambda: numba.njit(function)(1)

    listeners = event._registered["numba:compile"]
    notice = next(one for one in listeners if isinstance(one, jit._Notice))
    monkeypatch.setattr(notice, "is_due", True)
    assert not watched(compile_one(__name__))
    assert not watched(compile_one(jit.__name__), is_terminal=False)
    assert "compiling" in watched(compile_one(jit.__name__))
    assert not watched(compile_one(jit.__name__))
