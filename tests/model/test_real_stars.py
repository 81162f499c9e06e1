"""Real light curves against their published frequencies, with default arguments."""

import gzip
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.timeseries import LombScargle, TimeSeries
from numpy.testing import assert_allclose
from scipy.ndimage import uniform_filter1d

from astropy_nufft import ToeplitzPeriodogram, read_light_curve
from tests.simulate import highest, share_found
from tests.stochastic import one_site

# The published modes, in cycles a day.
KIC_MODES = np.array(
    [
        19.477674,
        21.712134,
        30.801897,
        17.699416,
        22.694293,
        24.456383,
        16.268464,
        13.623397,
        36.146420,
    ]
)


def load(path, **options):
    with warnings.catch_warnings():
        # One velocity of HD 164922 is in its file twice.
        warnings.filterwarnings("ignore", "1 of 401 samples are copies")
        return ToeplitzPeriodogram.from_timeseries(read_light_curve(path, **options))


def span(periodogram):
    return (periodogram.t.max() - periodogram.t.min()).to_value(u.d)


@pytest.mark.parametrize(
    ("name", "band", "limits", "periods"),
    [
        ("4_rv/HD69830_2006.dat", None, (1e-4, 0.9), [8.667, 31.56, 197]),
        ("4_rv/GJ_876_HIRES_Pub-2017.rdb", None, (1e-4, 0.9), [61.087, 30.0766]),
        ("4_rv/164922_fixed.txt", None, (1e-4, 0.9), [1207, 75.74, 12.458, 41.763]),
        # The fundamental's first harmonic is about as strong as the overtone.
        (
            "2_pulsators/TUCas_2453500_2453850.tsv",
            "V",
            (0.01, 10),
            [2.1394136, 1.5183, 2.1394136 / 2],
        ),
        ("3_survey/LINEAR_11375941.csv", None, (0.01, 24), [2.58014 / 24]),
    ],
)
def test_the_highest_peaks_are_the_published_ones(
    data_dir, name, band, limits, periods
):
    periodogram = load(data_dir / name, band=band)
    low, high = limits / u.d
    frequency, power = periodogram.autopower(
        minimum_frequency=low, maximum_frequency=high
    )
    found = np.sort(highest(frequency, power, len(periods)))
    # GJ 876's planets perturb each other, so their mean periods differ by 0.5%.
    tolerance = 0.006 * found if "876" in name else 0.5 / span(periodogram)
    assert (np.abs(found - np.sort(1 / np.array(periods))) < tolerance).all()


@pytest.mark.filterwarnings(
    "ignore::UserWarning:astropy",
    "ignore::astropy.units.UnitsWarning",
    # That reader keeps the flagged rows, such as K2's thruster firings.
    "ignore:.*set aside as bursts",
)
@pytest.mark.parametrize(
    ("pattern", "kind"), [("kplr*", "kepler"), ("ktwo*", "kepler"), ("tess*", "tess")]
)
def test_mission_files_through_astropys_reader(data_dir, pattern, kind):
    series = TimeSeries.read(
        next(data_dir.glob(f"1_mission/{pattern}")), format=f"{kind}.fits"
    )
    periodogram = ToeplitzPeriodogram.from_timeseries(
        series, "pdcsap_flux", "pdcsap_flux_err"
    )
    frequency, power = periodogram.autopower()
    assert frequency.unit == 1 / u.d
    assert np.isfinite(power).all() and power.max() > 0.005
    spectrum = periodogram.spectrum()
    assert spectrum.amplitude.unit == series["pdcsap_flux"].unit
    assert np.isfinite(spectrum.psd).all()


@pytest.mark.slow
def test_ae_uma_has_two_modes_and_their_combinations(data_dir):
    periodogram = load(data_dir / "2_pulsators/AE_UMa_TESS.txt")
    assert_allclose(
        highest(*periodogram.autopower(), 3), [11.6256, 23.2512, 15.0312], atol=0.01
    )
    peaks = periodogram.peaks()
    assert_allclose(
        peaks["frequency"][peaks["combination"] == ""].value,
        [11.6256, 15.0312],
        atol=1e-3,
    )
    assert {"2f1", "3f1", "f1+f2", "f2-f1", "2f1-f2"} <= set(peaks["combination"])
    assert_allclose(np.nanmax(peaks["period_ratio"]), 0.7734, atol=1e-4)


@pytest.mark.slow
def test_kic_9651065_has_its_modes_above_nyquist_and_no_mirrors(data_dir):
    periodogram = load(data_dir / "5_long/kic9651065_lc.txt")
    found = highest(*periodogram.autopower(maximum_frequency=45 / u.d), 20)
    assert_allclose(found[0], KIC_MODES[0], atol=2e-4)
    assert share_found(found, KIC_MODES, span(periodogram)) == 1
    assert np.abs(found[:, None] - (48.939 - KIC_MODES)).min() > 0.01
    # The weakest published mode has 0.28 mmag.
    limit = periodogram.detection_limit(np.linspace(5, 45, 500) / u.d)
    assert np.quantile(limit, 0.98) < 2.8e-4
    # Its orbit of 272 days splits each mode (Murphy et al. 2014).
    modes = periodogram.peaks(maximum_frequency=45 / u.d)[:4]
    assert_allclose(1 / modes["splitting"].value, 272, rtol=0.02)


@pytest.mark.slow
def test_a_stochastic_spectrum_keeps_its_level(data_dir):
    t, y = np.loadtxt(data_dir / "5_long/9787965_LC.txt").T
    frequency = (np.linspace(805, 1005, 4000) * u.uHz).to_value(1 / u.d)
    true = LombScargle(t, y).power(frequency, "psd").mean()
    periodogram = ToeplitzPeriodogram(t, y)
    assert_allclose(periodogram.power(frequency, "psd").mean(), true, rtol=0.1)
    spectrum = periodogram.spectrum()
    near = (spectrum.frequency > frequency[0]) & (spectrum.frequency < frequency[-1])
    assert_allclose(spectrum.psd[near].mean(), 2 * true * np.ptp(t) / t.size, rtol=0.1)


def test_a_sparse_star_needs_no_range(data_dir):
    peaks = load(data_dir / "3_survey/LINEAR_11375941.csv").peaks()
    assert_allclose(peaks["period"][0].to_value(u.h), 2.58014, atol=1e-4)


def top_of_autopower(periodogram):
    limits = {"minimum_frequency": 1 / 1.2, "maximum_frequency": 5}
    return highest(*periodogram.autopower(**limits), 1)[0]


def first_of_peaks(periodogram):
    return np.r_[periodogram.peaks()["frequency"], np.nan][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("find", "nterms", "least"),
    [(top_of_autopower, 1, 30), (top_of_autopower, 3, 37), (first_of_peaks, 1, 34)],
)
def test_stripe_82_periods(data_dir, find, nterms, least):
    folder = data_dir / "3_survey/s82_rrlyrae"
    with gzip.open(folder / "table2.dat.gz", "rt") as table:
        periods = {row[0]: row[2] for row in map(str.split, table)}
    hits = []
    for path in sorted(folder.glob("[0-9]*.dat")):
        rows = np.loadtxt(path)[:, 5:8]
        periodogram = ToeplitzPeriodogram(*rows[rows[:, 1] > 0].T, nterms=nterms)
        hits.append(abs(find(periodogram) * float(periods[path.stem]) - 1) < 1e-3)
    assert len(hits) == 40
    assert sum(hits) >= least


@pytest.mark.parametrize("top", [0.9, 1.2, 3, 10])
def test_planets_are_listed_when_the_band_holds_their_daily_aliases(data_dir, top):
    peaks = load(data_dir / "4_rv/164922_fixed.txt").peaks(None, top / u.d)
    assert_allclose(peaks["period"][:2].value, [1207, 75.74], rtol=0.02)
    assert not any(peaks["combination"])


def test_flares_do_not_hide_the_rotation_of_tic_358108509(data_dir):
    periodogram = load(next(data_dir.glob("1_mission/tess*")))
    first = periodogram.peaks()["frequency"][0].value
    assert_allclose([first, *highest(*periodogram.autopower(), 1)], 2.328, atol=0.005)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*not steady noise")
def test_nightly_systematics_give_no_line_larger_than_the_data(data_dir):
    path = data_dir / "8_stochastic/superwasp_GJ3942.tbl"
    periodogram = load(path, time="HJD", value="TAMMAG2")
    amplitude = periodogram.peaks()["amplitude"].value
    assert amplitude.max(initial=0) < np.sqrt(2) * periodogram.y.value.std()


def test_corot_7_has_both_planets_despite_its_activity(data_dir):
    peaks = load(data_dir / "4_rv/corot7.txt").peaks()
    assert_allclose(peaks["period"].value, [3.698, 0.85359], rtol=1e-3)


def test_zw_229_has_a_steep_continuum_and_no_line(data_dir):
    periodogram = load(data_dir / "8_stochastic/Zw229_kepler_Q7.fits")
    assert not len(periodogram.peaks())
    table = periodogram.continuum()
    table = table[table["psd"] > table.meta["white_psd"]]
    logs = (np.log(table[name].value) for name in ("frequency", "psd"))
    assert -3.3 < np.polyfit(*logs, 1)[0] < -2.6


@pytest.mark.slow
def test_beta_pic_has_all_its_listed_frequencies(data_dir):
    t, y = np.loadtxt(data_dir / "10_frequency_lists/betaPic_tess.txt").T[:2]
    listed = np.loadtxt(data_dir / "10_frequency_lists/betaPic_period04.per", usecols=1)
    found = ToeplitzPeriodogram(t, y).peaks(maximum_frequency=100)["frequency"]
    assert listed.size == 54
    assert share_found(found, listed, np.ptp(t)) == 1


@pytest.mark.slow
def test_the_sun_from_one_site_has_the_spectrum_of_the_whole_series(data_dir):
    y = np.load(data_dir / "8_stochastic/golf_60s.npy").astype(float)[: 60 * 1440]
    t = 60.0 * np.arange(y.size)
    frequency = np.fft.rfftfreq(y.size, 60)
    whole = abs(np.fft.rfft(np.nan_to_num(y - np.nanmean(y)))) ** 2
    whole *= 120 / np.isfinite(y).sum()
    seen = one_site(np.random.default_rng(0), t / 86400) & np.isfinite(y)
    spectrum = ToeplitzPeriodogram(t[seen], y[seen]).spectrum()
    ours = np.interp(frequency, spectrum.frequency, spectrum.psd)
    ours, whole = uniform_filter1d([ours, whole], round(2e-6 / frequency[1]))
    error = np.log10(ours / whole)[(frequency > 2e-3) & (frequency < 4e-3)]
    assert np.sqrt(np.mean(error**2)) < 0.25


@pytest.mark.slow
@pytest.mark.parametrize("rows", [slice(None), slice(11_000), slice(None, None, 3)])
def test_the_transits_of_hat_p_7_do_not_pass_for_a_continuum(data_dir, rows):
    curve = read_light_curve(next(data_dir.glob("1_mission/kplr*")))[rows]
    peaks = ToeplitzPeriodogram.from_timeseries(curve).peaks()
    lowest = np.sort(peaks["frequency"].value)[:10]
    assert_allclose(lowest * 2.204737, np.arange(1, 11), atol=0.02)
