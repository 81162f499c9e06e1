"""The continuum, the detection limit and the model's error, on simulated noise."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose
from scipy.ndimage import uniform_filter1d

from astropy_nufft import ToeplitzPeriodogram, fourier_spectrum
from tests.simulate import nightly
from tests.stochastic import SAMPLINGS, PowerLaw, one_site, seasons, solar_like


@pytest.mark.parametrize("slope", [1.3, 2, 3])
def test_power_laws_are_recovered_within_their_interval(slope):
    errors, covered = [], []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        t = seasons(rng)
        law = PowerLaw(np.ptp(t), 2, slope, 2**16)
        y = law.draw(rng, t) + rng.normal(0, 0.05, t.size)
        frequency = np.geomspace(3, t.size / 2, 20) / np.ptp(t)
        frequency = frequency[law.psd(frequency) > 0.005 * np.ptp(t) / t.size]
        table = ToeplitzPeriodogram(t, y, 0.05, bandwidth=0.4).continuum(frequency)
        true = law.psd(frequency)
        errors.extend(np.log10(table["psd"] / true))
        covered.extend((table["psd_low"] < true) & (true < table["psd_high"]))
    assert np.sqrt(np.mean(np.square(errors))) < 0.15
    assert 0.5 < np.mean(covered) < 0.85


def test_units_and_times_change_nothing():
    rng = np.random.default_rng(0)
    t = seasons(rng)
    y = PowerLaw(np.ptp(t), 4, 2).draw(rng, t) + rng.normal(0, 0.1, t.size)
    plain, start = ToeplitzPeriodogram(t, y, 0.1), Time("2020-01-01", scale="tdb")
    star = ToeplitzPeriodogram(start + t * u.d, (y + 15) * u.ABmag, 100 * u.mmag)
    table, expected = star.continuum(), plain.continuum()
    assert table.colnames == ["frequency", "psd", "psd_low", "psd_high"]
    assert_allclose(table["psd"].to_value(u.mag**2 * u.d), expected["psd"], rtol=1e-3)
    assert_allclose(table.meta["white_noise"].to_value(u.mag), 0.1, rtol=0.2)
    # White noise has a density of twice its variance, times the mean step.
    assert_allclose(expected.meta["white_psd"], 0.02 * np.ptp(t) / t.size, rtol=0.4)
    frequency = np.array([[0.01, 0.1]])
    limit = star.detection_limit((frequency / u.d).to(u.uHz)).to_value(u.mag)
    # The limit is that of a line in light, whose prior needs the unit.
    in_days = ToeplitzPeriodogram(t, y * u.mag, 0.1 * u.mag)
    assert_allclose(limit, in_days.detection_limit(frequency).value, rtol=1e-3)
    error = star.model_error(start + [100, 300] * u.d).to_value(u.mag)
    assert_allclose(error, plain.model_error([100, 300]), rtol=1e-3)


def test_bad_arguments_are_named():
    t = np.sort(np.random.default_rng(0).uniform(0, 10, 50))
    periodogram = ToeplitzPeriodogram(t, np.sin(t))
    with pytest.raises(ValueError, match="one dimension"):
        periodogram.continuum(np.ones((2, 2)))
    with pytest.raises(ValueError, match="between 0 and 1"):
        periodogram.detection_limit(1.0, 5)


def test_white_noise_has_no_continuum_and_the_textbook_limit():
    rng = np.random.default_rng(1)
    t = np.sort(rng.uniform(0, 100, 1500))
    periodogram = ToeplitzPeriodogram(t, rng.normal(0, 2, t.size), 2)
    table = periodogram.continuum()
    assert not table["psd"].any() and (table["psd_high"] > 0).all()
    share = periodogram.false_alarm_level(0.01)
    expected = np.sqrt(2 * share * periodogram.y.var())
    assert_allclose(periodogram.detection_limit([3.0, 20.0]), expected, rtol=0.05)
    assert_allclose(periodogram.model_error([0, 50]), 2 / np.sqrt(1500), rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_lines_above_the_limit_are_found_in_red_noise_and_no_others(sampling):
    times, top = SAMPLINGS[sampling]
    counts = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        t, true = times(rng), top * rng.uniform(0.1, 0.4)
        y = PowerLaw(np.ptp(t), 2, 1.8).draw(rng, t) + rng.normal(0, 0.1, t.size)
        limit = ToeplitzPeriodogram(t, y, 0.1, bandwidth=top).detection_limit(true)
        for factor in 0.3, 1.8:
            line = factor * limit * np.sin(2 * np.pi * true * t)
            peaks = ToeplitzPeriodogram(t, y + line, 0.1, bandwidth=top).peaks()
            is_true = abs(peaks["frequency"] - true) < 1 / np.ptp(t)
            counts.append((is_true.sum(), (~is_true).sum()))
    weak, strong = np.reshape(counts, (-1, 2, 2)).sum(axis=0)
    assert weak.sum() <= 1 and strong[0] >= 5 and strong[1] <= 1


def test_the_models_error_covers_the_signal_in_gaps_and_between_samples():
    scores = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        t = seasons(rng)
        both = np.r_[t, rng.uniform(t[0], t[-1], 200)]
        signal = PowerLaw(np.ptp(t), 6, 2).draw(rng, both) + np.sin(both) + both / 500
        y = rng.normal(signal[: t.size], 0.1)
        periodogram, new = ToeplitzPeriodogram(t, y, 0.1, bandwidth=0.4), both[t.size :]
        error = periodogram.model_error(new)
        scores.extend((periodogram.model(new) - signal[t.size :]) / error)
        assert error.max() > 3 * error.min()
    assert 0.6 < np.mean(np.abs(scores) < 1) < 0.76


@pytest.mark.parametrize(("period", "length"), [(100, 50), (37, 9), (4000, 4000)])
def test_white_noise_has_one_density_through_any_gaps(period, length):
    t = np.arange(4000.0)
    y, seen = np.random.default_rng(0).normal(size=t.size), t % period < length
    spectrum = fourier_spectrum(t[seen], y[seen], prior="adaptive")
    frequency = spectrum.frequency
    for low in np.arange(5) / 10:
        band = (frequency > low) & (frequency < low + 0.1)
        assert_allclose(spectrum.psd[band].mean(), 2, rtol=0.2)


@pytest.mark.parametrize(
    ("count", "drift"),
    [(500, 1.1), (3000, 0.97), pytest.param(1500, 1.02, marks=pytest.mark.slow)],
)
def test_red_power_stays_below_the_nyquist_frequency(count, drift):
    rng = np.random.default_rng(1)
    frequency = np.arange(1, int(0.27 * count)) / count
    modes = np.exp(2j * np.pi * rng.random(frequency.size))
    modes *= np.sqrt(rng.exponential(size=frequency.size) / frequency / count)

    def signal(t):
        return (np.exp(2j * np.pi * np.outer(t, frequency)) @ modes).real

    t = count * (drift ** (np.arange(count) / count) - 1) / (drift - 1)
    y = signal(t) + rng.normal(0, 0.01, count)
    periodogram = ToeplitzPeriodogram(t, y, 0.01)
    assert periodogram.peaks()["frequency"].value.max(initial=0) < 0.28
    spectrum = periodogram.spectrum()
    found = spectrum.psd[abs(spectrum.frequency - 0.14) < 0.06].sum() / spectrum.width
    true = (abs(modes[abs(frequency - 0.14) < 0.06]) ** 2).sum() / 2
    assert_allclose(found, true, rtol=0.1)
    middle = (t[1:] + t[:-1]) / 2
    straight = np.std(np.interp(middle, t, y) - signal(middle))
    assert np.std(periodogram.model(middle) - signal(middle)) < straight


@pytest.mark.slow
def test_solar_like_modes_lose_their_daily_aliases_and_are_not_lines():
    rng = np.random.default_rng(0)
    t, centres = np.arange(0, 100, 1 / 144), np.array([20.0, 24.6, 29.2])
    y = solar_like(rng, t, centres, 1.5) + rng.normal(0, 0.5, t.size)
    seen = one_site(rng, t)
    periodogram = ToeplitzPeriodogram(t[seen], y[seen])
    assert len(periodogram.peaks()) <= 1
    spectrum, frequency = periodogram.spectrum(), np.fft.rfftfreq(t.size, t[1])
    ours = np.interp(frequency, spectrum.frequency, spectrum.psd)
    whole = 2 * t[1] * abs(np.fft.rfft(y)) ** 2 / t.size
    ours, whole = uniform_filter1d([ours, whole], 30)
    error = np.log10(ours / whole)[abs(frequency - 24.6) < 7]
    assert np.sqrt(np.mean(error**2)) < 0.25
    psd = periodogram.continuum(np.r_[centres, centres + 1])["psd"]
    assert psd[:3].min() > 10 * psd[3:].max()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_red_giants_aliases_do_not_grow_to_cancel_each_other(seed):
    rng = np.random.default_rng(seed)
    clock = np.arange(3000) * 0.020434
    y = solar_like(rng, clock, np.arange(4, 8, 0.4), 10) + rng.normal(size=clock.size)
    t = clock + 0.002 * np.sin(clock / 60 + seed)
    seen = rng.random(t.size) > 0.03
    peaks = ToeplitzPeriodogram(t[seen], y[seen]).peaks()
    highest = 2 * abs(np.fft.rfft(y, 8 * t.size)).max() / t.size
    assert peaks["amplitude"].value.max(initial=0) < 1.3 * highest
    assert peaks["frequency"].value.max(initial=0) < 9


@pytest.mark.parametrize("count", [30, 90, 3000])
@pytest.mark.parametrize("size", [30, 1e3, 1e7])
@pytest.mark.parametrize("degree", [1, 2])
def test_a_drift_of_any_size_hides_no_line(count, size, degree):
    rng = np.random.default_rng(1)
    t = np.sort(rng.uniform(0, 1000, count))
    y = 4 * np.sin(2 * np.pi * t / 23) + size * (t / 1000) ** degree
    peaks = ToeplitzPeriodogram(t, rng.normal(y, 1), 1).peaks()
    assert_allclose(peaks["period"], [23], rtol=0.01)
    assert abs(peaks["amplitude"][0] - 4) < 3.5 * np.sqrt(2 / count)


def test_groups_keep_their_offsets_out_of_the_continuum():
    rng = np.random.default_rng(2)
    t = nightly(rng, 40, 8, 6)
    groups = t > 45
    y = rng.normal(50 * groups, 1)
    assert not ToeplitzPeriodogram(t, y, groups=groups).continuum()["psd"].any()


def test_samples_that_only_fix_their_offsets_rule_out_no_line():
    periodogram = ToeplitzPeriodogram([0, 1.3, 2], [1, 5, 2], groups=[0, 1, 2])
    assert np.isfinite(periodogram.continuum()["psd_high"]).all()
    assert periodogram.detection_limit(0.4) > 100
