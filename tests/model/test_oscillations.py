"""Solar-like oscillations. Published values are the SYD pipeline's."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram, batch_search
from astropy_nufft._cli import main
from astropy_nufft._kernels.phase import TwoDouble
from astropy_nufft._model.inputs.sampling import Sampling
from astropy_nufft._model.oscillations.power import Window
from tests import oscillators
from tests.oscillators import SHORT_CADENCE, kepler_stars, one_site, oscillator


def measured(star, *limits):
    (row,) = star.oscillations(*limits)
    return np.array([row[name].to_value(u.uHz) for name in row.colnames[:4]])


@pytest.fixture(scope="module")
def giant():
    return oscillator(np.random.default_rng(3), 120)


def test_the_mixing_is_the_periodograms_expectation(rng):
    """For a band of unit density, whose autocovariance is a difference of sincs."""
    t = np.sort(rng.uniform(-0.5, 0.5, 60))
    sampling = Sampling(TwoDouble.of(t), np.zeros(60, int), np.full(60, -1))
    lags = t[:, None] - t
    covariance = 2 * (30 * np.sinc(60 * lags) - 20 * np.sinc(40 * lags))
    waves = np.exp(2j * np.pi * np.outer(np.linspace(10, 50, 401), t)) / 60
    power = np.einsum("fi,ij,fj->f", waves, covariance, waves.conj()).real
    mixing = Window(sampling, np.ones(60), 60, 60).mixing(
        np.array([10.0, 20, 30, 50]), np.array([20.0, 30])
    )
    expected = [part.mean() for part in np.split(power, [100, 200])]
    assert_allclose(mixing[:, 0], expected, rtol=0.03)


@pytest.mark.parametrize(
    ("numax", "options"),
    [
        (120, {}),
        (145, {"keep": one_site}),
        (2000, {"days": 15, "step": SHORT_CADENCE, "noise": 20}),
    ],
)
def test_simulated_stars(rng, numax, options):
    star, delta_nu = oscillator(rng, numax, **options)
    found = measured(star)
    assert np.all(np.abs(found[::2] - [numax, delta_nu]) < 4 * found[1::2])
    assert np.all(found[1::2] < [0.04 * numax, 0.015 * delta_nu])


def test_modes_above_the_nyquist_frequency():
    star, delta_nu = oscillator(np.random.default_rng(310), 310, days=300)
    for limits in (), (285 * u.uHz, 450 * u.uHz):
        assert_allclose(measured(star, *limits)[::2], [310, delta_nu], rtol=0.05)


@pytest.mark.parametrize("per_day", [1, 86400])
def test_times_with_no_unit(giant, per_day):
    star, delta_nu = giant
    (row,) = ToeplitzPeriodogram(star.t.value * per_day, star.y.value).oscillations()
    found = np.array([row["numax"], row["delta_nu"]]) * per_day / oscillators.MICROHERTZ
    assert_allclose(found, [120, delta_nu], rtol=0.04)


def test_too_short_a_series_and_a_constant_one(giant):
    t, y = giant[0].t, giant[0].y
    with pytest.raises(ValueError, match="Give a longer series"):
        ToeplitzPeriodogram(t[:100], y[:100]).oscillations()
    assert not len(ToeplitzPeriodogram(t, 0 * y).oscillations())


@pytest.mark.parametrize("kind", ["granulation", "rotator", "delta Scuti"])
def test_other_stars_get_no_row(kind):
    stars = (oscillators.impostor(np.random.default_rng(i), kind) for i in range(6))
    assert not sum(len(star.oscillations()) for star in stars)


def test_the_echelle_diagram_has_a_ridge(giant):
    pyplot = pytest.importorskip("matplotlib.figure")
    star, delta_nu = giant

    def contrast(*given):
        ax = star.plot_echelle(*given, ax=pyplot.Figure().add_subplot())
        ridge = np.asarray(ax.collections[0].get_array()).mean(axis=0)
        return ridge.max() - np.median(ridge)

    assert contrast() > 1.4 * contrast(1.13 * delta_nu * u.uHz)


def test_the_command_and_the_batch(giant, tmp_path, capsys):
    star, delta_nu = giant
    Table({"time": star.t, "flux": star.y}).write(path := tmp_path / "giant.csv")
    picture = tmp_path / "page.svg"
    assert main([str(path), "--oscillations", "--format=csv", f"--plot={picture}"]) == 0
    (row,) = Table.read(capsys.readouterr().out, format="ascii.csv")
    assert_allclose([row["numax"], row["delta_nu"]], [120, delta_nu], rtol=0.04)
    assert "Echelle" in picture.read_text()
    table = batch_search([path, (star.t, 0 * star.y)], "oscillations", jobs=1)
    assert_allclose(table["numax"].to_value(u.uHz), [row["numax"], np.nan])


def kepler(t, y):
    """The giants' values are in ppm, which is often left out of their unit."""
    return ToeplitzPeriodogram(t * u.day, y * u.one)


def test_keplers_giants_from_space_and_from_one_site(data_dir):
    spacings = []
    for row, t, y in kepler_stars(data_dir, "giants"):
        whole, kept = measured(kepler(t, y)), one_site(t)
        assert_allclose(whole[0], row["numax"], rtol=0.03)
        assert_allclose(whole[2], row["dnu"], rtol=0.01)
        site = measured(kepler(t[kept], y[kept]))
        assert_allclose(site[0], row["numax"], rtol=0.05)
        spacings.append(site[2] / row["dnu"])
    assert np.isnan(spacings).sum() <= 1
    assert np.nanmax(np.abs(np.subtract(spacings, 1))) < 0.02


def test_keplers_dwarfs(data_dir):
    count = 0
    for row, t, y in kepler_stars(data_dir, "dwarfs"):
        for found in kepler(t, y).oscillations():
            for ours, theirs in ("numax", "numax"), ("delta_nu", "dnu"):
                error = np.hypot(found[f"{ours}_error"].value, row[f"{theirs}_err"])
                assert abs(found[ours].value - row[theirs]) < 2 * error
            count += 1
    assert count >= 2


@pytest.mark.slow
def test_the_sun(data_dir):
    y = np.load(data_dir / "8_stochastic/golf_60s.npy").astype(float)
    kept = np.flatnonzero(np.isfinite(y))
    numax, _, delta_nu, _ = measured(
        ToeplitzPeriodogram(kept * u.min, y[kept] * u.m / u.s)
    )
    assert 3000 < numax < 3400 and abs(delta_nu - 135) < 1
