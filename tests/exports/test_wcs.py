import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.time import Time
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

from astropy_nufft import fourier_spectrum

X = np.arange(8) + np.random.default_rng(1).uniform(-0.2, 0.2, 8)


def wave(x, y):
    return 3 * np.cos(2 * np.pi * (2 * (x - 5) / 12 + (y + 1) / 3) + 0.5)


@pytest.fixture(scope="module")
def spectrum():
    """Seven by six modes, with a different unit, origin and width on each axis."""
    i, j = np.indices((7, 6)) + np.random.default_rng(1).uniform(-0.2, 0.2, (2, 7, 6))
    x, y = 5 + i.ravel() * 12 / 7, j.ravel() / 2 - 1
    return fourier_spectrum(
        (x * u.arcsec, y * u.cm),
        wave(x, y) * u.Jy,
        n_modes=(7, 6),
        width=(12 * u.arcsec, 3 * u.cm),
        origin=(5 * u.arcsec, -1 * u.cm),
    )


@pytest.fixture
def reopen(tmp_path):
    def write_and_read(hdu):
        hdu.writeto(tmp_path / "image.fits", output_verify="exception")
        data, header = fits.getdata(tmp_path / "image.fits", header=True, memmap=False)
        return data, header, WCS(header)

    return write_and_read


@pytest.mark.parametrize("shape", [None, (10, 15)])
def test_image(spectrum, reopen, shape):
    data, header, wcs = reopen(spectrum.to_hdu(shape=shape))
    axes, values = spectrum.resample(shape)
    assert_array_equal(data * u.Unit(header["BUNIT"]), values)
    y, x = wcs.array_index_to_world(*np.indices(data.shape))
    assert u.allclose(x[:, 0], axes[0], rtol=1e-14)
    assert u.allclose(y[0], axes[1], atol=1e-14 * u.cm)
    assert_allclose(data, wave(x.to_value(u.arcsec), y.to_value(u.cm)), atol=1e-10)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("amplitude", 3 * u.Jy),
        ("phase", 0.5 * u.rad),
        ("psd", 4.5 * 36 * u.Jy**2 * u.arcsec * u.cm),
        ("real", 1.5 * np.cos(0.5) * u.Jy),
        ("imag", 1.5 * np.sin(0.5) * u.Jy),
    ],
)
def test_spectrum(spectrum, reopen, kind, expected):
    data, header, wcs = reopen(spectrum.to_hdu(kind))
    second, first = wcs.array_index_to_world(*np.indices(data.shape))
    assert u.allclose(first[:, 0], spectrum.frequency[0], rtol=1e-15)
    assert u.allclose(second[0], spectrum.frequency[1], rtol=1e-15)
    index = wcs.world_to_array_index(1 / (3 * u.cm), 2 / (12 * u.arcsec))
    assert u.allclose(data[index] * u.Unit(header["BUNIT"]), expected)


@pytest.mark.parametrize("scale", ["utc", "tdb"])
def test_absolute_times(reopen, scale):
    t = Time("2020-03-04T05:06:07.123456789", scale=scale) + X * u.hour
    spectrum = fourier_spectrum(t, np.cos(X) * u.ABmag)
    _, header, wcs = reopen(spectrum.to_hdu())
    times = wcs.pixel_to_world(np.arange(8))
    assert times.scale == scale
    assert abs(times - spectrum.resample()[0]).max() < 1 * u.ns
    assert u.Unit(header["BUNIT"]) == u.ABmag


def test_complex_batch_of_bare_numbers(reopen):
    spectrum = fourier_spectrum(X, np.exp(1j * np.outer([1, 2, 3], X)))
    data, header, wcs = reopen(spectrum.to_hdu())
    x, values = spectrum.resample()
    assert_array_equal(data[0] + 1j * data[1], values)
    assert list(wcs.wcs.ctype) == ["LINEAR", "SIGNAL", "COMPLEX"]
    assert_allclose(wcs.array_index_to_world_values(1, 2, 3), (x[3], 2, 2))
    assert "BUNIT" not in header


def test_units_that_fits_lacks(reopen):
    spectrum = fourier_spectrum(X * u.imperial.inch, np.cos(X) * u.electron / u.s)
    _, header, wcs = reopen(spectrum.to_hdu("amplitude"))
    assert u.allclose(wcs.pixel_to_world(np.arange(8)), spectrum.frequency)
    assert u.Unit(header["BUNIT"]) == u.electron / u.s


def test_data_are_a_copy(spectrum):
    spectrum.to_hdu("amplitude").data[:] = 0
    assert u.allclose(spectrum.amplitude.max(), 3 * u.Jy)


def test_bad_arguments(spectrum):
    with pytest.raises(ValueError, match="kind"):
        spectrum.to_hdu("picture")
    with pytest.raises(ValueError, match="shape applies"):
        spectrum.to_hdu("psd", shape=4)
