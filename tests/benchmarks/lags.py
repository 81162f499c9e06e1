"""Lags and cross-spectra: real pairs, many simulated draws, and the cost."""

import warnings
from functools import partial

import numpy as np

from astropy_nufft import AccuracyWarning, cross_spectrum, time_lag
from tests.echoes import (
    PUBLISHED,
    Filtered,
    in_blocks,
    interpolated_lag,
    real_pair,
    scipy_misses,
    seasonal_pair,
)

from .measure import measure
from .populations import data_path, each, generators

_EDGES = np.geomspace(1 / 128, 0.5, 7)


def _real(folder, name):
    return time_lag(*real_pair(folder, name))


def real_lags(report):
    """Four active galaxies and two lensed quasars, against their published lags."""
    if (folder := data_path("9_lags")) is None:
        return
    names = [*PUBLISHED, "NGC5548"]
    for name, found in zip(names, each(_real, [(folder, name) for name in names])):
        print(
            f"{name:11}{found.lag:7.1f} +- {found.lag_error:4.1f}, unrelated "
            f"{found.false_alarm_probability:.0e}; published",
            PUBLISHED.get(name, "10 to 20"),
        )


def _related(rng, options):
    first, second, lag = seasonal_pair(rng, **options)
    found = time_lag(first, second)
    # The peer is told more: that the lag is short.
    limit = max(150, abs(lag) + 50)
    peers = (interpolated_lag(first, second, limit, degree) for degree in (0, 1))
    return found.lag_error, bool(found.warning), *np.abs(np.r_[found.lag, *peers] - lag)


def _is_confident(rng):
    first, second, _ = seasonal_pair(rng, is_related=False)
    return not time_lag(first, second).warning


def lags(report):
    """Simulated pairs with seasons, smoothing, drifts and understated errors."""
    cases = {
        "lags within 100 d": (200, {}),
        "a lag of half a year": (60, {"lag": 182.0}),
        "exponential responses": (60, {"response": "exponential"}),
    }
    for key, (name, (count, options)) in enumerate(cases.items()):
        rows = each(_related, [(rng, options) for rng in generators(count, 14, key)])
        error, warned, miss, *peers = np.array(rows).T
        print(
            f"{count} with {name}: within one error {np.mean(miss < error):.2f}, two "
            f"{np.mean(miss < 2 * error):.2f}; warned {warned.mean():.2f}; beyond four "
            f"unwarned {np.mean((miss > 4 * error) & (warned == 0)):.3f}; median miss "
            f"{np.median(miss):.2f} d; cross-correlation {np.median(peers[0]):.1f} d, "
            f"detrended {np.median(peers[1]):.1f} d",
            flush=True,
        )
    confident = each(_is_confident, zip(generators(200, 14, 9)))
    print(f"200 unrelated: a lag without a warning in {np.mean(confident):.3f}")


def _against_scipy(rng):
    t, (first, second) = np.arange(2048), Filtered().draw(rng, 2048)
    table = cross_spectrum((t, first), (t, second), edges=_EDGES)
    return scipy_misses(table, first, second, 256)


def _gapped(rng):
    """The lag's miss as a share of it, then each quantity's miss in its errors."""
    source, noise = Filtered(), 0.005
    t, values = in_blocks(rng, 2048), source.draw(rng, 2048)
    pair = [(t, y[t] + rng.normal(0, noise, t.size), noise) for y in values]
    table = cross_spectrum(*pair, edges=_EDGES)
    psd, coherence, _ = source.expected(table)
    truths = {"lag": source.lag(table["frequency"]), "psd_first": psd}
    truths["coherence"] = coherence
    misses = [
        (table[name] - row) / table[f"{name}_error"] for name, row in truths.items()
    ]
    return (
        table["lag"] / truths["lag"] - 1,
        *misses,
        bool(table.meta["warning"]) + 0 * psd,
    )


def cross_spectra(report):
    """Simulated red noise whose lag falls with frequency, in six octaves."""
    misses = np.abs(each(_against_scipy, zip(generators(20, 14, 10))))
    print(
        "20 even draws, psd, psd, csd, phase and coherence within one error of "
        f"SciPy's: {(misses < 1).mean(axis=(0, 2)).round(2)}, and two: "
        f"{(misses < 2).mean(axis=(0, 2)).round(2)}",
        flush=True,
    )
    share, *misses, warned = np.swapaxes(
        each(_gapped, zip(generators(150, 14, 11))), 0, 1
    )
    print(
        f"150 draws with half the samples lost: the lag's relative bias "
        f"{share.mean(axis=0).round(3)} +- {(share.std(axis=0) / 150**0.5).round(3)}; "
        f"errors that cover lag, psd and coherence "
        f"{(np.abs(misses) < 1).mean(axis=(1, 2)).round(2)}; warned {warned.mean():.2f}"
    )


def lag_scaling(report):
    """The cost for two series, each with so many samples and half its steps lost."""
    rng = next(generators(1, 14, 12))
    for count in 100, 1000, 3000, 10_000, 100_000:
        walk = rng.normal(size=2 * count + 3).cumsum()
        pair = []
        for shift in 3, 0:
            t = np.sort(rng.choice(2 * count, count, replace=False))
            pair.append((t, walk[t + shift] + rng.normal(size=count), 1.0))
        edges = np.geomspace(0.01, 0.16, 5)
        for name, call in {
            "time_lag": partial(time_lag, *pair),
            "cross_spectrum, 4 bands": partial(cross_spectrum, *pair, edges=edges),
        }.items():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AccuracyWarning)
                result = measure(call)
            lag = result.value.lag if name == "time_lag" else result.value["lag"][-1]
            report.add(f"2 x {count}", name, result, note=f"lag {lag:.2f} of 3")
