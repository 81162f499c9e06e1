"""Simulated signals that change, and the steady ones that resemble them."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram
from astropy_nufft._model import prior
from astropy_nufft._model.components.expansion import Expansion
from astropy_nufft._model.components.steady import Steady
from tests.periodic import in_mag, orbit, survey_times
from tests.steered import close_pair


def star(rng, t, y, noise):
    return ToeplitzPeriodogram(*in_mag(t, rng.normal(y, noise), noise))


@pytest.mark.parametrize(
    ("curve", "form"), [(prior.HARMONICS, []), (prior.PRECESSING, [0.3, -0.4, 0.02])]
)
def test_derivatives_are_those_of_finite_differences(rng, curve, form):
    t = np.sort(rng.uniform(0, 50, 60))
    setting = star(rng, t, 0 * t, 1)._curve.solution().setting
    first = Steady.start(setting, curve, [11.3, 0.2, 0.8, *form])
    first = replace(first, drift=Expansion(np.zeros(12), np.zeros(6), 4))

    def moved(change):
        core, drift, harmonics = np.split(
            first.parameters + change, [first.core.size, first.core.size + 12]
        )
        return replace(
            first,
            core=core,
            drift=first.drift._replace(sizes=drift),
            harmonics=first.harmonics._replace(sizes=harmonics),
        )

    start = rng.normal(0, 0.1, first.parameters.size)
    start[: first.core.size] = 0
    rows = np.empty((start.size, t.size))
    values = moved(start).fill(setting.times, setting.band, rows)
    assert_allclose(values, moved(start).values, atol=1e-12)
    for row, step in zip(rows, 1e-6 * np.eye(start.size)):
        slope = (moved(start + step).values - moved(start - step).values) / 2e-6
        assert_allclose(row, slope, atol=1e-5)


def test_a_period_that_falls_by_a_fifth_is_one_signal(rng):
    t = survey_times(rng, 1200, 25_000)
    turns = (t + np.maximum(t - 16_000, 0) ** 2 / 72_000) / 270
    y = 2 * np.sin(2 * np.pi * turns) + 0.4 * np.sin(4 * np.pi * turns)
    mira = star(rng, t, y, 0.3)
    table, even = mira.periods(), np.linspace(t[0], t[-1], 500)
    mean = np.polyfit(even, np.interp(even, t, turns), 1)[0]
    assert_allclose(table["frequency"].value, [mean], rtol=1e-3)
    assert not table.meta["n_jumps"] and not mira.peaks()["steady"].any()
    assert np.std(mira.model(mira.t).value - y) < 0.1


def test_a_shape_that_changes_is_one_signal(rng):
    t = np.arange(0, 25, 1 / 40)
    ratio = 0.5 + 0.08 * np.sin(t / 4)
    wave = np.exp(2j * np.pi * t / 0.57)
    table = star(rng, t, -0.3 * (wave / (1 - ratio * wave)).imag, 0.004).peaks()
    order = table["frequency"].value * 0.57
    assert_allclose(order, np.rint(order), atol=0.01)
    assert len(set(np.rint(order))) == len(table) > 4


def test_close_pairs_are_no_drift(rng):
    for apart in 0.25, 0.35, 0.45:
        t, y, frequency, amplitude = close_pair(rng, apart)
        table = ToeplitzPeriodogram(t, y, 0.01).peaks(None, 10)[:2]
        assert_allclose(table["frequency"], frequency, atol=apart / 90)
        assert_allclose(table["amplitude"], amplitude, atol=0.2)


def test_a_wandering_signal_has_no_alias_beside_it(rng):
    for period in 2.24, 3.1:
        t = survey_times(rng, 700)
        knots = np.arange(0, 1100, 30)
        size = np.interp(t, knots, rng.normal(size=(knots.size, 2)) @ [1, 1j])
        y = 0.05 * (size * np.exp(2j * np.pi * t / period)).real
        table = star(rng, t, y, 0.005).periods()
        assert_allclose(table["period"].value, [period], rtol=0.03)


def test_observers_at_two_longitudes_make_no_second_mode(rng):
    t, is_east = survey_times(rng, 2000, 20_000), rng.random(2000) < 0.4
    t = t + 0.45 * is_east
    phase = 2 * np.pi * t / 10.73 + 6 * (t / 20_000) ** 2
    y = (0.4 * np.sin(phase) + 0.1 * np.sin(2 * phase)) * (1 - 0.3 * is_east)
    cepheid = star(rng, t, y, 0.08)
    assert_allclose(cepheid.periods()["period"].value, [10.73], rtol=1e-3)
    assert_allclose(cepheid.peaks()["frequency"].value * 10.73, [1, 2], rtol=1e-3)


def test_an_orbit_that_precesses_is_one_planet(rng):
    t = np.sort(rng.uniform(0, 3000, 200))
    omega = 1 - 2 * np.pi * t / 2500
    y = 80 * orbit(t / 30.2 - omega / (2 * np.pi), 0.27, omega)
    speed = u.m / u.s
    table = ToeplitzPeriodogram(t * u.day, rng.normal(y, 2) * speed, 2 * speed).orbits()
    assert_allclose(table["period"].value, [30.2], rtol=1e-4)
    assert_allclose(table["eccentricity"], [0.27], atol=0.02)
    assert_allclose(table["semi_amplitude"].value, [80], atol=1)


@pytest.mark.slow
def test_side_peaks_of_high_harmonics_have_no_row(rng):
    t = np.arange(0, 54, 1 / 48)
    swing = np.sin(2 * np.pi * t / 19 + [[0], [1]])
    phase, order = 2 * np.pi * t / 0.587 + 0.3 * swing[1], np.arange(1, 8)[:, None]
    sizes = 0.5 * 0.55**order * (1 + 0.25 * swing[0]) ** (0.5 + order / 2)
    y = -(sizes * np.sin(order * phase)).sum(axis=0)
    assert_allclose(star(rng, t, y, 0.002).periods()["period"].value, [0.587], 1e-3)
