"""Every public call, through each interface, from a few samples to very many."""

import io
import subprocess
import sys
import tempfile
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.timeseries import LombScargle

import astropy_nufft as ours
from astropy_nufft._cli import main

from . import peers
from .measure import measure
from .populations import generators

SIZES = 30, 300, 3000, 100_000
_PERIOD = 0.61


def sawtooth(rng, size):
    """Days, magnitudes and errors: nightly up to 1000 samples, and then from space."""
    if size <= 1000:
        t = np.sort(
            rng.choice(3 * size, size, replace=False) + rng.uniform(0, 0.3, size)
        )
    else:
        t = np.arange(1.1 * size) / 144
        t = (t + 3e-3 * np.sin(t / 58))[t % 11 < 10][:size]
    orders = np.arange(1, 9)
    y = np.sin(2 * np.pi * np.outer(t / _PERIOD, orders)) @ (0.3 / orders**1.5)
    return t, rng.normal(15 + y, 0.03), np.full(t.size, 0.03)


def _echoes(t):
    """A random walk at these times, and its echo three samples later."""
    rng = np.random.default_rng(t.size)
    walk = rng.normal(size=t.size + 3).cumsum()
    return [(t, rng.normal(part), 1.0) for part in (walk[3:], walk[:-3])]


def _calls(t, y, dy, path):
    """By name. Each starts from the samples, so each pays for its own fit."""
    data, frequency = (
        (t * u.day, y * u.mag, dy * u.mag),
        np.arange(1, 999) / 200 / u.day,
    )
    # Longer pairs take minutes, so they are left to `lag_scaling`.
    pair = _echoes(t[:10_000])
    band, stop = np.resize(["g", "r"], t.size), data[0][-1]

    def method(name, *arguments):
        return lambda: getattr(ours.ToeplitzPeriodogram(*data), name)(*arguments)

    def command():
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            main([str(path), "--periods"])

    plain = (
        "autopower peaks periods eclipses minima maxima track fold residuals "
        "continuum spectrum oscillations"
    )
    script = [sys.executable, "-m", "astropy_nufft", path, "--periods"]
    return {name: method(name) for name in plain.split()} | {
        "orbits": lambda: ours.ToeplitzPeriodogram(data[0], y * u.m / u.s).orbits(),
        "spectrogram": method("spectrogram", np.ptp(data[0]) / 4),
        "power": method("power", frequency),
        "detection_limit": method("detection_limit", frequency),
        "false_alarm_level": method("false_alarm_level", 0.01),
        "model": method("model", data[0]),
        "model_error": method("model_error", data[0][:1000]),
        "predict_minima": method("predict_minima", stop, stop + 9 * u.day),
        "periods, two bands": lambda: ours.ToeplitzPeriodogramMultiband(
            *data[:2], band, data[2]
        ).periods(),
        "fourier_spectrum": lambda: ours.fourier_spectrum(t, y, prior="flat"),
        "time_lag, to 1e4": lambda: ours.time_lag(*pair),
        "cross, to 1e4": lambda: ours.cross_spectrum(*pair),
        "read_light_curve": lambda: ours.read_light_curve(path),
        "batch_periods": lambda: ours.batch_periods([data], jobs=1),
        "the command": command,
        "and its start": lambda: subprocess.run(
            script, check=True, capture_output=True
        ),
        "LombScargle": lambda: LombScargle(*data).autopower(),
        "nifty-ls": lambda: peers.nifty(t, y, dy, LombScargle(t, y).autofrequency(), 1),
    }


def _milliseconds(call):
    """NaN if the call refuses so few samples."""
    try:
        return 1e3 * measure(call, 0.2).seconds
    except ValueError:
        return np.nan


def calls(report):
    """Milliseconds for a simulated sawtooth, by the number of samples."""
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
    ):
        cases = []
        for rng, size in zip(generators(len(SIZES), 1), SIZES):
            data, path = sawtooth(rng, size), Path(folder) / f"{size}.csv"
            QTable(data, names=["time", "mag", "magerr"]).write(path)
            cases.append(_calls(*data, path))
        print(" " * 20, *(f"{size:10}" for size in SIZES))
        for name in cases[0]:
            # This compiles any kernels that the call needs.
            _milliseconds(cases[1][name])
            times = (f"{_milliseconds(case[name]):10.1f}" for case in cases)
            print(f"{name:20}", *times, flush=True)


def small(report):
    """autopower() on ten simulated sawtooths, seen nightly."""
    for size in 100, 300, 1000:
        stars = [sawtooth(rng, size) for rng in generators(10, 2, size)]
        for name, kind in (
            ("ours", ours.ToeplitzPeriodogram),
            ("LombScargle", LombScargle),
        ):
            result = measure(lambda k=kind, s=stars: [k(*one).autopower() for one in s])
            report.add(
                f"{size} samples", name, result._replace(seconds=result.seconds / 10)
            )
