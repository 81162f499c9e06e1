import json
import pickle
from dataclasses import replace
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import QTable, Table
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from astropy_nufft import Spectrum, ToeplitzPeriodogram, fourier_spectrum
from astropy_nufft._interface.spectrum import spectrum_of
from astropy_nufft._saving import files
from astropy_nufft._saving.atomic import atomic_path

DATA = Path(__file__).parent / "data"
RNG = np.random.default_rng(1)
X = np.arange(16) + RNG.uniform(-0.2, 0.2, 16)
Y = 10 + 3 * np.cos(2 * np.pi * X / 4 + 0.5)
START = Time(2459000.0, 0.123456789012345678, format="jd", scale="tdb")


@pytest.fixture(params=["fits", "ecsv"])
def path(request, tmp_path):
    return tmp_path / f"spectrum.{request.param}"


def cosine():
    """The spectrum in the version 1 files: 10 + 3 cos(2 pi t / 4 d + 0.5) mag."""
    t = START + X * u.day
    return fourier_spectrum(t, Y * u.mag, 0.1 * u.mag, width=16 * u.day, origin=START)


def cube():
    mesh = np.meshgrid(np.arange(3.0), np.arange(4.0), np.arange(5.0), indexing="ij")
    x = [axis.ravel() + RNG.uniform(-0.1, 0.1, 60) for axis in mesh]
    x = x[0] * u.arcsec, Time("2020-01-01") + x[1] * u.s, x[2]
    y = RNG.normal(size=(2, 60)) + 1j * RNG.normal(size=(2, 60))
    taper = ["hamming", None, "hann"]
    return fourier_spectrum(x, y * u.Jy, 1 * u.Jy, n_modes=(3, 4, 5), taper=taper)


def nightly():
    rng = np.random.default_rng(2)
    t = (np.arange(12)[:, None] + rng.uniform(0, 0.3, (12, 6))).ravel()
    y = np.sin(2 * np.pi * 2.3 * t) + rng.normal(0, 0.05, t.size)
    return ToeplitzPeriodogram(t * u.day, y * u.mag, prior="adaptive")


CASES = {
    "bare": lambda: fourier_spectrum(X, Y, 0.1),
    "time": cosine,
    "utc": lambda: fourier_spectrum(Time("2016-12-25") + X * u.day, Y, 0.1),
    "one mode": lambda: fourier_spectrum(X, Y, n_modes=1),
    "batch of one": lambda: fourier_spectrum(X, Y[None], 0.1),
    "tapered batch": lambda: fourier_spectrum(X, [Y, -Y, 0 * Y], 1, taper="hann"),
    "cube": cube,
    "adaptive": lambda: nightly().spectrum(),
}


def assert_same_bits(a, b):
    if isinstance(a, tuple):
        for pair in zip(a, b, strict=True):
            assert_same_bits(*pair)
    elif isinstance(a, Time):
        assert (a.scale, a.format) == (b.scale, b.format)
        assert_same_bits((a.jd1, a.jd2), (b.jd1, b.jd2))
    else:
        assert getattr(a, "unit", None) == getattr(b, "unit", None)
        assert np.shape(a) == np.shape(b)
        assert np.asarray(a).tobytes() == np.asarray(b).tobytes()


def assert_same_spectrum(a, b):
    names = "frequency", "coefficients", "amplitude", "phase", "psd", "origin", "width"
    for name in names:
        assert_same_bits(getattr(a, name), getattr(b, name))
    assert_same_bits(a.resample(), b.resample())
    assert a.diagnostics == b.diagnostics


@pytest.mark.parametrize("case", CASES)
def test_round_trip_is_exact(case, path):
    spectrum = CASES[case]()
    uncertainty = spectrum.uncertainty
    spectrum.write(path)
    loaded = pickle.loads(pickle.dumps(Spectrum.read(path)))
    loaded.write(path, overwrite=True)
    for copy in loaded, Spectrum.read(path):
        assert_same_spectrum(spectrum, copy)
        assert_same_bits(uncertainty, copy.uncertainty)


@pytest.mark.parametrize(
    "unit",
    [
        u.ABmag,
        u.mmag,
        u.mag(u.electron / u.s),
        u.dex(u.cm / u.s**2),
        u.electron / u.s,
        u.one,
        u.percent,
        u.Unit(np.pi * u.m),
        u.V / u.Hz**0.5,
        u.imperial.mi,
        u.def_unit("parts", 1e-6 * u.one),
    ],
    ids=str,
)
def test_units_survive(unit, path):
    spectrum = fourier_spectrum(X * u.hourangle, Y * unit)
    spectrum.write(path)
    assert_same_spectrum(spectrum, Spectrum.read(path))
    assert len(Table.read(path)) == 16


def test_odd_diagnostics_survive(path):
    spectrum = fourier_spectrum(X, Y)
    text = " it's  \"\N{GREEK SMALL LETTER MU}\" & '' / \\ # \n\n: " * 40 + " " * 200
    report = replace(
        spectrum.diagnostics, condition_number=np.inf, residual=np.nan, warning=text
    )
    series = replace(spectrum._record.series, diagnostics=report)
    spectrum_of(replace(spectrum._record, series=series)).write(path)
    loaded = Spectrum.read(path).diagnostics
    assert (loaded.condition_number, loaded.warning) == (np.inf, text)
    assert np.isnan(loaded.residual)


def test_uncertainty_is_not_computed_for_the_file(path):
    cosine().write(path)
    with pytest.raises(ValueError, match="holds no uncertainties"):
        _ = Spectrum.read(path).uncertainty


def test_print_options_do_not_round_the_file(path):
    spectrum = cosine()
    with np.printoptions(legacy="1.13"):
        spectrum.write(path)
    assert_same_spectrum(spectrum, Spectrum.read(path))


def test_file_is_a_plain_table(path):
    cosine().write(path)
    table = QTable.read(path)
    assert table.colnames == ["frequency", "real", "imag", "amplitude", "phase", "psd"]
    assert u.allclose(table["frequency"][12], 0.25 / u.day)
    assert u.allclose(table["amplitude"][12], 3 * u.mag)
    assert table["psd"].unit == u.mag**2 * u.day
    assert json.loads(table.meta["SPECTRUM"])["diagnostics"]["n_samples"] == 16


@pytest.mark.parametrize("name", ["spectrum_v1.fits", "spectrum_v1.ecsv"])
def test_version_1_files_stay_readable(name):
    spectrum = Spectrum.read(DATA / name)
    assert_same_bits(spectrum.origin, START)
    assert spectrum.width == 16 * u.day
    assert_allclose(spectrum.coefficients[12].to_value(u.mag), 1.5 * np.exp(0.5j))
    assert u.allclose(spectrum.evaluate(START + X * u.day), Y * u.mag)
    assert u.allclose(spectrum.uncertainty, 0.1 * u.mag / 16**0.5, rtol=0.3)
    assert spectrum.diagnostics.n_samples == 16


def test_format_by_argument_and_by_content(tmp_path):
    spectrum, path = cosine(), tmp_path / "spectrum.dat"
    with pytest.raises(ValueError, match="does not tell the format"):
        spectrum.write(path)
    with pytest.raises(ValueError, match="'fits' or 'ecsv'"):
        spectrum.write(path, format="csv")
    with pytest.raises(ValueError, match="not compressed"):
        spectrum.write(tmp_path / "spectrum.fits.gz", format="fits")
    spectrum.write(str(path), format="ascii.ecsv")
    assert_same_spectrum(spectrum, Spectrum.read(path))
    with pytest.raises(ValueError, match="is not FITS"):
        Spectrum.read(path, format="fits")


def test_newer_version_is_refused(path):
    cosine().write(path)
    if path.suffix == ".fits":
        fits.setval(path, "NUFFTVER", value=2, ext=1)
    else:
        path.write_text(path.read_text().replace("NUFFTVER: 1", "NUFFTVER: 2"))
    with pytest.raises(ValueError, match=r"version 2.*Upgrade"):
        Spectrum.read(path)


def test_foreign_files_are_refused(path):
    with pytest.raises(FileNotFoundError):
        Spectrum.read(path)
    Table({"time": X, "flux": Y}).write(path)
    with pytest.raises(ValueError, match=r"not made by Spectrum\.write"):
        Spectrum.read(path)
    for content, message in (b"", "is empty"), (bytes(range(256)), "not FITS or ECSV"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            Spectrum.read(path)


def test_truncated_files_are_refused(path):
    fourier_spectrum(X, RNG.normal(size=16)).write(path)
    content = path.read_bytes()
    size = len(content)
    for length in (*range(20, size - 4, size // 15), *range(2880, size, 2880)):
        path.write_bytes(content[:length])
        with pytest.raises(ValueError, match=r"truncated|lost its header"):
            Spectrum.read(path)


def test_a_cut_within_the_last_number_is_noticed(tmp_path):
    path = tmp_path / "spectrum.ecsv"
    fourier_spectrum(X, RNG.normal(size=16)).write(path)
    path.write_bytes(path.read_bytes()[:-6])
    with pytest.raises(ValueError, match="checksum"):
        Spectrum.read(path)


def test_urls_are_refused(tmp_path):
    url = (tmp_path / "spectrum.fits").as_uri()
    for call in Spectrum.read, cosine().write:
        with pytest.raises(ValueError, match="local file"):
            call(url)


def test_nothing_is_overwritten_unasked(path):
    path.write_text("precious")
    with pytest.raises(FileExistsError, match="overwrite"):
        cosine().write(path)
    assert path.read_text() == "precious"


def test_failed_write_leaves_the_target(path, monkeypatch):
    def fail(table, temporary):
        assert (temporary.parent, temporary.suffix) == (path.parent, path.suffix)
        temporary.write_text("half")
        raise OSError("disk full")

    monkeypatch.setattr(files, f"_write_{path.suffix[1:]}", fail)
    path.write_text("precious")
    with pytest.raises(OSError, match="disk full"):
        cosine().write(path, overwrite=True)
    assert path.read_text() == "precious"
    assert list(path.parent.iterdir()) == [path]


def test_a_file_that_appears_during_the_write_is_kept(tmp_path):
    path = tmp_path / "result"
    with pytest.raises(FileExistsError), atomic_path(path, False) as temporary:
        temporary.write_text("ours")
        path.write_text("theirs")
    assert path.read_text() == "theirs"
    assert list(tmp_path.iterdir()) == [path]


def test_bad_targets_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="folder"):
        cosine().write(tmp_path / "absent" / "spectrum.fits")
    with pytest.raises(IsADirectoryError):
        cosine().write(tmp_path, format="fits", overwrite=True)


@pytest.mark.parametrize("case", ["time", "cube", "adaptive"])
def test_spectrum_pickles(case):
    spectrum = CASES[case]()
    copy = pickle.loads(pickle.dumps(spectrum))
    assert_same_spectrum(spectrum, copy)
    assert_same_bits(spectrum.uncertainty, copy.uncertainty)


def test_periodogram_pickles():
    periodogram = nightly()
    frequency, power = periodogram.autopower()
    assert_array_equal(pickle.loads(pickle.dumps(periodogram)).power(frequency), power)
