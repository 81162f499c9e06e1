"""Simulated and real pairs of series, and the usual way to find their lag."""

import numpy as np
from scipy import signal

#: Steps of the simulations' grid in a day.
_FINE = 8


def red(rng, size, step, bend, slope):
    """Frequencies, and Fourier modes of noise with unit variance."""
    frequency = np.fft.rfftfreq(size, step)
    power = 1 / (1 + (frequency / bend) ** slope)
    power[0] = 0
    real, imag = rng.normal(size=(2, power.size))
    return frequency, np.sqrt(power / power.sum()) * (real + 1j * imag) / 2


def _at(modes, t):
    values = np.fft.irfft(modes, norm="forward")
    return np.interp(t, np.arange(values.size) / _FINE, values)


def campaign(rng, years, season, cadence):
    nights = np.flatnonzero(np.arange(365 * years) % 365 < season)
    nights = nights[rng.random(nights.size) < 1 / cadence]
    return nights + rng.uniform(0.2, 0.4, nights.size)


def seasonal_pair(rng, *, is_related=True, lag=None, season=None, response="box"):
    """Two (t, y, dy) and their lag. Half are lensed images, and half are echoes.

    Lensed images are seen on the same nights. An echo has its own nights, and is
    smoothed over up to twice its lag, or 60 days. The second series drifts by up to
    half the source's size, as does the first in half the pairs. True errors are 3 to
    20% of that size, and up to twice those stated.
    """
    years, drawn = rng.integers(2, 6), rng.uniform(170, 270)
    season = season or drawn
    size, is_echo = 2**16, rng.random() < 0.5
    times = [campaign(rng, years, season, rng.uniform(3, 7)) for _ in range(2)]
    times = times if is_echo else [times[0]] * 2
    shape = 1 / rng.uniform(300, 2000), rng.uniform(2, 3)
    frequency, source = red(rng, size, 1 / _FINE, *shape)
    echo = source if is_related else red(rng, size, 1 / _FINE, *shape)[1]
    lag = rng.uniform(-100, 100) if lag is None else lag
    width = is_echo * rng.uniform(0, min(2 * abs(lag), 60))
    echo = echo * np.exp(-2j * np.pi * frequency * lag)
    if response == "box":
        echo = echo * np.sinc(frequency * width)
    else:
        # An exponential tail, with the same mean lag.
        angle = np.pi * frequency * width * np.sign(lag)
        echo = echo * np.exp(1j * angle) / (1 + 1j * angle)
    pair = []
    for t, modes, drifts in zip(times, (source, echo), (rng.random() < 0.5, True)):
        drift = red(rng, size, 1 / _FINE, 1 / 1500, 4)[1] * rng.uniform(0, 0.5) * drifts
        dy = 10 ** rng.uniform(-1.5, -0.7) * rng.uniform(0.7, 1.4, t.size)
        y = _at(modes + drift, t) + rng.normal(0, dy)
        scale = 10 ** rng.uniform(-1, 1)
        pair.append((t, scale * y + rng.normal(), scale * dy / rng.uniform(1, 2)))
    return *pair, lag


def interpolated_lag(first, second, maximum_lag, degree=0):
    """The centroid, above 0.8 of its peak, of the interpolated cross-correlation.

    Each series is interpolated to the other's times in turn, after a polynomial of
    this degree is taken from it.
    """
    (t1, y1), (t2, y2) = (
        (t, y - np.polynomial.Polynomial.fit(t, y, degree)(t))
        for t, y, _ in (first, second)
    )
    lags = np.arange(-maximum_lag, maximum_lag + 0.25, 0.5)
    total = np.zeros(lags.size)
    for t, y, others, values, sign in (t1, y1, t2, y2, 1), (t2, y2, t1, y1, -1):
        read = np.interp(t + sign * lags[:, None], others, values, np.nan, np.nan)
        a, b = (x - np.nanmean(x, axis=1, keepdims=True) for x in (read, y + 0 * read))
        total += np.nansum(a * b, 1) / np.sqrt(
            np.nansum(a * a, 1) * np.nansum(b * b, 1)
        )
    top = total.argmax()
    ends = np.flatnonzero(total < total[top] - 0.2 * abs(total[top]))
    peak = slice(
        ends[ends < top].max(initial=-1) + 1, ends[ends > top].min(initial=lags.size)
    )
    return np.average(lags[peak], weights=total[peak])


#: The published lag of the second series behind the first, and its error, in days.
PUBLISHED = {
    "Mrk335": (14.0, 0.9),
    "3C120": (25.6, 2.4),
    "Mrk6": (10.2, 1.2),
    "J1001 AB": (119.3, 3.3),
    "WFI2033 BA": (36.2, 0.8),
    "WFI2033 AC": (23.3, 1.4),
    "WFI2033 BC": (59.4, 1.3),
}


def real_pair(folder, name):
    """Two (t, y, dy) from the folder of real lags."""
    target, _, images = name.partition(" ")
    if not images:
        ends = ("_c5100", "_hbeta") if target == "NGC5548" else ("Conti", "Hbeta")
        return [tuple(np.loadtxt(folder / f"{target}{end}.txt").T) for end in ends]
    rows = np.genfromtxt(next(folder.glob(f"{target}_*.rdb")), skip_header=1)
    places = [1 + 2 * "ABC".index(image) for image in images]
    return [(rows[:, 0], rows[:, i], rows[:, i + 1]) for i in places]


class Filtered:
    """Red noise, and a copy whose lag falls with frequency, plus noise of its own.

    Times are in steps. The coherence is the same at all frequencies.
    """

    def __init__(self, slope=2.0, coherence=0.8, bend=0.003):
        self.slope, self.coherence, self.bend = slope, coherence, bend

    def psd(self, frequency):
        return 1 / (1 + (frequency / self.bend) ** self.slope)

    def lag(self, frequency):
        return 8 / (1 + frequency / 0.02)

    def response(self, frequency):
        return self.coherence**0.5 * np.exp(
            -2j * np.pi * frequency * self.lag(frequency)
        )

    def draw(self, rng, count):
        """Both series at ``count`` steps, cut from a stretch eight times as long."""
        frequency = np.fft.rfftfreq(8 * count)
        real, imag = rng.normal(size=(2, 2, frequency.size))
        source, own = (
            np.sqrt(self.psd(frequency) * frequency[1]) * (real + 1j * imag) / 2
        )
        echo = source * self.response(frequency) + own * np.sqrt(1 - self.coherence)
        return np.fft.irfft([source, echo], norm="forward")[:, :count]

    def expected(self, table):
        """The true density, coherence and phase, averaged over each band."""
        frequency = np.linspace(table["frequency_low"], table["frequency_high"], 2001)
        psd = self.psd(frequency).mean(axis=0)
        csd = (self.psd(frequency) * self.response(frequency)).mean(axis=0)
        return psd, np.abs(csd / psd) ** 2, -np.angle(csd)


def in_blocks(rng, count, blocks=32):
    """The steps that are left when half of so many blocks are lost."""
    is_kept = rng.permutation(blocks) < blocks // 2
    return np.flatnonzero(is_kept[np.arange(count) * blocks // count])


def scipy_bands(first, second, edges, segment):
    """Welch's densities, cross density and coherence, averaged over each band."""
    options = {"nperseg": segment, "noverlap": 3 * segment // 4, "nfft": 8 * segment}
    frequency, cross = signal.csd(first, second, **options)
    rows = [signal.welch(y, **options)[1] for y in (first, second)]
    rows += [cross, signal.coherence(first, second, **options)[1]]
    bands = np.searchsorted(edges, frequency) - 1
    return [
        np.array([row[bands == band].mean() for band in range(len(edges) - 1)])
        for row in rows
    ]


def scipy_misses(table, first, second, segment):
    """For each quantity and band, the distance from SciPy's in the table's errors."""
    edges = np.r_[table["frequency_low"], table["frequency_high"][-1]]
    one, two, cross, coherence = scipy_bands(first, second, edges, segment)
    theirs = {
        "psd_first": one,
        "psd_second": two,
        "csd": np.abs(cross),
        "phase": -np.angle(cross),
        "coherence": coherence,
    }
    return np.array(
        [(table[name] - row) / table[f"{name}_error"] for name, row in theirs.items()]
    )


def walk_pair(rng, lag, count=150):
    """A random walk over 300 days, and its copy, each (t, y, dy) at random times."""
    walk = rng.normal(size=500).cumsum()
    return [
        (
            t,
            np.interp(t - delay, np.arange(-100, 400), walk)
            + rng.normal(0, 0.5, count),
            0.5,
        )
        for t, delay in zip(np.sort(rng.uniform(0, 300, (2, count))), (0, lag))
    ]
