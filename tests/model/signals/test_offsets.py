"""Many small groups, whose offsets may spread by any amount."""

import astropy.units as u
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram, ToeplitzPeriodogramMultiband
from tests import periodic


@pytest.mark.parametrize(
    ("count", "spread"), [(189, 0), (20, 0), (20, 0.05), (20, 0.3), (20, 5)]
)
def test_the_data_decide_how_far_offsets_spread(rng, count, spread):
    t, groups = periodic.survey_times(rng, 80), rng.integers(count, size=80)
    y = periodic.pulsator(t / 0.5612) + rng.normal(0, spread, count)[groups]
    y += rng.normal(0, 0.02, t.size)
    table = ToeplitzPeriodogram(*periodic.in_mag(t, y, 0.02), groups=groups).periods()
    assert_allclose(table["period"].value, [0.5612], rtol=1e-4)
    assert 0.01 < table.meta["residual_rms"].value < 0.025


def test_groups_that_are_alike_cost_nothing(rng):
    t, band = periodic.survey_times(rng, 80), rng.choice(list("griz"), 80)
    y = 18 + periodic.pulsator(t / 0.5612) + rng.normal(0, 0.02, t.size)
    plain, grouped = (
        ToeplitzPeriodogramMultiband(
            t * u.day, y * u.mag, band, groups=groups
        ).periods()
        for groups in (None, rng.integers(189, size=80))
    )
    assert_allclose(grouped["period"].value, [0.5612], rtol=1e-4)
    assert_allclose(grouped["period_error"], plain["period_error"], rtol=0.01)
