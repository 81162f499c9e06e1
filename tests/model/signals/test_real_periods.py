import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import (
    ToeplitzPeriodogram,
    ToeplitzPeriodogramMultiband,
    read_light_curve,
)
from tests import catalogues

# The surveys hold some rows twice.
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:.*are copies of others"),
]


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
    own, others = table[: len(published)], table[len(published) :]
    assert_allclose(own["period"].value, published, rtol=tolerance)
    # The default threshold lets one star in a hundred have a row by chance.
    assert len(others) <= 1 and (others["false_alarm_probability"] > 0.005).all()


def rows_of(data_dir, pattern, threshold=0.01, **options):
    curve = read_light_curve(next(data_dir.glob(f"*/{pattern}")), **options)
    kind = ToeplitzPeriodogramMultiband if options else ToeplitzPeriodogram
    return kind.from_timeseries(curve).periods(threshold=threshold)


@pytest.mark.parametrize("options", [{}, {"band": "all"}])
def test_chi_cygni(data_dir, options):
    assert_allclose(
        rows_of(data_dir, "chi_Cyg*", **options)["period"].value, [408], 0.02
    )


def test_spotted_kepler_stars(data_dir):
    assert_allclose(rows_of(data_dir, "*KIC10002792*")["period"].value, [1.165], 0.01)
    row = rows_of(data_dir, "*KIC1430163*", 1)[0]
    assert abs(row["period"].value - 3.88) < 0.58
    assert row["coherence_time"] < 5 * row["period"]


@pytest.mark.filterwarnings("ignore:.*set aside as bursts")
def test_the_blazhko_effect_makes_no_row(data_dir):
    t, y, dy, _ = np.loadtxt(data_dir / "12_more_stars/RRLYR-HIPPARCOS.TXT").T
    table = ToeplitzPeriodogram(t * u.day, y * u.mag, dy * u.mag).periods()
    assert_allclose(table["period"].value, [0.56684], rtol=1e-4)


def test_toi_141(data_dir):
    row = rows_of(data_dir, "juliet_rvs_toi141*")[0]
    assert min(abs(row[name].value - 4.785) for name in ("period", "rival")) < 0.003


@pytest.mark.parametrize("unit", [u.one, u.percent])
def test_the_transits_of_k2_3(data_dir, unit):
    t, y = np.loadtxt(data_dir / "12_more_stars/EPIC201367065.csv", delimiter=",").T
    table = ToeplitzPeriodogram(t * u.day, 100 * y * unit).periods()
    b, c, d = table
    assert_allclose([b["period"].value, c["period"].value], [10.0546, 24.6466], 2e-4)
    # Planet d transits twice, and the time halfway between them falls in a gap.
    periods = sorted([d["period"].value, d["rival"].value])
    assert_allclose(periods, [44.5565 / 2, 44.5565], rtol=2e-4)
    assert d["probability"] < 0.9


def test_a_unit_loses_no_planet_of_hd_158259(data_dir):
    path = data_dir / "12_more_stars/HD158259_SOPHIE_OHPc.rdb"
    t, y, dy = np.loadtxt(path, skiprows=2, usecols=(0, 1, 2)).T
    plain, stated = (
        ToeplitzPeriodogram(t * u.day, y * unit, dy * unit).periods()["period"].value
        for unit in (u.one, u.km / u.s)
    )
    assert_allclose(np.sort(stated)[:3], [3.432, 5.198, 7.951], rtol=1e-3)
    assert np.abs(plain[:, None] / stated - 1).min(axis=1).max() < 1e-3


@pytest.mark.filterwarnings("ignore::astropy_nufft.AccuracyWarning")
def test_a_trace_of_noise_changes_nothing(data_dir, rng):
    stars = catalogues.population(data_dir, "eros1")
    curve = next(curve for row, curve in stars if row["id"][0] == "110_997")
    t, y, dy = catalogues.arrays_of(max(curve.group_by("band").groups, key=len))
    found = [
        ToeplitzPeriodogram(t * u.day, (y + 1e-6 * dy * z) * u.mag, dy * u.mag)
        .periods(None, 5 / u.day, threshold=1)["period"]
        .value
        for z in rng.normal(size=(4, t.size))
    ]
    assert_allclose(found, [found[0]] * 4, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::astropy_nufft.AccuracyWarning")
@pytest.mark.parametrize(
    ("name", "right", "significant", "sure"),
    [
        ("hyades_k2", 0.90, 0.87, 0.95),
        ("asas", 0.92, 0.91, 0.95),
        ("hipparcos", 0.955, 0.915, 0.97),
        ("catalina", 0.86, 0.86, 0.94),
        ("algols_ztf", 0.85, 0.82, 0.92),
        ("stripe_82", 0.92, 0.9, 0.97),
        ("eros1", 0.75, 0.73, 0.87),
        ("ps1_rrlyrae", 0.74, 0.68, 0.95),
    ],
)
def test_populations(data_dir, name, right, significant, sure):
    """Floors on the shares right, right and significant, and right if above 0.95."""
    stars, limits = catalogues.trusted(data_dir, name), catalogues.SURVEYS[name]
    found = np.array([catalogues.judged(*star, limits) for star in stars]).T
    assert found[0].mean() >= right
    assert (found[0] & found[1]).mean() >= significant
    assert found[0][found[2]].mean() >= sure
    assert found[2].mean() >= 0.6 or name not in ("hyades_k2", "asas")


@pytest.mark.filterwarnings("ignore::astropy_nufft.AccuracyWarning")
def test_every_mode_of_the_cepheids(data_dir):
    stars = catalogues.trusted(data_dir, "cepheids_ogle")
    assert np.mean([catalogues.judged(*star, (0, 10))[3] for star in stars]) >= 0.95


@pytest.mark.filterwarnings("ignore::astropy_nufft.AccuracyWarning")
def test_active_galaxies_have_no_period(data_dir):
    stars = catalogues.population(data_dir, "burke2021_agn")
    assert np.mean([catalogues.has_row(curve) for _, curve in stars]) <= 0.04


@pytest.mark.filterwarnings("ignore::astropy_nufft.AccuracyWarning")
def test_the_california_legacy_survey(data_dir):
    stars = catalogues.population(data_dir, "cls")
    due, missed, extra = np.sum(
        [catalogues.companions(*star) for star in stars], axis=0
    )
    assert due > 15
    assert missed <= 1
    assert extra <= 5
