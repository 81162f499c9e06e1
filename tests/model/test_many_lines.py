"""Hundreds of lines, which are solved in parts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import AccuracyWarning, ToeplitzPeriodogram
from astropy_nufft._kernels.phase import TwoDouble
from astropy_nufft._kernels.sums import FrequencyGrid, LineTransform, SumTable
from astropy_nufft._model.inputs.couplings import Couplings
from astropy_nufft._model.propose import picking
from tests.simulate import many_lines


@pytest.mark.parametrize("count", [3, 3000])
def test_sums_at_many_lines(rng, count):
    t, values = rng.uniform(-0.5, 0.5, (2, 900))
    frequency = np.r_[0.3, rng.uniform(0, 400, count), 90_000.3]
    amplitude = rng.normal(size=(frequency.size, 2)) @ [1, 1j]
    transform, waves = (
        LineTransform(TwoDouble.of(t)),
        np.exp(2j * np.pi * np.outer(t, frequency)),
    )
    assert bool(transform._split(frequency)) == (count > 3)
    assert_allclose(
        transform.synthesise(frequency, amplitude), (waves @ amplitude).real, atol=1e-9
    )
    sums = np.array([values, 2 * np.pi * t * values]) @ waves.conj()
    assert_allclose(transform.analyse(frequency, values, True), sums, atol=1e-8)


def test_lines_in_different_parts_hardly_interact(rng):
    t = np.linspace(-0.5, 0.5, 9000)
    t = t[t * 700 % 1 < 0.8]
    window = SumTable(
        FrequencyGrid(TwoDouble.of(t), 16_000), np.full(t.size, 1 / t.size)
    )
    frequency = rng.uniform(1, 8000, 90)
    parts = Couplings(abs(window(np.arange(48_000) / 3)) ** 2, 3).parts(frequency)
    assert len(parts) > 1
    assert sorted(np.concatenate(parts)) == list(range(90))
    waves = np.exp(2j * np.pi * np.outer(frequency, t))
    products = np.maximum(abs(waves @ waves.T), abs(waves @ waves.conj().T)) / t.size
    assert products[~np.eye(90, dtype=bool)].max() > 0.1
    for part in parts:
        products[np.ix_(part, part)] = 0
    assert products.max() < 0.045


def test_hundreds_of_lines_are_found_and_measured(rng):
    t, y, frequency, amplitude = many_lines(rng, 400, 20_000)
    periodogram = ToeplitzPeriodogram(t, y, 1.0)
    table = periodogram.peaks()
    assert len(periodogram._curve.solution().fit.lines.parts) > 5
    assert len(table) <= 401
    rows = table[abs(table["frequency"][:, None] - frequency).argmin(axis=0)]
    for name, true in ("frequency", frequency), ("amplitude", amplitude):
        miss = (rows[name] - true) / rows[f"{name}_error"]
        assert 0.85 < np.sqrt(np.mean(miss**2)) < 1.15


def test_a_bound_on_the_lines_is_reported_and_can_be_lifted(rng, monkeypatch):
    monkeypatch.setattr(picking, "MOST", 40)
    t, true = (
        np.sort(rng.uniform(0, 100, 3000)),
        rng.permutation(55) / 2 + rng.uniform(1, 1.2, 55),
    )
    y = np.cos(2 * np.pi * (np.outer(t, true) + rng.random(55))) @ 0.97 ** np.arange(55)
    periodogram = ToeplitzPeriodogram(t, rng.normal(y, 0.01), bandwidth=35)
    with pytest.warns(AccuracyWarning, match="limit of 40 lines"):
        periodogram.autopower(maximum_frequency=35)
    assert len(periodogram.peaks(max_peaks=80)) == 55


def test_faint_lines_are_listed_whatever_was_called_before(rng):
    t, y, *_ = many_lines(rng, 150, 8000)
    y += 300 * np.cos(7 * t)
    periodogram = ToeplitzPeriodogram(t, y)
    periodogram.autopower()
    table = periodogram.peaks()
    assert len(table) == 151
    assert (table["frequency"] == ToeplitzPeriodogram(t, y).peaks()["frequency"]).all()
