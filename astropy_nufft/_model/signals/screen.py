"""Many trial frequencies against a bank of shapes, at every phase.

At a frequency ``f``, the normal matrix of the harmonics is Toeplitz, with the entries
``window((j - k) f)``. So a shape's norm is linear in the window at multiples of ``f``,
as its overlap is in the data's transform, and each is one matrix product.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from ..._base.typing import Array
from ..._kernels import periodic
from .fit import Target
from .shapes import (
    DARK,
    ECLIPSES,
    ORBIT,
    SAWTOOTH,
    SINUSOID,
    UNEQUAL,
    WAVE,
    Kind,
    Measure,
)
from .signal import Signal

_BINS, _COARSE_BINS = 512, 64
#: The widths of the dips that are tried, in turns.
_WIDTHS = 0.004, 0.008, 0.016, 0.032, 0.064, 0.125
#: What a shape pays for its parameters, in log-evidence, before it is fitted.
_PRICE = 2.0
#: A signal is expected to leave this share of the variance.
_LEFT = 0.05


class _Entry(NamedTuple):
    kind: Kind
    shape: Array
    #: Whether it may be upside down.
    is_signed: bool
    #: The harmonics of the curve, and of its square, for each phase of its origin.
    linear: Array
    square: Array
    #: Each harmonic's share of its variance.
    power: Array


def _entry(kind: Kind, shape: Array, is_signed: bool) -> _Entry:
    curve = kind.family(np.arange(_BINS) / _BINS, shape)[0]
    series = np.fft.rfft(curve) / _BINS
    power = np.abs(series[1:]) ** 2
    power /= power.sum()
    count = min(int(np.searchsorted(np.cumsum(power), 0.995)) + 1, _BINS // 4 - 1)
    series[0] = series[count + 1 :] = 0
    square = np.fft.rfft(np.fft.irfft(series * _BINS) ** 2)[: 2 * count + 1] / _BINS
    phases = max(24, 4 * count)
    turn = np.exp(
        -2j * np.pi * np.outer(np.arange(square.size), range(phases)) / phases
    )
    turn[1:] *= 2

    def real(terms: Array) -> Array:
        table = terms[:, None] * turn[: terms.size]
        rows = np.stack([table.real, table.imag], axis=1)
        return rows.reshape(-1, phases).astype(np.float32)

    return _Entry(
        kind,
        shape,
        is_signed,
        real(series[: count + 1]),
        real(square),
        power[:count].astype(np.float32),
    )


@cache
def _bank(measure: Measure) -> list[_Entry]:
    bank = [_entry(SINUSOID, SINUSOID.mean, False)]
    if measure.is_light:
        bank += [_entry(SAWTOOTH, s * SAWTOOTH.mean, False) for s in (0.5, 1, 1.5)]
    else:
        for size in 0.4, 0.9, 1.6:
            for angle in np.arange(4) * np.pi / 4:
                shape = size * np.array([np.cos(angle), np.sin(angle)])
                bank.append(_entry(ORBIT, shape, True))
    if measure is not Measure.VELOCITY:
        for width in _WIDTHS:
            kind = DARK if width < 0.01 else UNEQUAL
            shape = np.array([np.log(width), np.log(2), 0, 0, 0])
            bank.append(_entry(kind, shape, not measure.is_light))
    return bank


def _projected(target: Target) -> tuple[Array, float]:
    """The values less the offsets, then the offsets' rows; and the values' norm.

    An offset that has a prior is only taken out in part.
    """
    offsets, colours = target.basis @ target.values, target.colours
    values = target.values - offsets @ target.basis
    held, count = np.zeros(offsets.size), colours.mean.size
    noise = _LEFT * (values @ values) / target.freedom
    held[:count] = noise / (noise + colours.variance)
    offsets[:count] -= colours.mean
    norm = float(values @ values + held @ offsets**2) + 1e-300
    values += (held * offsets) @ target.basis
    return np.vstack([values, target.basis * np.sqrt(1 - held)[:, None]]), norm


class Screen:
    """Trial frequencies for a target. A coarse screen has only the smooth shapes."""

    def __init__(
        self, target: Target, frequency: Array, is_coarse: bool = False
    ) -> None:
        self._target, self.frequency = target, frequency
        setting, covariance = target.setting, target.noise.covariance
        count, gain = _COARSE_BINS if is_coarse else _BINS, usual_gain(target)
        self._bank = [e for e in _bank(setting.measure) if e.power.size < count // 4]
        weights = gain**2 / covariance.white
        rows, norm = _projected(target)
        rows, total = covariance.weigh(rows) * gain, weights.sum()
        rows[0] /= np.sqrt(norm)
        rows = np.vstack([weights / total, rows / np.sqrt(total)])
        bins = np.zeros((len(rows), frequency.size, count), np.float32)
        periodic.fold(frequency, setting.times, rows, bins)
        sums = scipy.fft.rfft(bins).view(np.float32)
        if covariance.is_red:
            orders = np.arange(1, max(entry.power.size for entry in self._bank) + 1)
            response = target.noise.response(np.outer(frequency, orders))
            response = (response / covariance.weight).astype(np.float32)

        shape = len(self._bank), frequency.size
        #: About the log-evidence of each shape of the bank at each frequency.
        self.scores, self._zero, self._amplitude = np.empty((3, *shape))
        each = np.arange(frequency.size)
        for i, entry in enumerate(self._bank):
            overlaps = sums[1:, :, : len(entry.linear)] @ entry.linear
            whole = sums[0, :, : len(entry.square)] @ entry.square
            usual = entry.square[0, 0]
            if covariance.is_red:
                level = (response[:, : entry.power.size] @ entry.power)[:, None]
                whole, usual = whole * level, usual * level
            size = whole - np.einsum("ijk,ijk->jk", overlaps[1:], overlaps[1:])
            # The floor is the prior that keeps a shape from hiding in the gaps.
            size = np.maximum(size, 0.05 * whole) + 0.02 * usual
            along = overlaps[0] if entry.is_signed else np.maximum(overlaps[0], 0)
            best = (along**2 / size).argmax(axis=1)
            along, size = along[each, best], size[each, best]
            share = np.minimum(along**2 / size, 0.999)
            price = (_PRICE + 2 * np.log(whole.shape[1] / 24)) * (i > 0)
            self.scores[i] = -target.freedom / 2 * np.log1p(-share) - price
            self._zero[i] = best / whole.shape[1]
            self._amplitude[i] = along / size * np.sqrt(norm / total)
        self.scores += setting.log_density(frequency) + np.log(frequency) / 2

    def start(self, trial: int, is_eclipse: bool | None = None) -> Signal | None:
        """The best shape at one of the frequencies, among all or in one family."""
        allowed = [
            i
            for i, entry in enumerate(self._bank)
            if is_eclipse in (None, entry.kind.family is ECLIPSES)
        ]
        if not allowed:
            return None
        i = allowed[int(self.scores[allowed, trial].argmax())]
        entry, zero = self._bank[i], self._zero[i, trial]
        shape, amplitude = entry.shape, self._amplitude[i, trial]
        if amplitude < 0 and entry.kind.family is WAVE:
            shape, amplitude, zero = -shape, -amplitude, zero + 0.5
        first = self.frequency[trial], zero, amplitude
        return Signal.start(self._target.setting, entry.kind, first, shape)


def usual_gain(target: Target) -> Array:
    """Each sample's factor on a signal, before anything is known of it."""
    if not (bands := target.setting.bands):
        return np.ones(target.values.size)
    return np.exp(-WAVE.colour[0] * bands.colour)[bands.index]
