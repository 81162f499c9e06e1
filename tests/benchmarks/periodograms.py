"""Periodograms of simulated and real light curves."""

import gzip
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from astropy.timeseries import LombScargle

from astropy_nufft import ToeplitzPeriodogram, read_light_curve
from tests.simulate import CAMPAIGNS, campaign, highest, share_found

from . import peers
from .measure import Result, measure

_SCRIPT = """
import numpy as np
from {} as Periodogram
rng = np.random.default_rng(0)
t = 100 * rng.random(100)
Periodogram(t, np.sin(2 * np.pi * t) + rng.normal(size=100)).autopower()
"""


def campaigns(report):
    """A pulsator seen from one site: means of 100 draws."""
    for row in CAMPAIGNS:
        count, noise = row[3:]

        def top(kind, t, y, count=count, noise=noise):
            return highest(*kind(t, y, noise).autopower(maximum_frequency=20), count)

        def loop(t, y, count=count):
            frequency = LombScargle(t, y).autofrequency(maximum_frequency=20)
            return peers.prewhiten(t, y, frequency, count)

        methods = {
            "ours": lambda t, y, top=top: top(ToeplitzPeriodogram, t, y),
            "prewhitening": loop,
            "LombScargle": lambda t, y, top=top: top(LombScargle, t, y),
        }
        draws = [campaign(np.random.default_rng([7, i]), *row) for i in range(100)]
        for method, find in methods.items():
            result = measure(lambda f=find, d=draws: [f(t, y) for t, y, *_ in d], 0)
            shares = [
                share_found(found, true, np.ptp(t))
                for found, (t, _, true, _) in zip(result.value, draws)
            ]
            case = f"{row[0]} nights of {row[1]}, {count} modes"
            result = result._replace(seconds=result.seconds / len(draws))
            report.add(case, method, result, note=f"found {np.mean(shares):.3f}")
    errors = []
    for seed in range(100):
        t, y, true, amplitude = campaign(
            np.random.default_rng([7, seed]), *CAMPAIGNS[0]
        )
        peaks = ToeplitzPeriodogram(t, y, CAMPAIGNS[0][4]).peaks(maximum_frequency=20)
        nearest = np.abs(peaks["frequency"][:, None] - true).argmin(axis=0)
        errors.extend(np.abs(peaks["amplitude"][nearest] / amplitude - 1))
    print(f"Median amplitude error of peaks(), first case: {np.median(errors):.1%}")


def _autopower(report, case, t, y, dy, with_astropy=True):
    ours = measure(lambda: ToeplitzPeriodogram(t, y, dy).autopower())
    frequency = ours.value[0]
    report.add(case, "ours", ours, note=f"{t.size} samples")
    if with_astropy:
        theirs = measure(lambda: LombScargle(t, y, dy).autopower())
        report.add(case, "LombScargle", theirs)
    trials = [
        measure(lambda n=n: peers.nifty(t, y, dy, frequency, n)) for n in peers.THREADS
    ]
    report.add(case, "nifty-ls", min(trials, key=lambda result: result.seconds))


def stars(report):
    """Default autopower() on real light curves, from ASTROPY_NUFFT_DATA."""
    if not (folder := os.environ.get("ASTROPY_NUFFT_DATA")):
        print("Skipped, since that variable is not set.")
        return
    for case, pattern in ("KIC 9651065", "kic9651065*"), ("TESS sector", "tess2018*"):
        curve = read_light_curve(next(Path(folder).glob(f"*/{pattern}")))
        t = (curve["time"] - curve["time"][0]).to_value("day")
        dy = np.asarray(curve["error"], float) if "error" in curve.colnames else None
        _autopower(report, case, t, np.asarray(curve["value"], float), dy)
    _stripe_82(report, Path(folder) / "3_survey/s82_rrlyrae")


def _stripe_82(report, folder):
    with gzip.open(folder / "table2.dat.gz", "rt") as table:
        periods = {row[0]: row[2] for row in map(str.split, table)}
    curves = []
    for path in sorted(folder.glob("[0-9]*.dat")):
        rows = np.loadtxt(path)[:, 5:8]
        curves.append((rows[rows[:, 1] > 0].T, float(periods[path.stem])))

    def count_right(kind):
        limits = {"minimum_frequency": 1 / 1.2, "maximum_frequency": 5}
        best = [highest(*kind(*data).autopower(**limits), 1)[0] for data, _ in curves]
        return sum(abs(f * period - 1) < 1e-3 for f, (_, period) in zip(best, curves))

    for method, kind in ("ours", ToeplitzPeriodogram), ("LombScargle", LombScargle):
        result = measure(lambda kind=kind: count_right(kind), 0)
        note = f"{result.value} periods right"
        report.add(f"{len(curves)} Stripe 82 stars", method, result, note=note)


def long(report):
    """Default autopower() on a simulated gapped series."""
    rng = np.random.default_rng(0)
    t = np.arange(1_800_000) / 1440
    t = t[(t % 30 < 25)] + 3e-3 * np.sin(2 * np.pi * t[t % 30 < 25] / 365)
    y = np.sin(2 * np.pi * np.outer(t, [1.3, 17.2, 410.7])) @ [1, 0.3, 0.1]
    y += rng.normal(size=t.size)
    # LombScargle would take about 19 GB.
    _autopower(report, "1.5 million samples", t, y, None, with_astropy=False)


def startup(report):
    """A whole script that takes the periodogram of 100 samples."""
    with tempfile.TemporaryDirectory() as cache:
        # An installed package has its bytecode.
        env = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}

        def run(source):
            command = [sys.executable, "-c", _SCRIPT.format(source)]
            start = time.perf_counter()
            subprocess.run(command, env=env, check=True)
            return time.perf_counter() - start

        ours = "astropy_nufft import ToeplitzPeriodogram"
        theirs = "astropy.timeseries import LombScargle"
        first = run(ours)
        # In turns, so that a slow spell of the machine meets both.
        best = np.min([(run(ours), run(theirs)) for _ in range(15)], axis=0)
    times = {"ours": best[0], "ours, compiling": first, "LombScargle": best[1]}
    for method, seconds in times.items():
        report.add("script", method, Result(seconds, np.nan, None))
