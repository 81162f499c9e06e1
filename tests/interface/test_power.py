"""What `power` means, against LombScargle."""

import inspect
import pickle
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose, assert_array_equal

import astropy_nufft
from astropy_nufft import AccuracyWarning, ToeplitzPeriodogram
from tests.simulate import cosines, highest, jittered, nightly
from tests.swapped import share_that_passes

NORMALIZATIONS = ["standard", "model", "log", "psd"]


def assert_same_power(found, true, tolerance=1e-9):
    assert_allclose(found, true, rtol=0, atol=tolerance * true.max())


@pytest.mark.parametrize("normalization", NORMALIZATIONS)
@pytest.mark.parametrize("fit_mean", [True, False])
@pytest.mark.parametrize("center_data", [True, False])
@pytest.mark.parametrize("nterms", [1, 2, 3])
@pytest.mark.parametrize("is_even", [True, False])
def test_even_sampling_and_pure_noise_give_lomb_scargle(
    rng, normalization, fit_mean, center_data, nterms, is_even
):
    t = 0.5 * np.arange(100) if is_even else rng.uniform(0, 50, 100)
    dy = rng.uniform(0.5, 1, 100)
    y = 1 + rng.normal(0, dy) + is_even * 3 * np.sin(2.1 * t)
    frequency = np.linspace(0.0213, 0.9871, 97)
    arguments = t, y, dy, fit_mean, center_data, nterms, normalization
    true = LombScargle(*arguments).power(frequency, method="chi2")
    assert_same_power(ToeplitzPeriodogram(*arguments).power(frequency), true)


@pytest.mark.parametrize("nterms", [1, 2])
@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("normalization", ["standard", "psd"])
def test_the_exact_regime_gives_the_even_samples_periodogram(
    rng, nterms, center, normalization
):
    lines = {0: 2, 20: 1, 47: 0.5}
    t = jittered(rng, 200, 1.5)
    even, frequency = t.min() + np.arange(200) / 200, np.linspace(1.03, 99.3, 301)
    options = None, center, center, nterms, normalization
    true = LombScargle(even, cosines(even, lines), *options).power(
        frequency, method="chi2"
    )
    found = ToeplitzPeriodogram(t, cosines(t, lines), *options, width=1).power(
        frequency
    )
    assert_same_power(found, true, 1e-8)


@pytest.mark.parametrize("nterms", [1, 3])
@pytest.mark.parametrize("taper", [None, "hann"])
def test_gapped_sampling_gives_the_even_samples_periodogram(rng, nterms, taper):
    def signal(t):
        return 5 + np.cos(2 * np.pi * 7.31 * t) + 0.5 * np.sin(2 * np.pi * 3.17 * t)

    t = nightly(rng, 40, 10, 6)
    even, frequency = np.linspace(t[0], t[-1], 9000), np.linspace(0.5, 11, 3000)
    y = signal(even) - 5
    y = y * np.hanning(y.size) if taper else y
    true = LombScargle(even, y, nterms=nterms).power(frequency, method="chi2")
    noisy = signal(t) + rng.normal(0, 0.01, t.size)
    found = ToeplitzPeriodogram(t, noisy, nterms=nterms, taper=taper).power(frequency)
    assert_same_power(found, true, 0.01)


@pytest.mark.parametrize(
    "prior", ["flat", "adaptive", lambda f: 0.1 * np.exp(-((abs(f) - 7.3) ** 2) / 0.01)]
)
def test_a_line_keeps_its_height_under_each_prior(rng, prior):
    t = nightly(rng, 40, 10, 6)
    y = 20 + np.cos(2 * np.pi * 7.31 * t) + rng.normal(0, 0.05, t.size)
    frequency, power = ToeplitzPeriodogram(t, y, 0.05, prior=prior).autopower()
    assert abs(frequency[power.argmax()] - 7.31) < 0.005
    assert power.max() > 0.6


def test_a_line_too_weak_to_fit_still_shows(rng):
    t = np.sort(rng.uniform(0, 100, 400))
    y = 9 * np.cos(2 * np.pi * 1.3 * t) + rng.normal(size=400)
    periodogram = ToeplitzPeriodogram(t, y + 0.25 * np.cos(2 * np.pi * 4 * t), 1.0)
    assert len(periodogram.peaks()) == 1
    plain = LombScargle(
        t, y - 9 * np.cos(2 * np.pi * 1.3 * t) + 0.25 * np.cos(2 * np.pi * 4 * t), 1.0
    )
    assert_allclose(periodogram.power(4.0, "psd"), plain.power(4.0, "psd"), rtol=0.15)


def test_it_has_every_member_of_lomb_scargle(rng):
    arguments = rng.random(20), rng.random(20)
    theirs, ours = LombScargle(*arguments), ToeplitzPeriodogram(*arguments)
    assert ours.available_methods == theirs.available_methods
    for name in (name for name in dir(theirs) if not name.startswith("_")):
        member = getattr(ours, name)
        if callable(member):
            expected = inspect.signature(getattr(theirs, name)).parameters
            assert list(inspect.signature(member).parameters) == list(expected)


@pytest.mark.slow
def test_astropys_own_tests_pass_with_this_class_swapped_in(tmp_path):
    files = "test_lombscargle.py", "test_statistics.py"
    names = "LombScargle", "ToeplitzPeriodogram"
    assert share_that_passes(tmp_path, "lombscargle", files, *names) >= 0.95


def test_the_example_in_lomb_scargles_docstring():
    rng = np.random.default_rng(42)
    t = 100 * rng.random(100)
    y = np.sin(2 * np.pi * t) + rng.standard_normal(100)
    frequency, power = ToeplitzPeriodogram(t, y).autopower()
    assert abs(frequency[power.argmax()] - 1) < 0.005


def test_results_do_not_depend_on_earlier_calls(rng):
    t = nightly(rng, 30, 6, 6)
    y = np.sin(2 * np.pi * 3.3 * t) + rng.normal(0, 0.2, t.size)
    fresh, used = ToeplitzPeriodogram(t, y), ToeplitzPeriodogram(t, y)
    used.peaks(), used.spectrum(), used.autopower(maximum_frequency=40)
    for other in (used, pickle.loads(pickle.dumps(used))):
        assert_array_equal(other.autopower(), fresh.autopower())
        assert_array_equal(
            other.peaks()["frequency_error"], fresh.peaks()["frequency_error"]
        )


def test_a_narrowed_range_does_not_rescale_the_psd(rng):
    t = nightly(rng, 30, 10, 6)
    y = np.sin(2 * np.pi * 3.3 * t) + rng.normal(0, 0.2, t.size)
    periodogram = ToeplitzPeriodogram(t, y, normalization="psd")
    frequency, power = periodogram.autopower(maximum_frequency=30)
    part = (frequency > 3) & (frequency < 4)
    assert_same_power(periodogram.power(frequency[part]), power[part], 1e-3)


def test_a_log_spaced_grid_of_tiny_frequencies(rng):
    t, y = rng.uniform(0, 3e8, 200) * u.s, rng.normal(size=200)
    frequency = np.geomspace(1e-8, 1e-6, 500) * u.Hz
    true = LombScargle(t, y).power(frequency, method="slow")
    assert_same_power(ToeplitzPeriodogram(t, y).power(frequency).value, true.value)


def test_twelve_harmonics(rng):
    t, orders = np.sort(rng.uniform(0, 50, 500)), np.arange(1, 13)
    y = np.sin(2 * np.pi * 0.71 * np.outer(t, orders)) @ (1 / orders) + rng.normal(
        0, 0.02, 500
    )
    periodogram = ToeplitzPeriodogram(t, y, nterms=12)
    frequency, power = periodogram.autopower(samples_per_peak=20, maximum_frequency=2)
    assert abs(frequency[power.argmax()] - 0.71) < 0.001
    assert 0.9 < power.max() <= 1
    assert list(periodogram.peaks()["combination"]) == [
        "",
        *(f"{n}f1" for n in orders[1:]),
    ]


@pytest.mark.parametrize("normalization", NORMALIZATIONS)
@pytest.mark.parametrize("nterms", [1, 3])
@pytest.mark.parametrize("kind", ["even", "gapped", "cluster", "three", "repeated"])
@pytest.mark.parametrize("is_constant", [True, False])
def test_power_is_finite_and_never_negative(
    rng, normalization, nterms, kind, is_constant
):
    t = {
        "even": np.arange(40.0),
        "gapped": np.delete(np.arange(60.0), np.s_[10:30]),
        "cluster": np.r_[rng.uniform(0, 1e-6, 39), 100],
        "three": np.array([0, 1, 3.3]),
        "repeated": np.repeat(rng.uniform(0, 20, 10), 4),
    }[kind]
    y = np.full(t.size, 0.1) if is_constant else np.sin(t) + rng.normal(0, 0.1, t.size)
    periodogram = ToeplitzPeriodogram(t, y, nterms=nterms, normalization=normalization)
    power = np.r_[
        periodogram.power([0, 1e-12, 0.25, 0.5, 1, 1.5]), periodogram.autopower()[1]
    ]
    assert np.isfinite(power).all() and (power >= 0).all()
    assert power.any() != is_constant
    assert np.isfinite(periodogram.spectrum().psd).all()
    assert len(periodogram.peaks()) <= 2 * (not is_constant)


def test_a_true_grid_has_no_mirror_peaks(rng):
    for t in (np.arange(300.0), np.delete(np.arange(400.0), np.s_[100:200])):
        y = np.sin(2 * np.pi * 0.123 * t) + rng.normal(0, 0.1, t.size)
        periodogram = ToeplitzPeriodogram(t, y)
        frequency, power = periodogram.autopower()
        assert abs(highest(frequency, power, 1)[0] - 0.123) < 1e-3
        assert power[frequency > 0.5].max() < 0.01
        assert_allclose(periodogram.peaks(0, 1)["alias"], 0.877, atol=1e-3)


def test_a_band_too_wide_to_fit_warns_and_gives_lomb_scargle(rng):
    t = rng.uniform(0, 1000, 50)
    y, frequency = np.sin(t), 1e5 + np.arange(5) / 1000
    with pytest.warns(AccuracyWarning, match="Aliases were not removed"):
        power = ToeplitzPeriodogram(t, y).power(frequency)
    assert_same_power(power, LombScargle(t, y).power(frequency, method="slow"), 1e-5)


def test_window(rng):
    t, dy, frequency = (
        rng.uniform(0, 9, 50),
        rng.uniform(1, 2, 50),
        np.linspace(0, 4, 12),
    )
    true = np.abs(np.exp(2j * np.pi * np.outer(frequency, t)) @ dy**-2) / np.sum(dy**-2)
    found = ToeplitzPeriodogram(t, t, dy).window(frequency.reshape(3, 4))
    assert_allclose(found, true.reshape(3, 4) ** 2, atol=1e-13)


@pytest.mark.parametrize("jitter", [0.3, 30])
def test_a_small_script_is_spared_the_slow_imports(jitter):
    script = f"""
import sys, numpy as np, astropy_nufft
rng = np.random.default_rng(0)
t = np.arange(200) + rng.uniform(0, {jitter}, 200)
y = np.sin(t) + rng.normal(size=200)
astropy_nufft.ToeplitzPeriodogram(t, y).autopower()
print(*sys.modules)
"""
    for _ in range(2):  # Compiling may import anything.
        loaded = subprocess.check_output([sys.executable, "-c", script], text=True)
    slow = {
        "scipy.fft",
        "scipy.special",
        "matplotlib",
        "astropy_nufft._reading",
        "bs4",
        "tqdm",
    }
    assert not slow & set(loaded.split())


@pytest.mark.parametrize("before", ["pass", "gc.disable()", "gc.freeze()"])
def test_the_import_leaves_the_garbage_collector_as_it_was(before):
    script = f"""
import gc
{before}
state = gc.isenabled(), gc.get_freeze_count() > 0
import astropy_nufft
assert state == (gc.isenabled(), gc.get_freeze_count() > 0)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_names_that_load_on_first_use_are_listed_like_the_rest():
    public = [name for name in dir(astropy_nufft) if not name.startswith("_")]
    assert public == astropy_nufft.__all__
    assert all(hasattr(astropy_nufft, name) for name in public)
    assert not hasattr(astropy_nufft, "LombScargle")


@pytest.mark.parametrize("size", [100, 3000])
@pytest.mark.parametrize("exponent", [-200, -130, 130, 200])
def test_extreme_scales_work_or_are_refused(rng, exponent, size):
    t = rng.uniform(0, 30, size)
    y, scale = rng.normal(np.sin(7 * t), 0.1), 2.0 ** round(3.32 * exponent)
    if abs(exponent) > 130:
        with pytest.raises(ValueError, match=r"y varies by .* another unit"):
            ToeplitzPeriodogram(t, y * scale)
        with pytest.raises(ValueError, match="dy is too large or small to square"):
            ToeplitzPeriodogram(t, y, 2.0 ** (2.4 * exponent))
    else:
        fits = (ToeplitzPeriodogram(t, y * s, 0.1 * s).spectrum() for s in (scale, 1))
        found, true = (fit.coefficients for fit in fits)
        assert_allclose(found / scale, true, atol=1e-9)
        power = ToeplitzPeriodogram(t, y * scale, 0.1 * scale).autopower()[1]
        assert_allclose(power, ToeplitzPeriodogram(t, y, 0.1).autopower()[1], atol=1e-9)


@pytest.mark.parametrize(
    "method", ["false_alarm_probability", "false_alarm_level", "distribution"]
)
def test_statistics_of_a_psd_need_errors(rng, method):
    t, y = rng.uniform(0, 30, (2, 50))
    with pytest.warns(AccuracyWarning, match="no dy.*meaningless.*Give dy") as caught:
        getattr(ToeplitzPeriodogram(t, y, normalization="psd"), method)(0.5)
    assert caught[0].filename == __file__
    # Any warning would fail these.
    getattr(ToeplitzPeriodogram(t, y, 9.0, normalization="psd"), method)(0.5)
    getattr(ToeplitzPeriodogram(t, y), method)(0.5)


def test_bootstrap_of_a_psd_needs_no_errors(rng):
    periodogram = ToeplitzPeriodogram(*rng.uniform(0, 30, (2, 50)), normalization="psd")
    options = {"n_bootstraps": 5, "random_seed": 0}
    assert periodogram.false_alarm_probability(0, "bootstrap", method_kwds=options) == 1
