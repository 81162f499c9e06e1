from itertools import product

import finufft
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from astropy_nufft._kernels import direct
from astropy_nufft._kernels.nudft import Nudft
from astropy_nufft._kernels.phase import TwoDouble, cos_sin, to_turns
from astropy_nufft._kernels.products import products
from astropy_nufft._kernels.rough import highest_maxima, rough_power
from astropy_nufft._kernels.sums import FrequencyGrid, SumTable
from tests.simulate import complex_normal, design

# Small shapes take direct sums, and large ones gridding.
SHAPES = [(1,), (2,), (7,), (8,), (600,), (3001,), (4, 5), (40, 27), (5, 4, 5, 4)]


def relative(found, true):
    return np.linalg.norm(found - true) / np.linalg.norm(true)


@pytest.mark.parametrize("shape", SHAPES)
def test_both_directions_match_the_dense_matrix(shape):
    rng = np.random.default_rng(0)
    x = rng.uniform(-0.5, 0.5, (300, len(shape)))
    x[:2] = [[-0.5], [0.5]]
    transform, matrix = Nudft(TwoDouble.of(x.T), shape), design(x, shape)
    c, y = complex_normal(rng, (3, *shape)), complex_normal(rng, (3, 300))
    values = c.reshape(3, -1) @ matrix.T
    assert relative(transform.forward(c), values) < 4e-15
    assert relative(transform.forward(c, real=True), values.real) < 4e-15
    for data in (y, y.real):
        found = transform.adjoint(data).reshape(3, -1)
        assert relative(found, data @ matrix.conj()) < 4e-15


@pytest.mark.parametrize("seed", range(12))
def test_adjointness(seed):
    rng = np.random.default_rng(seed)
    ndim = 1 + seed % 3
    shape = tuple(rng.integers(1, [3000, 90, 30][ndim - 1], ndim))
    count = rng.integers(1, 2000)
    transform = Nudft(TwoDouble.of(rng.uniform(-0.5, 0.5, (ndim, count))), shape)
    c, y = complex_normal(rng, (1, *shape)), complex_normal(rng, (1, count))
    left, right = np.vdot(y, transform.forward(c)), np.vdot(transform.adjoint(y), c)
    assert abs(left - right) < 1e-14 * np.linalg.norm(c) * np.linalg.norm(y)


def test_three_dimensional_gridding_matches_finufft():
    rng = np.random.default_rng(1)
    x, y = rng.uniform(-0.5, 0.5, (3, 5000)), complex_normal(rng, 5000)
    true = finufft.nufft3d1(
        *(2 * np.pi * x), y, (30, 33, 24), eps=1e-12, isign=-1, nthreads=1
    )
    assert (
        relative(Nudft(TwoDouble.of(x), (30, 33, 24)).adjoint(y[None])[0], true) < 1e-11
    )


def test_cos_sin_is_good_to_rounding():
    for phase in np.random.default_rng(2).uniform(-3, 3, 200):
        with mpmath.workdps(30):
            true = float(mpmath.cospi(2 * phase)), float(mpmath.sinpi(2 * phase))
        assert_allclose(cos_sin(phase), true, rtol=0, atol=3e-16)


def test_phases_of_a_billion_turns_keep_every_digit():
    x = TwoDouble(np.array([[2460000.123, 2461234.9]]), np.array([[1e-11, -2e-11]]))
    reduced = to_turns(x, TwoDouble.of(np.array([2459000.5])), np.array([0.7]))
    found = direct.synthesise(np.array([400_001.0]), reduced, np.ones((1, 1)))[0]
    with mpmath.workdps(50):
        exact = [
            (mpmath.mpf(a) + b - 2459000.5) / 0.7 for a, b in zip(x.high[0], x.low[0])
        ]
        true = [float(mpmath.cospi(2 * 400_001 * u)) for u in exact]
    assert_allclose(found, true, rtol=0, atol=1e-15)


@pytest.mark.parametrize("groups", [1, 3])
@pytest.mark.parametrize("count", [0, 1, 5])
def test_design_rows_are_what_a_fit_of_the_basis_leaves(groups, count):
    rng = np.random.default_rng(4)
    t, scale = rng.uniform(-0.5, 0.5, 77), rng.uniform(0.5, 2, 77)
    frequency, direction = rng.uniform(0, 9, count), complex_normal(rng, count)
    basis = np.linalg.qr(rng.normal(size=(77, groups)))[0].T.copy()
    waves = np.exp(2j * np.pi * np.outer(frequency, t))
    slopes = (2 * np.pi * direction[:, None] * t * waves).real
    true = np.vstack([waves.real, waves.imag, slopes]) * scale
    true = true @ (np.eye(77) - basis.T @ basis)
    for given, blocks in (direction, 3), (None, 2):
        found = direct.design(frequency, TwoDouble.of(t), given, scale, basis)
        assert_allclose(found, true[: blocks * count], rtol=0, atol=1e-13)


@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_tabulated_sums_and_their_derivatives(derivative):
    rng = np.random.default_rng(3)
    t, values = rng.uniform(-5, 5, 400), rng.normal(size=400)
    frequency = np.r_[0, 30, -30, rng.uniform(-30, 30, 50)]
    terms = values * (-2j * np.pi * t) ** derivative
    true = np.exp(-2j * np.pi * np.outer(frequency, t)) @ terms
    table = SumTable(FrequencyGrid(TwoDouble.of(t), 30), values)
    assert relative(table(frequency, derivative), true) < 1e-12 * 100**derivative
    with pytest.raises(ValueError, match="outside"):
        table(np.array([40.0]))


@pytest.mark.parametrize(
    "size, count",
    [
        *product([3, 100, 700], [1, 4, 99, 100, 340, 5000]),
        *product([9000], [1, 4, 99, 100, 300]),
        (40, 50_000),
    ],
)
@pytest.mark.parametrize("scale", [1, 1e-30])
def test_rough_power(size, count, scale):
    rng = np.random.default_rng(size)
    x, y = rng.uniform(-0.5, 0.5, size), rng.normal(0, scale, size)
    true = np.abs(np.exp(2j * np.pi * np.outer(np.arange(count + 1), x)) @ y) ** 2
    found = rough_power(TwoDouble.of(x), count)(y)
    assert np.abs(found - true).max() < 1e-4 * true.max()


@pytest.mark.parametrize("least, count", [(0.0, 1), (0.0, 50), (6.0, 50), (99.0, 3)])
def test_highest_maxima_against_scipy(rng, least, count):
    power, places = rng.exponential(size=5000), np.empty(count, np.int64)
    peaks = signal.find_peaks(power, least)[0]
    highest_maxima(power, least, places)
    assert set(places) - {0} == set(peaks[np.argsort(-power[peaks])[:count]])


def test_products_of_lines_against_their_columns(rng):
    t, weights = rng.uniform(-0.5, 0.5, 200), rng.random(200)
    table, tau = SumTable(FrequencyGrid(TwoDouble.of(t), 60), weights), 2 * np.pi * t
    left, right = rng.uniform(0, 30, 7), rng.uniform(0, 30, 4)
    direction = np.exp(2j * np.pi * rng.random(7))
    waves, others = (np.exp(1j * np.outer(f, tau)) for f in (left, right))
    rows = np.vstack([waves.real, waves.imag, (direction[:, None] * tau * waves).real])
    true = rows * weights @ np.vstack([others.real, others.imag]).T
    assert relative(products(table, left, direction, right), true) < 1e-10
    assert relative(products(table, left, None, right), true[:14]) < 1e-12
    whole = rows * weights @ rows.T
    assert relative(products(table, left, direction, None), whole) < 1e-8
    with pytest.raises(ValueError, match="outside"):
        products(table, left + 60, None, right)
