"""Lines that hide each other, or that their aliases and mirror images could mimic."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import AccuracyWarning, ToeplitzPeriodogram, read_light_curve
from tests.simulate import CAMPAIGNS, campaign, share_found

CADENCE = 0.020434


def waves(rng, t, frequency, amplitude):
    turns = np.outer(t, frequency) + rng.random(len(frequency))
    return np.cos(2 * np.pi * turns) @ amplitude


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 5, 9, 11])
def test_a_crowded_quarter_has_no_line_above_the_nyquist_frequency(seed):
    rng, clock = np.random.default_rng(seed), np.arange(4400) * CADENCE
    t = clock + 0.002 * np.sin(2 * np.pi * clock / 372.5 + rng.uniform(0, 7))
    t, true = t[rng.random(4400) > 0.04], rng.uniform(2, 10, 50)
    y = waves(rng, t, true, rng.uniform(0.3, 3, 50))
    table = ToeplitzPeriodogram(t, rng.normal(y)).peaks()
    assert table["frequency"].max() < 10.1 and table["amplitude"].max() < 6.5
    assert share_found(table["frequency"], true, np.ptp(t)) > 0.9


def test_side_peaks_stay_beside_their_line_and_not_its_mirror_image(rng):
    clock = np.arange(0, 1100, CADENCE)
    clock = clock[clock % 93 < 85]
    t = clock + 0.0022 * np.sin(2 * np.pi * clock / 372.5)
    delay = 0.002 * np.sin(2 * np.pi * t / 272)
    size = 1 + 0.03 * rng.normal(size=13)[(clock / 93).astype(int)]
    y = size * np.cos(2 * np.pi * 30.8 * (t - delay)) + rng.normal(0, 0.05, t.size)
    table = ToeplitzPeriodogram(t, y).peaks()
    assert_allclose(table["frequency"][0], 30.8, atol=1e-4)
    assert_allclose(table["amplitude"][0], 1, atol=0.07)
    assert_allclose(table["frequency"][table["amplitude"] > 0.005], 30.8, atol=0.05)


def test_a_close_pair_is_separated_if_one_line_is_known(rng):
    t = np.sort(rng.uniform(0, 60, 1200))
    y = 3 * np.cos(2 * np.pi * 7 * t + 1) + 0.6 * np.cos(2 * np.pi * 7.005 * t + 2)
    table = ToeplitzPeriodogram(t, rng.normal(y, 0.02), 0.02, known=[7]).peaks()
    assert list(table["known"]) == [True, False]
    assert_allclose(table["frequency"], [7, 7.005], atol=2e-4)
    assert_allclose(table["amplitude"], [3, 0.6], atol=0.03)


def test_twenty_lines_in_three_samples_a_night():
    """They can pass for a continuum, and two aliases can stand in for one line."""
    shares = []
    for draw in range(12):
        t, y, true, _ = campaign(np.random.default_rng([8, draw]), *CAMPAIGNS[2])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            table = ToeplitzPeriodogram(t, y, CAMPAIGNS[2][4]).peaks(None, 20)
        shares.append(share_found(table["frequency"][:20], true, np.ptp(t)))
    assert np.median(shares) == 1 and np.mean(shares) > 0.85


def beta_pic(data_dir, rng, t, twentieth):
    """Its 54 modes, scaled so that the twentieth has this amplitude."""
    path = data_dir / "10_frequency_lists/betaPic_period04.per"
    frequency, amplitude = np.loadtxt(path, usecols=(1, 2)).T
    amplitude *= twentieth / np.sort(amplitude)[-20]
    return frequency, waves(rng, t, frequency, amplitude)


@pytest.mark.slow
def test_faint_modes_do_not_pass_for_noise_that_an_orbit_shares(data_dir, rng):
    """A simulated satellite looks for 16 minutes in each orbit of 98."""
    t = np.arange(0, 50, 1 / 1440)
    t = t[(t / 0.0682 % 1 < 0.16) & (rng.random(800) < 0.8)[(t / 0.0682).astype(int)]]
    # In this white noise the twentieth mode has a z of 25, where a line needs 16.
    true, y = beta_pic(data_dir, rng, t, np.sqrt(4 * 25 / t.size))
    table = ToeplitzPeriodogram(t, rng.normal(y)).peaks(None, 80)
    assert share_found(table["frequency"], true, np.ptp(t)) * true.size >= 17


@pytest.mark.slow
def test_faint_modes_are_found_in_the_noise_of_superwasp(data_dir, rng):
    path = data_dir / "8_stochastic/superwasp_GJ3942.tbl"
    curve = read_light_curve(path, time="HJD", value="TAMMAG2")
    t = (curve["time"] - curve["time"][0]).to_value("day")
    true, y = beta_pic(data_dir, rng, t, 9e-4)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        table = ToeplitzPeriodogram(t, curve["value"].value + y).peaks(15, 80)
    # The nights are too short to tell the faintest from their daily aliases.
    aliases = (table["frequency"][:, None] + 1.0027 * np.arange(-2, 3)).ravel()
    assert share_found(aliases, true, np.ptp(t) / 5) * true.size >= 17
