"""`cross_spectrum` against SciPy, and against spectra that are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import AccuracyWarning, cross_spectrum
from tests.echoes import Filtered, in_blocks, scipy_misses, walk_pair

EDGES = np.geomspace(1 / 32, 0.5, 5)


def test_even_sampling_agrees_with_scipy(rng):
    t, (first, second) = np.arange(1024), Filtered().draw(rng, 1024)
    table = cross_spectrum((t, first), (t, second), edges=EDGES)
    misses = np.abs(scipy_misses(table, first, second, 128))
    assert (misses < 1).mean() > 0.75
    assert misses.max() < 2.5
    # Bendat and Piersol's errors, for so many independent modes.
    modes, coherence = np.diff(EDGES) * 1024, table["coherence"]
    assert_allclose(
        table["psd_first_error"] / table["psd_first"], modes**-0.5, rtol=0.3
    )
    expected = np.sqrt((1 - coherence) / (2 * coherence * modes))
    assert_allclose(table["phase_error"], expected, rtol=0.3)
    expected = np.sqrt(2 * coherence / modes) * (1 - coherence)
    assert_allclose(table["coherence_error"], expected, rtol=0.35)


@pytest.mark.filterwarnings("ignore::astropy_nufft.AccuracyWarning")
@pytest.mark.parametrize("count", [3, pytest.param(80, marks=pytest.mark.slow)])
def test_a_varying_lag_is_unbiased_with_half_the_samples_lost(rng, count):
    source, misses, errors = Filtered(), [], []
    for _ in range(count):
        t, values = in_blocks(rng, 1024), source.draw(rng, 1024)
        table = cross_spectrum(*[(t, y[t]) for y in values], edges=EDGES[:-1])
        misses.append(table["lag"] - source.lag(table["frequency"]))
        errors.append(table["lag_error"])
    assert (np.abs(np.mean(misses, 0)) < 3.5 * np.mean(errors, 0) / count**0.5).all()


def test_only_the_stated_noise_is_taken_off(rng):
    t, source = np.arange(800) / 4, rng.normal(size=800)
    pair = [(t, source + rng.normal(size=800)) for _ in range(2)]
    # White noise has the one-sided density 2 variance step.
    for dy, psd, coherence in (None, 1, 0.25), (1, 0.5, 1):
        row = cross_spectrum(*[(*one, dy) for one in pair], edges=[0.2, 2])[0]
        assert abs(row["psd_second"] - psd) < 3.5 * row["psd_second_error"] < 0.3
        assert abs(row["csd"] - 0.5) < 3.5 * row["csd_error"] < 0.3
        assert abs(row["coherence"] - coherence) < 3.5 * row["coherence_error"] < 0.7
    with pytest.warns(AccuracyWarning, match="scatter less than dy"):
        cross_spectrum(*[(*one, 2) for one in pair], edges=[0.2, 2])


def test_series_need_no_times_in_common(rng):
    values = Filtered(coherence=1, slope=3).draw(rng, 4000)
    times = [np.sort(rng.choice(np.arange(i, 4000, 2), 400, False)) for i in (0, 1)]
    pair = [(t, y[t] + rng.normal(0, 1e-3, 400), 1e-3) for t, y in zip(times, values)]
    table = cross_spectrum(*pair, edges=[0.004, 0.008, 0.016])
    misses = table["lag"] - Filtered().lag(table["frequency"])
    assert (np.abs(misses) < 4 * table["lag_error"]).all()
    assert (table["lag_error"] < 1).all()


def test_bunched_exposures_leave_the_default_bands_alone(rng):
    pair = walk_pair(rng, 1)
    bunched = [
        (np.add.outer(t, [0, 1e-4, 2e-4]).ravel(), rng.normal(np.repeat(y, 3), dy), dy)
        for t, y, dy in pair
    ]
    tops = [cross_spectrum(*one)["frequency_high"][-1] for one in (pair, bunched)]
    assert_allclose(tops, 0.25, rtol=0.4)


def test_a_line_warns(rng):
    t = np.arange(300.0)
    pair = [(t, np.sin(0.6 * np.pi * t + i) + rng.normal(size=300)) for i in (0, 1)]
    with pytest.warns(
        AccuracyWarning, match=r"narrow line near the frequency 0.(3|299)"
    ):
        table = cross_spectrum(*pair)
    assert "narrow line" in table.meta["warning"]


def test_a_band_beside_a_cliff_warns(rng):
    t, is_low = np.arange(400), np.fft.rfftfreq(400) < 0.1
    modes = np.fft.rfft(rng.normal(size=(2, 400))) * np.where(is_low, 1, 1e-3)
    with pytest.warns(AccuracyWarning, match="swamped"):
        cross_spectrum(*[(t, y) for y in np.fft.irfft(modes)], edges=[0.05, 0.1, 0.2])


def test_a_phase_that_wraps_warns(rng):
    t, walk = np.arange(400), rng.normal(size=406).cumsum()
    pair = [(t, y + rng.normal(0, 0.3, 400), 0.3) for y in (walk[6:], walk[:400])]
    with pytest.warns(AccuracyWarning, match="pass pi"):
        table = cross_spectrum(*pair, edges=[0.03, 0.06, 0.1, 0.12])
    assert_allclose(table["lag"][-1], 6 - 1 / table["frequency"][-1], atol=0.5)


def test_a_start_from_a_stretch_reaches_the_same_fit(rng, monkeypatch):
    t, values = np.arange(1024), Filtered().draw(rng, 1024)
    pair = [(t, y) for y in values]
    direct = cross_spectrum(*pair, edges=EDGES[:-1])
    monkeypatch.setattr("astropy_nufft._model.pairs.cross._LONG", 2000)
    staged = cross_spectrum(*pair, edges=EDGES[:-1])
    for name in "psd_first", "lag":
        assert (staged[name] != direct[name]).any()
        assert (abs(staged[name] - direct[name]) < 0.3 * direct[f"{name}_error"]).all()
