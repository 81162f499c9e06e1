"""The number of samples chooses how a search works, and never what it finds."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram
from astropy_nufft._kernels import rough
from astropy_nufft._model.propose import noise, paths, trials
from astropy_nufft._model.solve import columns, fitting, lines
from tests.periodic import binary, pulsator, spots
from tests.simulate import many_lines

SPAN = 80.0
#: The last size on the lower side of each choice. Those that count degrees of freedom
#: start with one fewer than the samples.
CHOICES = {
    "most rivals fitted": trials._FITTED // trials._MOST + 1,
    "fewest rivals fitted": trials._FITTED // (trials._FEWEST + 1) + 1,
    "lines hidden in white noise": paths._FEW,
    "fine structure": noise._ENOUGH,
    "tolerances": 1000,
    "window": columns.DENSE,
    "rough scan": rough._FEW_SAMPLES,
    "window among gaps": columns.DENSE_IF_GAPPED,
    "parts held": fitting.JOINT // 6,
}
SIZES = [30, 40_000 - 1, *CHOICES.values()]


def one_fewer(rng, t, y):
    """The periods of a star in magnitudes, with one sample dropped and with all."""
    kept = np.delete(np.arange(t.size), rng.integers(1, t.size - 1))
    return [
        ToeplitzPeriodogram(t[rows] * u.day, y[rows] * u.mag).periods(None, 5 / u.day)
        for rows in (kept, slice(None))
    ]


def assert_alike(tables, periods, rtol):
    fewer, whole = tables
    for table in tables:
        assert_allclose(table["period"].value[: len(periods)], periods, rtol=rtol)
    assert list(fewer["shape"]) == list(whole["shape"])
    assert (abs(fewer["period"] - whole["period"]) < whole["period_error"]).all()
    assert_allclose(fewer["period_error"], whole["period_error"], rtol=0.3)
    assert_allclose(fewer["peak_to_peak"], whole["peak_to_peak"], rtol=0.1)
    assert_allclose(fewer["probability"], whole["probability"], atol=0.1)


@pytest.mark.parametrize("size", SIZES)
def test_a_pulsator_by_night(size):
    rng = np.random.default_rng(size)
    t = np.sort(rng.integers(0, SPAN, size + 1) + rng.uniform(0, 0.35, size + 1))
    y = 15 + 0.3 * pulsator(t / 0.57) + rng.normal(0, 0.003 * size**0.5, t.size)
    assert_alike(one_fewer(rng, t, y), [0.57], 1e-3)


@pytest.mark.parametrize("size", [size for size in SIZES if size > 100])
def test_two_lines_in_red_noise(size):
    rng = np.random.default_rng(size)
    t = np.sort(rng.uniform(0, SPAN, size + 1))
    y = 0.02 * np.sin(2 * np.pi * t / 0.71) + 0.01 * np.sin(2 * np.pi * t / 0.31)
    y += np.cumsum(rng.normal(0, 0.002 * np.diff(t, prepend=0) ** 0.5))
    y += 12 + rng.normal(0, 0.0003 * size**0.5, t.size)
    assert_alike(one_fewer(rng, t, y), [0.71, 0.31], 1e-3)


@pytest.mark.parametrize("size", [size for size in SIZES if 300 < size < 10_000])
def test_a_binary_at_a_steady_cadence(size):
    rng = np.random.default_rng(size)
    t = np.linspace(0, SPAN, size + 1) + rng.normal(0, 1e-4, size + 1)
    y = 12 + binary(t / 3.17, 0.08, 0.5) + rng.normal(0, 0.005, t.size)
    assert_alike(one_fewer(rng, t, y), [3.17], 1e-3)


@pytest.mark.parametrize("size", [size for size in SIZES if 300 < size < 10_000])
def test_a_spotted_star_at_a_steady_cadence(size):
    rng = np.random.default_rng(size)
    t = np.linspace(0, SPAN, size + 1) + rng.normal(0, 1e-4, size + 1)
    y = 12 + 0.01 * (spots(rng, t / 3.0, 4) + rng.normal(0, 0.3, t.size))
    assert_alike(one_fewer(rng, t, y), [3.0], 0.05)


def test_lines_are_the_same_in_one_set_and_in_many(rng, monkeypatch):
    t, y, frequency, _ = many_lines(rng, lines.WHOLE + 10, 6000)
    parted = ToeplitzPeriodogram(t, y, 1.0)
    assert len(parted._curve.solution().fit.lines.parts) > 1
    monkeypatch.setattr(lines, "WHOLE", 2 * frequency.size)
    tables = parted.peaks(), ToeplitzPeriodogram(t, y, 1.0).peaks()
    for table in tables:
        table.sort("frequency")
        assert_allclose(table["frequency"], np.sort(frequency), atol=0.2 / np.ptp(t))
    for name in "frequency", "amplitude":
        miss = (tables[0][name] - tables[1][name]) / tables[1][f"{name}_error"]
        assert abs(miss).max() < 0.5
