import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import uniform_filter1d

from astropy_nufft import ToeplitzPeriodogram
from astropy_nufft._kernels.folding import best_folds
from tests import catalogues, periodic, transits
from tests.elements import batman_curve
from tests.transits import trapezoid

SECTOR = np.arange(0, 25, 1 / 144)
SECTOR = SECTOR[(SECTOR < 10) | (SECTOR > 11.5)]


def rows_of(rng, y, threshold=0.01):
    y = 1 + y + rng.normal(0, 5e-4, SECTOR.size)
    star = ToeplitzPeriodogram(SECTOR * u.day, y * u.ct, 5e-4 * u.ct)
    return star.periods(threshold=threshold)


@pytest.mark.parametrize("sign", [1, -1])
def test_fast_folding_finds_a_train_of_events(sign):
    events = np.zeros((1000, 2), np.float32)
    events[:, 1] = 1
    events[np.rint(7 + 61.4 * np.arange(17)).astype(int), 0] = 2 * sign
    out, work = np.empty((40, 3)), np.empty((2, 4000), np.float32)
    best_folds(events.ravel(), 40, 1.5, 5.0, work, out)
    gain, period, first = out[out[:, 0].argmax()]
    assert_allclose([period, first], [61.4, 7], atol=0.05)
    # Some events fall a bin off the fold's path.
    assert 0.5 * 17 * 4 < gain + 5 * (sign < 0) <= 17 * 4


def test_two_transits_give_their_period(rng):
    (row,) = rows_of(rng, -0.003 * trapezoid(SECTOR, 11.38, 7, 0.09))
    assert_allclose(row["period"].value, 11.38, atol=0.015)
    assert row["shape"] == "eclipses"
    assert abs((row["epoch"].value - 6) % 11.38 - 1) < 3.5 * row["epoch_error"].value


def test_one_transit_has_no_period(rng):
    assert len(rows_of(rng, -0.003 * trapezoid(SECTOR, 100, 7, 0.1))) == 0


def test_a_transit_that_may_lie_in_the_gap_leaves_both_periods_open(rng):
    (row,) = rows_of(rng, -0.003 * trapezoid(SECTOR, 15, 3.2, 0.12))
    assert_allclose(sorted([row["period"].value, row["rival"].value]), [7.5, 15], 0.01)
    assert min(row["probability"], row["rival_probability"]) > 0.1


def test_planets_near_a_resonance_on_a_spotted_star(rng):
    y = 4e-3 * periodic.spots(rng, SECTOR / 5.2, 5)
    y -= 0.0012 * trapezoid(SECTOR, 2.3, 1, 0.09)
    y -= 0.002 * trapezoid(SECTOR, 4.66, 2.2, 0.11)
    table = rows_of(rng, y)
    assert table["shape"][0] == "wave"
    planets = np.sort(table["period"][table["shape"] == "eclipses"].value)
    assert_allclose(planets, [2.3, 4.66], rtol=2e-3)


def test_the_fold_of_a_deep_transit_has_its_round_floor(rng):
    flux = batman_curve(SECTOR, 2.9, 1, 0.12, 8, 0.2, [0.4, 0.2])[0]
    y = (flux + rng.normal(0, 3e-4, flux.size)) * u.ct
    fold = ToeplitzPeriodogram(SECTOR * u.day, y).fold()
    miss = (fold["value"] - fold["model"]).value
    assert miss[fold["model"] < 0.995 * u.ct].std() < 5e-4


@pytest.mark.parametrize("turns", [1, 4 / 3])
def test_a_transit_in_step_with_the_rotation_is_listed(rng, turns):
    y = 4e-3 * np.sin(2 * np.pi * SECTOR / 2.7 / turns)
    table = rows_of(rng, y - 0.002 * trapezoid(SECTOR, 2.7, 1, 0.1))
    assert_allclose(table["period"][table["shape"] == "eclipses"].value, [2.7], 1e-3)


@pytest.mark.parametrize(("depth", "ingress"), [(0.005, 0.5), (0.06, 0.1)])
def test_a_shallow_or_flat_dip_is_no_pair_of_eclipses(rng, depth, ingress):
    row = rows_of(rng, -depth * trapezoid(SECTOR, 2.7, 1, 0.12, ingress))[0]
    assert_allclose(row["period"].value, 2.7, rtol=1e-3)
    assert row["probability"] > 0.9


@pytest.mark.parametrize("height", [0.002, 0.01])
def test_the_dips_beside_a_flattened_peak_are_no_transit(rng, height):
    y = height * trapezoid(SECTOR, 3.6, 1, 0.12)
    table = rows_of(rng, y - uniform_filter1d(y, 70))
    assert "eclipses" not in table["shape"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astropy_nufft.AccuracyWarning")
def test_real_hosts(data_dir, rng):
    """Astropy's box search has a listed planet at its highest peak for 40."""
    right = significant = shuffled = 0
    for catalogue, curve in catalogues.population(data_dir, "planets_tess"):
        if (is_due := catalogue["n_transits"] >= 2).any():
            t, y, _ = catalogues.arrays_of(curve)
            row = transits.our_search(t, y)[0]
            is_right = transits.is_listed(
                row["period"].value, catalogue["period"][is_due]
            )
            right += is_right
            significant += is_right and row["false_alarm_probability"] <= 0.01
            shuffled += len(transits.our_search(t, rng.permutation(y), 0.01))
    assert right >= 39
    assert significant >= 36
    assert shuffled <= 1


@pytest.mark.slow
def test_the_three_planets_of_k2_136(data_dir):
    """Mann et al. (2018)."""
    stars = catalogues.population(data_dir, "hyades_k2")
    (curve,) = (curve for row, curve in stars if "247589423" in row["id"][0])
    table = catalogues.periodogram_of(curve).eclipses()
    assert_allclose(np.sort(table["period"].value), [7.9753, 17.3071, 25.575], 1e-3)


def test_irregular_dips_have_no_period(rng):
    t, listed = np.arange(0, 27, 1 / 48), 0
    for _ in range(4):
        middle = rng.uniform(0, 27, 8)
        width, depth = np.exp(rng.normal([[-2.6], [-1.4]], 0.4, (2, 8)))
        y = np.exp(-(((t[:, None] - middle) / width) ** 2) / 2) @ depth
        star = ToeplitzPeriodogram(*periodic.in_mag(t, rng.normal(y, 0.01), 0.01))
        listed += len(star.periods())
    assert listed == 0


@pytest.mark.parametrize("change", ["depth", "time"])
def test_transits_that_each_differ_are_one_planet(rng, change):
    t, period = np.arange(0, 100, 1 / 48), 2.83
    cycle = np.rint((t - 1) / period).astype(int)
    late = 0.03 * np.sin(2 * np.pi * cycle / 5.3) * (change == "time")
    depth = 0.012 * (1 + rng.uniform(-0.7, 0.7, 40)[cycle] * (change == "depth"))
    y = 1 - depth * trapezoid(t - late, period, 1, 0.13) + rng.normal(0, 3e-4, t.size)
    table = ToeplitzPeriodogram(t * u.day, y * u.one, 3e-4).periods()
    assert_allclose(table["period"].value, [period], rtol=1e-3)
