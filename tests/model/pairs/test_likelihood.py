"""The likelihood against dense algebra, and the covariances against integrals."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft._interface.pairs import read_pair
from astropy_nufft._model.pairs.bands import Bands
from astropy_nufft._model.pairs.climb import _derivatives
from astropy_nufft._model.pairs.echo import Kind, Related, Unrelated
from astropy_nufft._model.pairs.likelihood import Likelihood, Merged
from astropy_nufft._model.pairs.rhythm import rhythm_of

EDGES = np.array([0, 2, 5, 11, 20, 45, 150.0])


@pytest.fixture
def pair(rng):
    """With a long gap, a repeated time, and times that the series share."""
    first = np.r_[rng.uniform(0, 30, 40), 50, 50, rng.uniform(90, 100, 18)]
    second = np.r_[first[:10], rng.uniform(0, 100, 35)]
    return read_pair(
        *[
            (
                t,
                np.sin(t / 5) + rng.normal(0, 0.3, t.size),
                rng.uniform(0.2, 0.4, t.size),
            )
            for t in (first, second)
        ]
    ).pair


def dense(pair, poles, parts, lag):
    t, series = pair.t - lag * pair.series, pair.series
    waves = np.exp(-poles * np.abs(t[:, None] - t)[..., None])
    lower = (parts.terms[series, series[:, None]] * waves).sum(axis=-1).real
    white = parts.white[series, 0] * pair.stated + parts.white[series, 1]
    return np.where(t[:, None] >= t, lower, lower.T) + np.diag(white)


@pytest.mark.parametrize("degree", [0, 2])
@pytest.mark.parametrize("name", ["echo", "bands"])
def test_likelihood_and_its_slopes_match_dense_algebra(rng, pair, name, degree):
    pair, lag = replace(pair, degree=degree), 0.0
    if name == "echo":
        apart, lag = Unrelated(pair), 0.07
        family, poles = Related(apart, Kind(-1, True), lag), apart.poles
    else:
        family = Bands(pair, EDGES, rhythm_of(pair))
        poles = family.poles
    parameters = family.mean + rng.normal(0, 0.3, family.mean.size)
    merged = Merged(pair, poles, lag)
    assert merged.frames.starts.size > 2
    found = Likelihood(merged, family.parts(parameters))

    def matrix(at):
        return dense(pair, poles, family.parts(at), lag)

    inverse, design = np.linalg.inv(matrix(parameters)), pair.columns[:, :-1]
    normal = design.T @ inverse @ design
    volume = np.linalg.slogdet(inverse)[1] - np.linalg.slogdet(normal)[1]
    inverse -= inverse @ design @ np.linalg.solve(normal, design.T @ inverse)
    weighed = inverse @ pair.y
    assert_allclose(found.value, (volume - pair.y @ weighed) / 2, atol=1e-6)
    assert_allclose(merged.unsorted(found.weighed), weighed, atol=1e-6)
    assert_allclose(merged.unsorted(found.diagonal), np.diag(inverse), atol=1e-6)

    steps = 1e-5 * np.eye(parameters.size)
    changes = np.array([matrix(parameters + h) - matrix(parameters - h) for h in steps])
    changes /= 2e-5
    moved = changes @ weighed
    gradient, information = found.slopes(_derivatives(family, parameters))
    traces = (changes * inverse).sum(axis=(1, 2))
    assert_allclose(gradient, (moved @ weighed - traces) / 2, atol=1e-4)
    assert_allclose(information, moved @ inverse @ moved.T / 2, atol=1e-4)


def test_the_bands_covariance_is_the_transform_of_their_density(rng, pair):
    bands = Bands(pair, EDGES, rhythm_of(pair))
    parameters = bands.mean + rng.normal(0, 0.5, bands.mean.size)
    frequency = (np.arange(30000) + 0.5) / 15
    density = bands.shares(parameters, frequency[:, None]).sum(axis=-1)
    for delay in 0, 0.013, 0.2:
        expected = (density * np.exp(2j * np.pi * frequency * delay)).sum(axis=-1) / 15
        found = bands.parts(parameters).terms @ np.exp(-bands.poles * delay)
        assert_allclose(found.real, expected.real, atol=1e-4)
