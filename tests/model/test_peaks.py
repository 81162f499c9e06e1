"""The adaptive prior and `peaks`, on simulated light curves."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram
from tests.simulate import CAMPAIGNS, campaign, highest, jittered, nightly, share_found

SAMPLINGS = {
    "random": lambda rng: np.sort(rng.uniform(0, 60, 200)),
    "jittered": lambda rng: jittered(rng, 200, 0.4, 60),
    "nightly": lambda rng: nightly(rng, 25, 8, 6),
    "gapped grid": lambda rng: np.delete(np.arange(300) * 0.2, np.r_[50:100, 180:230]),
}
MODES = np.array([5.31, 7.77, 10.42])


def three_modes(rng, t):
    phase = 2 * np.pi * (np.outer(t, MODES) + rng.random(3))
    return np.cos(phase) @ [1, 0.5, 0.25] + rng.normal(0, 0.05, t.size)


@pytest.mark.parametrize("draws", [5, pytest.param(30, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("row", "least"), list(zip(CAMPAIGNS, [0.95, 0.8, 0.8])))
def test_single_site_campaigns(row, least, draws):
    shares, amplitude_errors = [], []
    for seed in range(1000, 1000 + draws):
        t, y, true, amplitude = campaign(np.random.default_rng(seed), *row)
        periodogram = ToeplitzPeriodogram(t, y, row[4])
        frequency, power = periodogram.autopower(maximum_frequency=20)
        shares.append(share_found(highest(frequency, power, row[3]), true, np.ptp(t)))
        if row is CAMPAIGNS[0]:
            peaks = periodogram.peaks(maximum_frequency=frequency[-1])
            nearest = np.abs(peaks["frequency"][:, None] - true).argmin(axis=0)
            amplitude_errors.extend(np.abs(peaks["amplitude"][nearest] / amplitude - 1))
    assert np.mean(shares) >= least
    assert row is not CAMPAIGNS[0] or np.median(amplitude_errors) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_false_alarms_and_intervals_are_calibrated(sampling):
    alarms, covered = [], []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        t = SAMPLINGS[sampling](rng)
        noise = ToeplitzPeriodogram(t, rng.normal(size=t.size), 1.0)
        alarms.append(noise.false_alarm_probability(noise.autopower()[1].max()) < 0.1)
        true = {"frequency": rng.uniform(0.5, 1.5), "amplitude": 1, "phase": 1}
        y = np.cos(2 * np.pi * true["frequency"] * (t - t.min()) + 1)
        peak = ToeplitzPeriodogram(t, y + rng.normal(0, 0.3, t.size), 0.3).peaks()[0]
        covered += [
            abs(peak[name] - true[name]) < peak[f"{name}_error"] for name in true
        ]
    assert 0.03 <= np.mean(alarms) <= 0.13
    assert 0.6 <= np.mean(covered) <= 0.76


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("per_night", [10, 100])
def test_a_line_a_million_times_weaker_than_its_neighbour(seed, per_night):
    rng = np.random.default_rng(seed)
    t = nightly(rng, 40, per_night, 6)
    true = rng.uniform(5, 9) + np.array([0, 10 / np.ptp(t)])
    y = np.cos(2 * np.pi * np.outer(t, true) + 1) @ [1, 1e-6] + rng.normal(
        0, 1e-10, t.size
    )
    peaks = ToeplitzPeriodogram(t, y).peaks(maximum_frequency=20)
    assert_allclose(peaks["frequency"], true, rtol=1e-6)
    assert_allclose(peaks["amplitude"], [1, 1e-6], rtol=0.01)


def random_walk(rng, t):
    return np.cumsum(rng.normal(size=t.size) * np.sqrt(np.diff(t, prepend=t[0])))


NUISANCES = {
    "no dy": lambda rng, t: (0, None),
    "understated dy": lambda rng, t: (0, rng.uniform(0.001, 0.01, t.size)),
    "trend": lambda rng, t: ((t / 30) ** 2, 0.05),
    "red noise": lambda rng, t: (0.05 * random_walk(rng, t), 0.05),
    "nightly offsets": lambda rng, t: (rng.normal(0, 0.1, 90)[t.astype(int)], 0.05),
    "outliers": lambda rng, t: (np.isin(np.arange(t.size), [7, 90, 211]) * 20.0, 0.05),
}


@pytest.mark.slow
@pytest.mark.parametrize("nuisance", NUISANCES)
@pytest.mark.parametrize("per_night", [10, 60])
def test_the_modes_survive_what_real_data_hold(nuisance, per_night):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        t = nightly(rng, 40, per_night, 6)
        extra, dy = NUISANCES[nuisance](rng, t)
        periodogram = ToeplitzPeriodogram(t, three_modes(rng, t) + extra, dy)
        frequency, power = periodogram.autopower(
            minimum_frequency=0.5, maximum_frequency=20
        )
        assert_allclose(highest(frequency, power, 3), MODES, atol=0.005)
        assert_allclose(
            periodogram.peaks(0.5, frequency[-1])["frequency"][:3], MODES, atol=0.002
        )


@pytest.mark.slow
@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_red_noise_alone_seldom_yields_lines(sampling):
    counts = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        t = SAMPLINGS[sampling](rng)
        y = random_walk(rng, t) + rng.normal(0, 0.1, t.size)
        periodogram = ToeplitzPeriodogram(t, y)
        counts.append(len(periodogram.peaks()))
        assert np.std(periodogram.model(t) - y) < 0.4 * np.std(y)
    assert np.mean(np.array(counts) == 0) >= 0.75


def test_thirty_samples_far_above_their_mean_nyquist_frequency():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        t = rng.uniform(0, 1000, 30)
        y = np.sin(2 * np.pi * 8.123 * t) + rng.normal(0, 0.1, 30)
        assert_allclose(
            ToeplitzPeriodogram(t, y).peaks(0, 20)["frequency"], 8.123, atol=1e-4
        )


def test_a_mode_above_the_nyquist_frequency_of_a_drifting_cadence():
    rng = np.random.default_rng(0)
    t = np.delete(np.arange(20_000.0), np.s_[5000:6000])
    t += 0.1 * np.sin(2 * np.pi * t / 9000)
    y = (
        np.sin(2 * np.pi * 0.63 * t)
        + np.sin(2 * np.pi * 0.21 * t) / 2
        + rng.normal(size=t.size)
    )
    assert_allclose(
        ToeplitzPeriodogram(t, y).peaks()["frequency"], [0.63, 0.21], atol=1e-5
    )


def test_model_fills_the_gaps():
    rng = np.random.default_rng(0)
    start, days = Time("2025-01-01"), nightly(rng, 30, 10, 5)
    y = (12 + np.sin(2 * np.pi * 3.7 * days) + rng.normal(0, 0.05, days.size)) * u.ABmag
    between = np.linspace(days[0], days[-1], 1000)
    model = ToeplitzPeriodogram(start + days * u.d, y).model(start + between * u.d)
    assert model.unit == u.ABmag
    assert_allclose(model.value, 12 + np.sin(2 * np.pi * 3.7 * between), atol=0.03)


def test_the_table_its_limits_and_its_combinations():
    rng = np.random.default_rng(1)
    t, true = np.sort(rng.uniform(0, 80, 500)), np.array([2.1, 2.77, 4.2, 4.87, 0.67])
    y = np.cos(2 * np.pi * np.outer(t, true)) @ [5, 4, 3, 2, 1] + rng.normal(
        0, 0.1, 500
    )
    periodogram = ToeplitzPeriodogram(t * u.d, y * u.mmag)
    peaks = periodogram.peaks()
    assert list(peaks["combination"]) == ["", "", "2f1", "f1+f2", "f2-f1"]
    assert u.allclose(peaks["period"], u.d / true, rtol=1e-3)
    # White noise has a mean amplitude of sigma sqrt(pi / N).
    assert_allclose(peaks["snr"][0], 5 / (0.1 * np.sqrt(np.pi / 500)), rtol=0.1)
    assert np.isnan(peaks["alias"]).all()
    assert "no further line" in peaks.meta["stop_reason"]
    assert len(periodogram.peaks(2.5 / u.d, 50 * u.uHz)) == 2
    assert "max_peaks" in periodogram.peaks(max_peaks=2).meta["stop_reason"]


def test_an_undecidable_alias_is_named():
    rng = np.random.default_rng(2)
    t = nightly(rng, 60, 1, 0.02)
    y = np.sin(2 * np.pi * 0.7 * t) + rng.normal(0, 0.3, 60)
    peak = ToeplitzPeriodogram(t, y).peaks(0, 0.95)[0]
    assert abs(peak["frequency"] % 1 - 0.5) == pytest.approx(0.2, abs=0.01)
    assert abs(peak["alias"] % 1 - 0.5) == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize("count", [150, 3000])
@pytest.mark.parametrize("prior", ["auto", "none"])
def test_each_group_gets_its_own_offset(count, prior):
    rng = np.random.default_rng(3)
    t = jittered(rng, count, 0.5, 100)
    groups = np.where(t + rng.normal(0, 10, count) < 50, "old", "new")
    signal = np.sin(2 * np.pi * 0.03 * t)
    y = signal + 40 * (groups == "new") + rng.normal(0, 0.05, count)
    periodogram = ToeplitzPeriodogram(
        t, y, groups=groups, prior=prior, bandwidth=0.1, width=100
    )
    assert np.std(periodogram.model(t) - signal) < 0.03
    assert_allclose(periodogram.peaks()["amplitude"], 1, atol=0.03)
    assert periodogram.power(0.03) > 0.98


def test_sidelobes_do_not_outrank_a_weak_line():
    rng = np.random.default_rng(4)
    t, true = nightly(rng, 50, 10, 6), np.array([6.2, 9.45])

    def signal(t):
        return np.cos(2 * np.pi * np.outer(t, true)) @ [1, 0.05]

    periodogram = ToeplitzPeriodogram(t, signal(t) + rng.normal(0, 0.01, t.size))
    frequency, power = periodogram.autopower()
    assert_allclose(highest(frequency, power, 2), true, atol=0.3 / np.ptp(t))
    even = np.linspace(t[0], t[-1], 20_000)
    assert_allclose(power, LombScargle(even, signal(even)).power(frequency), atol=0.02)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*set aside as bursts")
def test_clumps_of_red_noise_are_not_taken_for_lines():
    """Sixteen visits, each with its own level, are fitted exactly by six lines."""
    chances = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        visit = np.repeat(np.arange(16), 18)
        t = 182.6 * visit + rng.uniform(0, 2, visit.size)
        y = rng.normal(0, 1, 16)[visit] + rng.normal(0, 0.1, visit.size)
        peaks = ToeplitzPeriodogram(t, y).peaks(threshold=0.5)
        chances.append(peaks["false_alarm_probability"].value.min(initial=1))
    assert np.mean(np.array(chances) < 0.01) <= 0.2
    assert min(chances) > 1e-6


THIN_SAMPLINGS = {
    "nightly": lambda rng: nightly(rng, 30, 8, 6),
    "sparse": lambda rng: rng.choice(1500, 60, False) + rng.uniform(0, 0.25, 60),
    "long": lambda rng: (np.arange(0, 900, 3) + rng.uniform(0, 0.25, (5, 300))).ravel(),
}


@pytest.mark.parametrize("sampling", THIN_SAMPLINGS)
@pytest.mark.parametrize("seed", range(2))
def test_a_line_above_the_default_range_is_not_replaced_by_its_aliases(sampling, seed):
    rng = np.random.default_rng(seed)
    t = THIN_SAMPLINGS[sampling](rng)
    top = 2.5 * t.size / np.ptp(t)
    true = np.array([top + rng.uniform(0.3, 2), 0.6 * top])

    def signal(t):
        return np.sin(2 * np.pi * np.outer(t, true)) @ [1, 0.4]

    periodogram = ToeplitzPeriodogram(t, rng.normal(signal(t), 0.1))
    assert_allclose(periodogram.peaks()["frequency"], true, atol=0.1 / np.ptp(t))
    found = highest(*periodogram.autopower(), 1)
    assert_allclose(found, true[1], atol=0.3 / np.ptp(t))
    gaps = rng.uniform(t.min(), t.max(), 200)
    assert np.std(periodogram.model(gaps) - signal(gaps)) < 0.1
    assert periodogram.spectrum().frequency.max() < 1.5 * true[0]
    low = periodogram.peaks(maximum_frequency=0.5 * top)
    assert not len(low) and "above the range" in low.meta["stop_reason"]
    # A band that the caller gives is kept to.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The lines are larger than the data")
        fixed = ToeplitzPeriodogram(t, periodogram.y, bandwidth=top).peaks()
    assert_allclose(fixed.meta["maximum_frequency"], top)


@pytest.mark.parametrize("seed", range(4))
def test_a_weak_line_just_above_the_default_range_does_not_become_two_aliases(seed):
    rng = np.random.default_rng(seed)
    t = nightly(rng, 35, 12, 5)
    true = np.array([5.7, 7.3, 2.5 * t.size / np.ptp(t) + 0.3])
    y = np.cos(2 * np.pi * (np.outer(t, true) + rng.random(3))) @ [30, 14, 8]
    peaks = ToeplitzPeriodogram(t, rng.normal(y, 2), 2).peaks()
    assert_allclose(peaks["frequency"][:3], true, atol=0.002)
    assert_allclose(peaks["amplitude"][:3], [30, 14, 8], atol=0.6)


@pytest.mark.parametrize("sampling", THIN_SAMPLINGS)
def test_noise_does_not_widen_the_default_range(sampling):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        t = np.sort(THIN_SAMPLINGS[sampling](rng))
        y = rng.normal(size=t.size) + seed % 2 * np.cumsum(rng.normal(size=t.size))
        meta = ToeplitzPeriodogram(t, y).peaks().meta
        assert_allclose(meta["maximum_frequency"], 2.5 * t.size / np.ptp(t))
        assert seed % 2 or "give maximum_frequency" in meta["stop_reason"]


@pytest.mark.parametrize("count", [400, 8000])
def test_the_false_alarm_column_is_baluevs_in_white_noise(rng, count):
    t, noise = np.sort(rng.uniform(0, 100, count)), rng.normal(size=count)
    # Baluev's prior is even in frequency. Ours is so on average over the band.
    phase = 2 * np.pi * count / 197 * t
    wave = np.array([np.cos(phase), np.sin(phase)])
    # The noise neither helps nor hinders the line, whose z is 19.
    noise -= np.linalg.lstsq(wave.T, noise)[0] @ wave
    y = noise + np.sqrt(4 * 19 / count) * wave[0]
    (row,) = ToeplitzPeriodogram(t, y).peaks()
    peer = LombScargle(t, y)
    expected = peer.false_alarm_probability(peer.power(row["frequency"]))
    assert 0.5 < row["false_alarm_probability"] / expected < 2
