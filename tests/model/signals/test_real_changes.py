"""Real stars that a steady sinusoid fits badly. Values are those of the literature."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose

from astropy_nufft import (
    ToeplitzPeriodogram,
    ToeplitzPeriodogramMultiband,
    read_light_curve,
)


@pytest.fixture
def load(data_dir):
    def one(pattern):
        (path,) = data_dir.glob(f"*/{pattern}")
        return ToeplitzPeriodogram.from_timeseries(read_light_curve(path))

    return one


@pytest.mark.slow
def test_t_umi_is_one_signal_whose_period_falls(load):
    star = load("T_UMi_aavso.tsv")
    table = star.periods()
    assert len(table) == 1 and 223 < table["period"][0].value < 315
    assert not table.meta["n_jumps"]
    rows = star.peaks()
    order = (rows["frequency"] / table["frequency"][0]).value
    assert_allclose(order, np.rint(order), atol=1e-6)
    days = np.linspace(star.t.jd.min(), star.t.jd.max(), 9000)
    model = star.model(Time(days, format="jd"))
    assert star.y.min() - 0.3 * u.mag < model.min() < model.max() < star.y.max()


@pytest.mark.slow
def test_fi_sge_has_no_eclipses(load):
    star = load("FI_Sge_sector54.tsv")
    assert_allclose(star.periods()["period"].value, [0.5048], atol=2e-4)
    assert not len(star.eclipses())


def test_vx_hya_has_two_steady_modes(load):
    star = load("VX_Hya_aavso.tsv")
    assert_allclose(star.periods()["frequency"].value, [4.48, 5.78], atol=0.02)
    assert star.peaks()["steady"].all()


def test_a_giant_has_no_line_at_half_of_numax(load):
    star = load("giant_month_KIC12008916.txt")
    for table in star.peaks(), star.periods():
        assert (np.abs(table["frequency"].value - 6.9) > 3).all()


def test_the_harmonics_of_gj_876_c_are_no_planets(load):
    periods = load("GJ_876_HIRES_Pub-2017.rdb").orbits()["period"].value
    # Rivera et al. (2010). The outermost is near the limit of these data.
    known = np.array([61.1166, 30.0881, 1.93778, 124.26])
    assert len(periods) >= 3
    assert_allclose(periods, known[: len(periods)], rtol=6e-3)


@pytest.mark.slow
def test_tu_cas_has_two_modes_and_their_combinations(load):
    star, modes = load("TUCas*"), 1 / np.array([2.1393, 1.5183])
    assert_allclose(star.periods()["frequency"].value, modes, atol=1e-3)
    found, factors = (
        star.peaks()["frequency"].value,
        np.mgrid[-3:4, -3:4].reshape(2, -1),
    )
    assert np.abs(found - modes.sum()).min() < 2e-3
    assert np.abs(found[:, None] - modes @ factors).min(axis=1).max() < 3e-3


def test_the_debris_of_ztf_j0139_makes_no_eclipsing_binary(data_dir):
    (path,) = data_dir.glob("*/ztf_J0139_lc_dr19.csv")
    curve = read_light_curve(path, band="all")
    table = ToeplitzPeriodogramMultiband.from_timeseries(curve).periods()
    assert "eclipses" not in table["shape"]
