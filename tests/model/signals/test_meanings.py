"""What the unit of the values, or its absence, does to a period."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram
from astropy_nufft._model.meaning import Measure
from tests.periodic import orbit, survey_times

FORMS = {
    "magnitudes": lambda flux: (15 - 2.5 * np.log10(flux)) * u.mag,
    "normalised": lambda flux: flux * u.one,
    "percent": lambda flux: 100 * flux * u.percent,
    "ppm about zero": lambda flux: 1e6 * (flux - 1) * u.Unit(1e-6),
    "plain magnitudes": lambda flux: 15 - 2.5 * np.log10(flux),
    "plain flux": lambda flux: 5000 * flux,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_contact_binary_has_its_whole_period_in_any_form(rng, form):
    t = survey_times(rng, 250)
    angle = 4 * np.pi * t / 0.34
    flux = (
        1 - 0.16 * np.cos(angle) - 0.045 * np.cos(2 * angle) - 0.01 * np.cos(3 * angle)
    )
    y = FORMS[form](flux + rng.normal(0, 0.02, t.size))
    (row,) = ToeplitzPeriodogram(t * u.day, y).periods(None, 10 / u.day)
    # Like minima leave the choice to the prior, and a plain flux tells it the least.
    periods = [row["period"].value, row["rival"].value]
    if form == "plain flux":
        assert row["probability"] < 0.95
        periods.sort(reverse=True)
    assert_allclose(periods, [0.34, 0.17], rtol=1e-4)


def test_plain_values_may_be_velocities(rng):
    t = survey_times(rng, 80)
    y = 30 * orbit(t / 47.0, 0.7, 1.0) + rng.normal(0, 1, t.size)
    star = ToeplitzPeriodogram(t * u.day, y)
    (row,) = star.periods()
    assert_allclose(row["period"].value, 47, rtol=1e-3)
    assert_allclose(star.orbits()["eccentricity"], [0.7], atol=0.03)


def test_plain_values_stay_plain_when_an_attribute_changes(rng):
    star = ToeplitzPeriodogram(survey_times(rng, 50) * u.day, rng.normal(size=50))
    star.y[0] = 3
    assert star._curve.samples.y.max() == 3
    assert star._curve.meaning.measure is Measure.UNKNOWN
