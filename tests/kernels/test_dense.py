import numpy as np
from numpy.testing import assert_allclose

from astropy_nufft._kernels import dense


def test_posterior_against_dense_algebra(rng):
    rows = rng.normal(size=(9, 30)) * 10 ** rng.uniform(-3, 3, (9, 1))
    gram, precision, factor = rows @ rows.T, rng.random(8), np.zeros((8, 8))
    volume = dense.posterior(gram, 0.3, precision, factor, 1e-12)
    matrix = gram[:8, :8] / 0.3 + np.diag(precision)
    assert_allclose(2 * volume, np.linalg.slogdet(matrix)[1])
    assert_allclose(factor.T @ factor, np.linalg.inv(matrix), rtol=1e-7)


def test_a_step_is_newtons_until_it_grows_too_long(rng):
    rows, gradient, step = rng.normal(size=(6, 9)), rng.normal(size=6), np.empty(6)
    matrix, damping = rows @ rows.T, np.zeros(6)
    newton = np.linalg.solve(matrix, gradient)
    dense.short_step(matrix, damping, gradient, 1.1 * np.abs(newton).max(), step)
    assert_allclose(step, newton)
    most = 0.2 * np.abs(newton).max()
    dense.short_step(matrix, damping, gradient, most, step)
    assert np.abs(step).max() <= most
    assert_allclose((matrix + np.diag(damping)) @ step, gradient)


def test_a_confined_step_is_the_best_with_its_worst_entry_at_the_bound(rng):
    root = rng.normal(size=(4, 4))
    curvature, free = root @ root.T + np.eye(4), rng.normal(size=4)
    room = np.outer([-np.inf, np.inf], np.ones(4))
    room[:, 0] = np.array([-0.5, 0.5]) * abs(free[0])
    step, factor = free.copy(), np.linalg.inv(np.linalg.cholesky(curvature))
    loss = dense.confine(step, factor, room)
    change = np.r_[-free[0] / 2, np.zeros(3)]
    change[1:] = -np.linalg.solve(curvature[1:, 1:], curvature[1:, 0] * change[0])
    assert_allclose(step, free + change)
    assert_allclose(loss, change @ curvature @ change / 2)
