import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose

from astropy_nufft import (
    ToeplitzPeriodogram,
    ToeplitzPeriodogramMultiband,
    read_light_curve,
)
from astropy_nufft._model.prior import ECLIPSES
from tests import elements, periodic
from tests.elements import batman_curve, misses


@pytest.mark.parametrize(("radius", "impact"), [(0.1, 0), (0.1, 0.95), (0.6, 0.3)])
def test_the_curve_is_batmans(radius, impact):
    limb = 0.6 * np.array([0.65, 0.35])
    _, depth, duration = batman_curve(np.zeros(1), 1, 0, radius, 300, impact, limb)
    x = np.linspace(-1, 1, 201) * duration / 2
    flux = batman_curve(x, 1, 0, radius, 300, impact, limb)[0]
    form = np.zeros(9)
    form[:4] = np.log(radius), np.log(duration / 2), (impact / (1 + radius)) ** 2, 0.6
    assert_allclose(ECLIPSES(x, form)[0], (flux - 1) / depth, atol=2e-4)
    magnitudes = -2.5 * np.log10(flux)
    found = ECLIPSES(x, form, magnitudes.max())[0]
    assert_allclose(found, -magnitudes / magnitudes.max(), atol=2e-4)


@pytest.mark.parametrize("exposure", [0, 1 / 48])
def test_a_transit_on_a_spotted_star(rng, exposure):
    star, truth = elements.simulated_transit(rng, 1e-4, exposure)
    (row,) = star.eclipses()
    miss, error = misses(row, truth).T
    assert (np.abs(miss) < 3.5 * error).all()
    assert (
        np.abs(miss[2:]) < 0.05 * np.array([truth["depth"], truth["duration"]])
    ).all()
    assert row["depth"].unit == u.ct
    assert np.isnan(row["secondary_phase"])
    assert abs(row["secondary_depth"]) < 3.5 * row["secondary_depth_error"]
    assert abs(row["n_events"] - 26 / truth["period"]) < 1.5


@pytest.mark.parametrize("second", [0.5, 0.37])
def test_a_binary_in_a_survey(rng, second):
    t = periodic.survey_times(rng, 600, 500)

    def curve(turns):
        return periodic.binary(turns, 0.1, 0.4, second=second)

    y = (14 + curve((t - 0.4) / 2.31) + rng.normal(0, 0.01, t.size)) * u.mag
    star = ToeplitzPeriodogram(Time(59000 + t, format="mjd"), y, 0.01 * u.mag)
    (row,) = star.eclipses(None, 3 / u.day)
    depths = [row["depth"].value, row["secondary_depth"].value]
    assert_allclose(depths, curve(np.array([0, second])), rtol=0.04)
    shares = [row["depth_fraction"], row["secondary_depth_fraction"]]
    assert_allclose(shares, 1 - 10 ** (-0.4 * curve(np.array([0, second]))), rtol=0.04)
    assert_allclose(row["duration"].value, 0.231, rtol=0.05)
    assert_allclose(row["secondary_phase"], second, atol=0.002)
    late = (row["epoch"].mjd - 59000.4 + 1) % 2.31 - 1
    assert abs(late) < 3.5 * row["epoch_error"].value < 0.002


@pytest.mark.parametrize(
    ("level", "scale", "unit", "share"),
    [(1, 5e4, u.ct, 0.02), (0, 100, u.percent, 0.02), (0, 5e4, u.ct, np.nan)],
)
def test_a_depth_is_a_share_of_the_light_where_that_is_known(
    rng, level, scale, unit, share
):
    t = np.arange(0, 12, 0.005)
    y = level - 0.02 * trapezoid(t / 2.3 - 0.4, 0.06, 0.1) + rng.normal(0, 5e-4, t.size)
    (row,) = ToeplitzPeriodogram(t * u.day, scale * y * unit).eclipses()
    assert_allclose(row["depth_fraction"], share, rtol=0.04)


def test_bands_share_one_eclipse(rng):
    t, band = periodic.survey_times(rng, 400, 400), np.arange(400) % 2
    y = 15 + band + periodic.binary(t / 1.37, 0.15, 0.3) + rng.normal(0, 0.01, t.size)
    star = ToeplitzPeriodogramMultiband(t * u.day, y * u.mag, band)
    (row,) = star.eclipses(None, 3 / u.day)
    assert_allclose(row["depth"].value, periodic.binary(0.0, 0.15, 0.3), rtol=0.04)


def test_a_faint_secondary_is_measured_with_its_transit(rng):
    t = np.arange(0, 27, 1 / 144)
    flux, depth, _ = batman_curve(t, 2.9, 1, 0.12, 8, 0.2, [0.4, 0.2])
    hidden = 1 - batman_curve(t, 2.9, 2.45, 0.12, 8, 0.2, [0, 0])[0]
    y = flux - 5e-4 * hidden / 0.12**2 + rng.normal(0, 3e-4, t.size)
    (row,) = ToeplitzPeriodogram(t * u.day, y * u.ct).eclipses()
    assert_allclose(row["depth"].value, depth, rtol=0.02)
    assert_allclose(row["secondary_depth"].value, 5e-4, rtol=0.25)
    assert_allclose(row["secondary_phase"], 0.5, atol=0.005)


def test_a_wave_has_no_eclipses_and_velocities_are_refused(rng):
    t = periodic.survey_times(rng, 200) * u.day
    y = periodic.pulsator(t.value / 0.57) + rng.normal(0, 0.02, t.size)
    star = ToeplitzPeriodogram(t, y * u.mag)
    assert list(star.periods(None, 3 / u.day)["shape"]) == ["wave"]
    assert len(star.eclipses(None, 3 / u.day)) == 0
    for method in "eclipses", "minima":
        with pytest.raises(ValueError, match=r"those of light.*use orbits"):
            getattr(ToeplitzPeriodogram(t, y * u.km / u.s), method)()


@pytest.mark.slow
def test_errors_cover_in_red_noise(rng):
    pairs = []
    for _ in range(60):
        star, truth = elements.simulated_transit(rng)
        pairs.append(misses(elements.row_at(star.eclipses(), truth["period"]), truth))
    assert_allclose(np.divide(*np.transpose(pairs)).std(axis=1), 1, atol=0.3)


@pytest.mark.slow
def test_hat_p_7(data_dir):
    """Against the samples at mid-transit, and those around the occultation."""
    curve = read_light_curve(next(data_dir.glob("*/kplr010666592*")))
    (row,) = ToeplitzPeriodogram.from_timeseries(curve).eclipses()
    phase = ((curve["time"] - row["epoch"]) / (2.204737 * u.day)).to_value("") + 0.25
    flux = curve["value"]

    def lost(middle, inside):
        away = np.abs(phase % 1 - 0.25 - middle)
        return flux[(away > 0.04) & (away < 0.08)].mean() - flux[away < inside].mean()

    assert_allclose(row["depth"], lost(0, 0.004), rtol=0.01)
    assert_allclose(row["secondary_depth"], lost(0.5, 0.03), rtol=0.25)
    assert_allclose(row["secondary_phase"], 0.5, atol=0.01)


def trapezoid(turns, width, ingress):
    away = np.abs((turns + 0.5) % 1 - 0.5)
    return np.clip((width / 2 - away) / (ingress * width), 0, 1)


@pytest.mark.parametrize("seed", range(4))
def test_a_long_total_eclipse_has_its_depth_and_no_outliers(seed):
    rng = np.random.default_rng(seed)
    t = periodic.survey_times(rng, 400)
    flux = 1 - 0.28 * trapezoid(t / 5.3, 0.12, 0.08) + rng.normal(0, 0.005, t.size)
    flux -= 0.05 * trapezoid(t / 5.3 - 0.5, 0.12, 0.08)
    (row,) = table = ToeplitzPeriodogram(t * u.day, flux * u.one).eclipses()
    assert_allclose(row["period"].value, 5.3, rtol=1e-4)
    assert_allclose(row["depth"], 0.28, atol=0.01)
    assert table.meta["n_outliers"] <= 1


@pytest.mark.parametrize(("phase", "width"), [(0.27, 0.03), (0.42, 0.08), (0.7, 0.05)])
def test_a_second_eclipse_has_its_own_depth_width_and_phase(rng, phase, width):
    t = periodic.survey_times(rng, 600)
    flux = 1 - 0.45 * trapezoid(t / 4.1, 0.05, 0.45) + rng.normal(0, 0.005, t.size)
    flux -= 0.3 * trapezoid(t / 4.1 - phase, width, 0.45)
    (row,) = table = ToeplitzPeriodogram(t * u.day, flux * u.one).eclipses()
    assert_allclose(row["period"].value, 4.1, rtol=1e-4)
    assert_allclose([row["depth"], row["secondary_depth"]], [0.45, 0.3], atol=0.02)
    assert_allclose(row["secondary_phase"], phase, atol=0.002)
    assert table.meta["n_outliers"] <= 1
