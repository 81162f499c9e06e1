import numpy as np
from numpy.testing import assert_allclose

from astropy_nufft._kernels import screening


def problem(rng, curve):
    """Times, whitened values and the root of the weights; and the kernels' rows."""
    t, root = rng.uniform(-0.5, 0.5, 700), rng.uniform(0.5, 2, 700)
    root /= np.linalg.norm(root)
    y = (curve(t) + rng.normal(0, 0.5, t.size)) * root
    y -= root * (root @ y)
    y /= np.linalg.norm(y)
    return t, y, root, np.array([root**2, y * root, root**2])


def test_the_toeplitz_evidence_against_dense_algebra(rng):
    t, y, root, rows = problem(rng, lambda t: np.exp(np.cos(2 * np.pi * 31.4 * t)))
    profile, out = np.array([[0.7, 0.2, 0.1]]), np.empty((11, 1, 2))
    f, freedom = 31.4 + np.arange(-9, 2), t.size - 1.0
    screening.harmonic_evidence(f, t, rows, np.ones((11, 3)), profile, freedom, out)
    score, ratio = out[9, 0]

    angle = 2 * np.pi * 31.4 * np.outer([1, 2, 3], t)
    design = np.sqrt(2) * root * np.vstack([np.cos(angle), np.sin(angle)])
    design -= np.outer(design @ root, root)
    prior = np.tile(profile[0], 2) * ratio * freedom / 2
    matrix = np.eye(t.size) + design.T * prior @ design
    misfit = y @ np.linalg.solve(matrix, y)
    expected = -freedom / 2 * np.log(misfit) - np.linalg.slogdet(matrix)[1] / 2
    # The prior's scale is only iterated roughly.
    assert_allclose(score, expected, atol=1.5)
    assert_allclose(ratio, 1 / misfit - 1, rtol=0.01)


def test_two_dips_against_least_squares(rng):
    def dip(t, first):
        return -1.0 * ((np.floor(17.3 * t % 1 * 32) - first) % 32 < 3)

    t, y, root, rows = problem(rng, lambda t: 4 * dip(t, 30) + 2 * dip(t, 9))
    taps, out = np.array([[-1.0] * 3, [1.0] * 3]), np.empty((1, 1, 2, 3))
    screening.dip_evidence(
        np.array([17.3]), t, rows, np.ones((1, 1)), taps, 32, 0.0, out
    )
    for (share, phase, size), first in zip(out[0, 0], (30, 9)):
        row = dip(t, first) * root
        row -= root * (root @ row)
        assert phase == (first + 0.5) / 32
        expected = np.array([(row @ y) ** 2, row @ y]) / (row @ row)
        assert_allclose([share, size], expected, rtol=0.05)
