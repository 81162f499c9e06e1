import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram, read_light_curve
from tests import catalogues

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("pattern", "published", "tolerance"),
    [
        ("kplr010666592*", [2.204737], 1e-4),
        ("AE_UMa*", [1 / 11.62560, 1 / 15.03124], 1e-4),
        ("TUCas*", [2.1394136, 1.51830], 2e-3),
        ("HD69830*", [8.667, 31.56, 197], 0.01),
        ("corot7*", [3.698, 0.85359], 1e-3),
        ("LINEAR*", [2.58014 / 24], 1e-5),
    ],
)
def test_published_periods(data_dir, pattern, published, tolerance):
    curve = read_light_curve(next(data_dir.glob(f"*/{pattern}")))
    table = ToeplitzPeriodogram.from_timeseries(curve).periods()
    assert_allclose(table["period"].value, published, rtol=tolerance)


@pytest.mark.filterwarnings("ignore::astropy_nufft.AccuracyWarning")
@pytest.mark.parametrize(
    ("name", "limits", "count", "least"),
    [
        ("catalina", (0, 10), 40, 0.7),
        ("eros1", (0, 10), 15, 0.6),
        ("ps1_rrlyrae", (0.83, 5), 15, 0.3),
    ],
)
def test_some_of_each_population(data_dir, name, limits, count, least):
    """The benchmark has them all."""
    stars, right = catalogues.population(data_dir, name), 0
    for catalogue, curve in stars[:: len(stars) // count][:count]:
        rows = catalogues.periodogram_of(curve).periods(*limits / u.day)
        first = rows["frequency"].value[:1]
        right += catalogues.is_right(first, catalogue["period"][0], curve).sum()
    assert right >= least * count


def test_the_california_legacy_survey(data_dir):
    stars = catalogues.population(data_dir, "cls")
    due, missed, extra = np.sum(
        [catalogues.companions(*star) for star in stars], axis=0
    )
    assert due > 15
    assert missed <= 1
    assert extra <= 5
