"""A plain periodogram, and the window that relates it to the star's spectrum."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.typing import TINY, Array
from ..inputs.sampling import Sampling
from ..inputs.scan import OVERSAMPLING, Scanner, highest_peaks
from ..inputs.setting import trend_rows

#: A peak is a line if it is this many times the usual power around it.
_LINE = 30.0
#: Lines are taken off in up to this many rounds, of up to this many each.
_ROUNDS, _BATCH = 12, 25
#: Values are clipped at this many standard deviations.
_FAR = 5.0
#: The level may jump at a gap that lasts this share of the span.
_LONG_GAP = 1 / 60
#: The usual power is the median over this share of the frequency, and this many cycles.
_AROUND, _FEWEST = 0.25, 30


class Lines(NamedTuple):
    """Sinusoids whose amplitudes have slopes, which mend their frequencies."""

    frequency: Array
    variance: Array
    #: Rows for the complex amplitudes, and for their slopes.
    amplitude: Array
    sampling: Sampling

    def values(self, rows: Array) -> Array:
        """The sum of some of them, at the samples."""
        level, slope = (
            self.sampling.synthesise(self.frequency[rows], one[rows])
            for one in self.amplitude
        )
        return level + slope * self.sampling.times


class Window:
    """The window for periodograms up to ``top``, of spectra up to ``reach``."""

    def __init__(
        self, sampling: Sampling, weights: Array, top: float, reach: float
    ) -> None:
        self.sampling, self.top, self.reach = sampling, top, reach
        self.weights = weights / weights.sum()
        self._scanner = Scanner(sampling, top)
        power = Scanner(sampling, top + reach + 1).power(self.weights).astype(float)
        self._offsets = np.arange(power.size) / OVERSAMPLING
        self._once = _integral(power)
        self._twice = _integral(self._once)

    def periodogram(self, values: Array) -> "Periodogram":
        return Periodogram(self._scanner.power(self.weights * values).astype(float))

    def beam(self, width: Array | float) -> Array:
        """How often a band of this half width repeats each independent value."""
        return np.maximum(2 * np.interp(width, self._offsets, self._once), 1)

    def mixing(self, seen: Array, true: Array) -> Array:
        """The mean power in each bin for a unit of density in each of some others.

        The arguments are the bins' edges. Rows are for those that are ``seen``.
        """
        below, above = (
            np.interp(np.abs(seen[:, None] + sign * true), self._offsets, self._twice)
            for sign in (-1, 1)
        )
        return (
            np.maximum(np.diff(np.diff(above - below), axis=0), 0)
            / np.diff(seen)[:, None]
        )


def _integral(values: Array) -> Array:
    """The running integral of values on a scan's grid."""
    return (np.cumsum(values) - (values + values[0]) / 2) / OVERSAMPLING


class Periodogram:
    """Power on a scan's grid."""

    def __init__(self, power: Array) -> None:
        self.power, self.frequency = power, np.arange(power.size) / OVERSAMPLING

    @cached_property
    def _integrals(self) -> list[Array]:
        # From the top down, since the power at low frequencies may be vast.
        return [-_integral(row[::-1])[::-1] for row in (self.power, self.power**2 / 2)]

    def binned(self, edges: Array) -> Array:
        """Rows for each bin's mean power, and for the variance of one value in it."""
        sums = [np.interp(edges, self.frequency, row) for row in self._integrals]
        return np.maximum(np.diff(sums) / np.diff(edges), TINY)

    def over_usual(self) -> Array:
        """The power over its mean nearby, as the median tells that."""
        count = int(np.log(self.frequency[-1]) / _AROUND * 3) + 2
        centres = np.geomspace(1, self.frequency[-1], count)
        reach = np.maximum(_AROUND * centres, _FEWEST / 2)
        ends = np.searchsorted(self.frequency, [centres - reach, centres + reach]).T
        levels = [np.median(self.power[a : b : (b - a) // 999 + 1]) for a, b in ends]
        logs = np.interp(self.frequency, centres, np.log(np.add(levels, TINY)))
        return self.power * np.log(2) / np.exp(logs)


def _factors(rows: Array, values: Array, weights: Array) -> Array:
    """The factors on some rows that best fit the values."""
    weighed = rows * weights
    return np.linalg.lstsq(weighed @ rows.T, weighed @ values)[0]


def levelled(window: Window, y: Array) -> Array:
    """The values less their offsets, regressors, trend and jumps at long gaps."""
    sampling = window.sampling
    gaps = np.flatnonzero(np.diff(sampling.times) > _LONG_GAP) + 1
    rows = np.vstack(
        [sampling.nuisance, sampling.steps(gaps.tolist()), trend_rows(sampling.times)]
    )
    return y - y.mean() - _factors(rows, y - y.mean(), window.weights) @ rows


def without_lines(window: Window, values: Array) -> tuple[Array, Lines]:
    """The values less their lines, with outliers clipped; and those lines."""
    sampling, weights, lines = window.sampling, window.weights, []
    for _ in range(_ROUNDS):
        periodogram = window.periodogram(values)
        ratio = periodogram.over_usual()
        frequency, power = highest_peaks(
            periodogram.power * (ratio > _LINE / 4), 999, 0
        )
        ratios = np.interp(frequency, periodogram.frequency, ratio)
        if not (peaks := np.flatnonzero(ratios > _LINE)[:_BATCH]).size:
            break
        for one, least in zip(frequency[peaks, None], power[peaks] / 2):
            # An alias has gone with its line.
            if abs(sampling.analyse(one, weights * values)[0, 0]) ** 2 > least:
                rows = sampling.design(one, None)
                rows = np.vstack([rows, rows * sampling.times])
                line = (factors := _factors(rows, values, weights)) @ rows
                lines.append([one[0], weights @ line**2, *factors])
                values = values - line
    most = _FAR * np.quantile(np.abs(values), 0.68)
    frequency, variance, *parts = np.reshape(lines, (-1, 6)).T
    amplitude = np.array(parts[::2]) - 1j * np.array(parts[1::2])
    return np.clip(values, -most, most), Lines(frequency, variance, amplitude, sampling)
