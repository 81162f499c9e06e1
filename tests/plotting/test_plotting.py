import io
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose, assert_array_equal

from astropy_nufft import (
    ToeplitzPeriodogram,
    ToeplitzPeriodogramMultiband,
    fourier_spectrum,
)
from astropy_nufft._interface import figures
from astropy_nufft._interface.periodogram import star_of
from astropy_nufft._plotting.curves import draw_curve
from astropy_nufft._plotting.page import draw_page
from tests.periodic import sparse_bands

Figure = pytest.importorskip("matplotlib.figure").Figure

RNG = np.random.default_rng(1)
X = np.arange(32) + RNG.uniform(-0.2, 0.2, 32)
Y = 10 + 3 * np.cos(2 * np.pi * X / 4)
NIGHTS = np.sort((np.arange(30)[:, None] + RNG.uniform(0, 0.3, (30, 6))).ravel())
NOISE = RNG.normal(0, 0.02, NIGHTS.size)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def summit(line):
    x, y = line.get_data()
    return x[np.argmax(y)], np.max(y)


def panel(figure, title):
    return next(ax for ax in figure.axes if ax.get_title("left").startswith(title))


def page(periodogram, title="", maximum=None):
    peaks = periodogram.peaks(None, maximum)
    star = star_of(periodogram)
    return draw_page(figures.page(star, peaks, star.limits(None, maximum), title))


@pytest.mark.parametrize(
    ("by", "place", "text"),
    [("frequency", 0.25, "Frequency (d⁻¹)"), ("period", 4, "Period (d)")],
)
def test_spectrum(ax, by, place, text):
    spectrum = fourier_spectrum(X * u.day, Y * u.ABmag, width=32 * u.day)
    assert spectrum.plot(ax, by=by, color="red", lw=2) is ax
    assert_allclose(summit(ax.lines[0]), (place, 3))
    assert (ax.get_xlabel(), ax.get_ylabel()) == (text, "Amplitude (mag)")
    assert ax.lines[0].get_color() == "red"
    assert not ax.yaxis_inverted()


def test_unpaired_mode_is_drawn(ax):
    fourier_spectrum(np.arange(8), [2, -2] * 4).plot(ax)
    assert_allclose(summit(ax.lines[0]), (0.5, 2))


def test_complex_batch_has_both_signs(ax):
    y = np.exp(2j * np.pi * np.outer([-0.25, 0.125], X))
    fourier_spectrum(X, y, width=32).plot(ax, kind="psd")
    assert_allclose([summit(line) for line in ax.lines], [(-0.25, 32), (0.125, 32)])
    assert ax.get_xlabel() == "Frequency"


def test_signal_in_magnitudes_stays_inverted(ax):
    t = Time(2459000, X, format="jd", scale="tdb")
    spectrum = fourier_spectrum(t, Y * u.mag, width=32 * u.day)
    for _ in range(2):
        assert spectrum.plot(ax, kind="image").yaxis_inverted()
    day = float(ax.get_xlabel().split()[3])
    x, y = ax.lines[0].get_data()
    assert_allclose(y, 10 + 3 * np.cos(2 * np.pi * (x + (day - 2459000)) / 4))


def test_images(ax):
    x, y = np.indices((8, 7)).reshape(2, -1).astype(float)
    values = 10 + 3 * np.cos(2 * np.pi * (x / 4 - y / 7))
    spectrum = fourier_spectrum((x * u.m, y * u.s), values * u.K)
    (image,) = spectrum.plot(ax).images
    expected = np.zeros((7, 8))
    expected[3 - 1, 4 + 2] = expected[3 + 1, 4 - 2] = 3
    assert_allclose(image.get_array().filled(0), expected, atol=1e-10)
    assert_allclose(image.get_extent(), (-4.5 / 8, 3.5 / 8, -0.5, 0.5))
    assert image.origin == "lower"
    assert ax.get_xlabel() == "Frequency 0 (m⁻¹)"
    assert image.colorbar.ax.get_ylabel() == "Amplitude (K)"

    image = spectrum.plot(ax, kind="image").images[-1]
    assert_allclose(image.get_array(), values.reshape(8, 7).T)
    assert_allclose(image.get_extent(), (-0.5, 7.5, -0.5, 6.5))


def test_what_cannot_be_drawn(ax):
    cube = fourier_spectrum(np.indices((3, 3, 3)).reshape(3, -1).T, np.arange(27))
    with pytest.raises(ValueError, match="slice"):
        cube.plot(ax)
    for options in {"by": "period"}, {"by": "time"}, {"kind": "power"}:
        with pytest.raises(ValueError, match=next(iter(options))):
            fourier_spectrum(X, Y + 1j).plot(ax, **options)


def test_periodogram_over_lomb_scargle(ax):
    t, y = NIGHTS * u.day, (np.sin(2 * np.pi * 3.3 * NIGHTS) + NOISE) * u.mag
    periodogram = ToeplitzPeriodogram(t, y, normalization="psd")
    periodogram.plot(ax, maximum_frequency=8 / u.day, lomb_scargle=True, label="$^$")
    frequency, power = periodogram.autopower(maximum_frequency=8 / u.day)
    plain = LombScargle(t, y, normalization="psd").power(frequency, method="slow")
    assert_array_equal(ax.lines[0].get_data(), (frequency.value, power.value))
    assert_allclose(ax.lines[1].get_ydata(), plain.value, atol=0.01 * plain.value.max())
    assert ax.get_ylabel() == "Power (mag²)"
    ax.figure.savefig(io.BytesIO())


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_long_curves_keep_peaks_and_regain_detail(ax, scale):
    x, y = np.arange(1.0, 1e6), np.random.default_rng(1).uniform(size=999_999)
    spikes = np.arange(1234, 900_000, 45_678)
    y[spikes] = 2
    ax.set_xscale(scale)
    line = draw_curve(ax, x, y)
    assert line.get_xdata().size < 10_000
    assert np.isin(x[spikes], line.get_xdata()).all()
    ax.set_xlim(500_000, 500_500)
    assert np.isin(np.arange(500_000, 500_500), line.get_xdata()).all()


def test_default_axes_are_pyplots():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    figure = pyplot.figure()
    try:
        assert fourier_spectrum(X, Y).plot().figure is figure
    finally:
        pyplot.close(figure)


def test_missing_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    for result in fourier_spectrum(X, Y), ToeplitzPeriodogram(X, Y):
        with pytest.raises(ImportError, match="pip install matplotlib"):
            result.plot()


def test_matplotlib_loads_lazily():
    code = (
        "import sys, astropy_nufft._plotting.page; print('matplotlib' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"False"


def test_page():
    def pulsation(t):
        return np.sin(2 * np.pi * 3.3 * t) + 0.3 * np.sin(2 * np.pi * 6.6 * t)

    groups = np.arange(NIGHTS.size) % 2
    other = 0.5 * np.sin(2 * np.pi * 4.71 * NIGHTS)
    y = 12 + pulsation(NIGHTS) + other + NOISE + 4 * (groups - 0.5)
    periodogram = ToeplitzPeriodogram(
        NIGHTS * u.day, y * u.mag, 0.02 * u.mag, groups=groups
    )
    title = r"$\nonsense{$ star_1"
    figure = page(periodogram, title, 20 / u.day)
    figure.savefig(io.BytesIO(), dpi=40)
    assert figure.get_suptitle() == title

    data, detail, folded = (panel(figure, name) for name in ("Data", "Det", "Fold"))
    assert all(ax.yaxis_inverted() for ax in (data, detail, folded))
    (samples,) = data.lines
    assert_allclose(samples.get_ydata(), 12 + pulsation(NIGHTS) + other, atol=0.1)
    t, model = detail.lines[-1].get_data()
    truth = 12 + pulsation(t) + 0.5 * np.sin(2 * np.pi * 4.71 * t)
    assert_allclose(model, truth, atol=0.05)
    assert folded.get_title("left").startswith("Folded on 0.3030")
    epoch = periodogram.periods(None, 20 / u.day)["epoch"][0].value
    for line in folded.lines:
        phase, values = line.get_data()
        assert_allclose(values, 12 + pulsation(epoch + phase / 3.3), atol=0.1)

    ours, plain, marks = panel(figure, "Spectrum").lines
    assert_allclose(summit(ours), (3.3, 1), atol=0.02)
    assert np.interp(2.3, *plain.get_data()) > 10 * np.interp(2.3, *ours.get_data())
    assert_allclose(marks.get_xdata(), [3.3, 4.71, 6.6], atol=0.002)
    window = panel(figure, "Sampling").lines[0].get_data()
    assert_allclose(np.interp(1, *window), np.sinc(0.3), atol=0.03)


def test_window_names_the_rhythms_of_the_sampling():
    rng = np.random.default_rng(2)
    nights = np.flatnonzero(np.arange(1500) % 365.25 < 150)
    t = np.sort(rng.choice(nights, 200, replace=False) + rng.uniform(0, 0.2, 200))
    dy = np.where(np.arange(t.size) % 70, 0.1, 0.001)
    star = ToeplitzPeriodogram(t * u.day, np.sin(t) + rng.normal(0, dy), dy)
    for maximum in 30 / u.day, 0.3 / u.day:
        ax = panel(page(star, maximum=maximum), "Sampling")
        assert [text.get_text() for text in ax.texts] == ["1 d", "1 yr"]
        # The transforms of a night's window of 0.2 d, and of a season's of 150 d.
        assert_allclose(ax.lines[1].get_ydata(), np.sinc([0.2, 150 / 365]), atol=0.06)
        assert ax.get_xlim()[1] < 10


def test_window_of_random_times_has_no_aliases():
    t = np.random.default_rng(2).uniform(0, 30, 1000)
    ax = panel(page(ToeplitzPeriodogram(t, np.sin(t) + np.resize(NOISE, 1000))), "Samp")
    assert [text.get_text() for text in ax.texts] == ["No strong aliases"]


def test_page_draws_a_slow_signal_whole():
    figure = page(ToeplitzPeriodogram(NIGHTS, np.sin(NIGHTS) + NOISE))
    t, model = panel(figure, "Data and").lines[-1].get_data()
    assert_allclose((t[0], t[-1]), NIGHTS[[0, -1]])
    assert_allclose(model, np.sin(t), atol=0.03)


def test_page_says_when_its_period_is_not_significant():
    figure = page(ToeplitzPeriodogram(NIGHTS, NOISE))
    figure.savefig(io.BytesIO(), dpi=40)
    assert panel(figure, "Folded on").get_title("left").endswith("not significant")
    figure = page(ToeplitzPeriodogram(NIGHTS, np.ones_like(NOISE)))
    figure.savefig(io.BytesIO(), dpi=40)
    assert "No period" in figure.axes[-1].texts[0].get_text()


def test_several_bands(ax):
    data = sparse_bands(np.random.default_rng(0), 1.83, 60)
    periodogram, top = ToeplitzPeriodogramMultiband(*data), 5 / u.day
    periodogram.plot(ax, maximum_frequency=top, lomb_scargle=True)
    assert_allclose(summit(ax.lines[0])[0], 1.83, atol=1e-3)
    folded = panel(page(periodogram, maximum=top), "Folded on 0.5464")
    models = {line.get_label(): np.ptp(line.get_ydata()) for line in folded.lines}
    assert_allclose(models["z"] / models["g"], 0.5, atol=0.05)


def test_page_is_not_flattened_by_a_flare():
    y = np.sin(NIGHTS) + NOISE
    y[50] = 100
    ax = panel(page(ToeplitzPeriodogram(NIGHTS, y)), "Data")
    ax.figure.savefig(io.BytesIO(), dpi=40)
    assert 1 < ax.get_ylim()[1] < 2
    assert_allclose(ax.lines[-1].get_xydata(), [(NIGHTS[50], ax.get_ylim()[1])])


def test_the_plot_shows_the_continuum_and_the_limit():
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 100, 1000))
    y = np.cumsum(rng.normal(size=t.size) * np.diff(t, prepend=0) ** 0.5)
    y += rng.normal(0, 0.1, t.size)
    periodogram = ToeplitzPeriodogram(t, y, 0.1, normalization="psd")
    ax = periodogram.plot(Figure().subplots(), maximum_frequency=3)
    curves = {c.get_label(): c.get_segments()[0].T for c in ax.collections}
    # A random walk of unit variance a day has a density of 1 / (2 pi**2 f**2).
    expected = 1 / (2 * np.pi**2 * 0.5**2) / 100 * t.size / 0.1**2 / 2
    assert np.interp(0.5, *curves["Continuum"]) == pytest.approx(expected, rel=0.35)
    limit = periodogram.detection_limit(0.5) ** 2 * t.size / 0.1**2 / 4
    assert np.interp(0.5, *curves["1% limit"]) == pytest.approx(limit, rel=0.2)
    assert not periodogram.plot(Figure().subplots(), levels=False).collections


def test_track_and_spectrogram(ax):
    y = (1 + NIGHTS / 100) * np.sin(2 * np.pi * 3.3 * NIGHTS) + NOISE
    periodogram = ToeplitzPeriodogram(NIGHTS * u.day, y * u.mmag)
    periodogram.plot_spectrogram(8 * u.day, ax, maximum_frequency=6 / u.day)
    amplitude = periodogram.spectrogram(8 * u.day, maximum_frequency=6 / u.day)[2]
    assert_allclose(ax.collections[0].get_array().filled(np.nan), amplitude.value.T)
    top, bottom = periodogram.plot_track(3.3 / u.day, 8 * u.day, ax.figure.subplots(2))
    t, sizes = top.lines[0].get_data()
    assert np.nanmax(abs(sizes - 1 - t / 100)) < 0.05
    assert (top.get_ylabel(), bottom.get_xlabel()) == ("Amplitude (mmag)", "Time (d)")


def test_a_spectrogram_by_period(ax):
    y = np.sin(2 * np.pi * 3.3 * NIGHTS) + NOISE
    periodogram = ToeplitzPeriodogram(NIGHTS * u.day, y)
    periodogram.plot_spectrogram(
        8 * u.day, ax, maximum_frequency=6 / u.day, by="period"
    )
    (mesh,) = ax.collections
    brightest = mesh.get_array().mean(axis=1).argmax()
    edges = mesh.get_coordinates()[brightest : brightest + 2, 0, 1]
    assert_allclose(edges.mean(), 1 / 3.3, rtol=0.01)
    assert ax.get_ylabel() == "Period (d)"


def test_an_o_minus_c_diagram_shortens_a_long_gap_and_has_its_curve(ax, rng):
    t = np.arange(0, 20, 0.02)
    t = np.r_[t, 300 + t]
    y = np.cos(2 * np.pi * t) + rng.normal(0, 0.02, t.size)
    ToeplitzPeriodogram(t * u.day, y * u.mag).plot_minima(ax=ax)
    points, curve = ax.lines[1].get_xdata(), ax.lines[-1].get_xdata()
    places = (ax.transData + ax.transAxes.inverted()).transform(
        np.c_[points, 0 * points]
    )
    assert points.size > 35 and np.diff(places[:, 0]).max() < 0.1
    assert_allclose(curve[[0, -1]], points[[0, -1]])


@pytest.mark.parametrize("chance", [1e-9, 0.5])
def test_a_mere_candidate_sets_no_scale_on_the_page(rng, chance):
    t = np.sort(rng.uniform(0, 100, 2000))
    y = np.cumsum(rng.normal(size=t.size)) + np.sin(2 * np.pi * 30 * t)
    periodogram = ToeplitzPeriodogram(t, y)
    peaks, star = periodogram.peaks(None, 40), star_of(periodogram)
    peaks["false_alarm_probability"] = chance
    figure = draw_page(figures.page(star, peaks, star.limits(None, 40), ""))
    has_detail = any("Detail" in ax.get_title("left") for ax in figure.axes)
    expected = (True, "linear") if chance < 0.01 else (False, "log")
    assert (has_detail, panel(figure, "Spectrum").get_xscale()) == expected


def test_page_marks_a_jump_and_takes_it_off():
    y = 0.1 * np.sin(NIGHTS) + NOISE
    ax = panel(page(ToeplitzPeriodogram(NIGHTS, y + 5 * (NIGHTS > 11.5))), "Data")
    (marks,) = (one for one in ax.collections if one.get_label().startswith("Jump"))
    assert_allclose([line[0, 0] for line in marks.get_segments()], [11.65], atol=0.1)
    for line in ax.lines:
        assert np.ptp(line.get_ydata()) < 0.4
