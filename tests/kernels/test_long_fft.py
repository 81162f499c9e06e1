import numpy as np
import pytest
from scipy.fft import next_fast_len

from astropy_nufft._kernels import long_fft
from tests.simulate import complex_normal

# Short, prime, and tables with an odd or even number of rows and of columns.
SIZES = [1000, 32771, 2**15, 3**10, 40000, 181 * 182, 2 * 17**4, 396 * 397]


def assert_close(found, true):
    assert np.linalg.norm(found - true) < 2e-15 * np.linalg.norm(true)


@pytest.mark.parametrize("size", SIZES)
def test_complex_rows(size):
    rows = complex_normal(np.random.default_rng(size), (2, size))
    assert_close(long_fft.complex_fft(rows.copy(), -1), np.fft.fft(rows))
    assert_close(long_fft.complex_fft(rows.copy(), 1), np.fft.ifft(rows) * size)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(("share", "signals"), [(0, 1), (0.23, 2), (0.5, 1)])
def test_real_rows(size, share, signals):
    rng, count = np.random.default_rng(size), int(share * size) + 1
    rows = rng.normal(1, 1, (signals, size + 16))[:, :size]
    assert_close(long_fft.real_fft(rows, count), np.fft.rfft(rows)[:, :count])
    half = complex_normal(rng, (signals, count))
    assert_close(long_fft.real_values(half, size), np.fft.irfft(half, size) * size)


def test_fast_sizes_are_scipys():
    for least in [*range(1, 300), *(7**n for n in range(3, 12))]:
        assert long_fft.fast_size(least) == next_fast_len(least, real=True)
