"""LombScargle's false-alarm methods, in simulated red and white noise."""

import astropy.units as u
import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram
from tests.periodic import in_mag, survey_times


def walk(rng, count=200):
    t = survey_times(rng, count)
    y = np.cumsum(rng.normal(0, 0.02 * np.sqrt(np.diff(t, prepend=t[0]))))
    return t, rng.normal(y, 0.02)


def chance(star, **options):
    return star.false_alarm_probability(star.autopower()[1].max(), **options)


def test_random_walks_are_not_significant(rng):
    stars = [ToeplitzPeriodogram(*in_mag(*walk(rng), 0.02)) for _ in range(12)]
    assert min(map(chance, stars)) > 0.01
    assert max(star.false_alarm_level(1e-3) for star in stars) <= 1
    assert max(chance(star, method="baluev") for star in stars) < 1e-6


def test_a_line_above_a_random_walk_is(rng):
    t, y = walk(rng)
    assert chance(ToeplitzPeriodogram(t, y + 2 * np.sin(t), 0.02)) < 1e-6


@pytest.mark.parametrize("normalization", ["standard", "model", "log", "psd"])
@pytest.mark.parametrize("lowest", [None, 0.2 / u.day])
def test_the_level_is_the_inverse(rng, normalization, lowest):
    t, y = walk(rng)
    data = in_mag(t, y + 2 * np.sin(t), 0.02)
    star = ToeplitzPeriodogram(*data, normalization=normalization)
    options, chances = {"minimum_frequency": lowest}, [0.3, 0.01, 1e-4]
    levels = star.false_alarm_level(chances, **options)
    assert_allclose(star.false_alarm_probability(levels, **options), chances, rtol=1e-3)


@pytest.mark.parametrize("method", [None, "davies"])
def test_white_noise_or_a_method_gives_astropys_numbers(rng, method):
    t, y = walk(rng)
    data = in_mag(t, y if method else rng.normal(0, 0.02, t.size), 0.02)
    ours, theirs = ToeplitzPeriodogram(*data), LombScargle(*data)
    for name in "false_alarm_probability", "false_alarm_level":
        expected = getattr(theirs, name)(0.1, method or "baluev")
        assert_allclose(getattr(ours, name)(0.1, method), expected, rtol=1e-9)
