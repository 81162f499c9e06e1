"""Periodic curves with their derivatives, and sums of a spectrum's harmonics.

A curve fills the rows of ``out`` with its value, its derivative by the phase in turns,
and its derivative by each parameter.
"""

import math

import numpy as np

from .._base.typing import Array
from .jit import kernel, reordering_kernel
from .phase import cos_sin

_TURN = 2 * math.pi


@kernel
def wave(phase: Array, parameters: Array, out: Array) -> None:
    """The velocity of a Keplerian orbit, of mean zero. A circle gives a cosine.

    The parameters are ``e / sqrt(1 - e**2)`` times the cosine and the sine of the
    argument of periastron, so that every value is allowed.
    """
    size = max(math.hypot(parameters[0], parameters[1]), 1e-7)
    angle = math.atan2(parameters[1], parameters[0]) / _TURN
    cos_w, sin_w = cos_sin(angle)
    root = 1 / math.sqrt(1 + size * size)
    e = size * root
    mean, anomaly = out[0], out[1]
    for j in range(phase.size):
        mean[j] = phase[j] - angle - np.rint(phase[j] - angle)
        anomaly[j] = mean[j] + math.copysign(0.85 * e / _TURN, mean[j])
    # Halley's method, from the start of Danby (1987).
    for _ in range(3 if e < 0.5 else 5 if e < 0.95 else 9):
        for j in range(phase.size):
            cosine, sine = cos_sin(anomaly[j])
            miss, slope = _TURN * (anomaly[j] - mean[j]) - e * sine, 1 - e * cosine
            anomaly[j] -= miss / (slope - 0.5 * miss * e * sine / slope) / _TURN
    for j in range(phase.size):
        cosine, sine = cos_sin(anomaly[j])
        near = 1 / (1 - e * cosine)
        cos_v, sin_v = (cosine - e) * near, root * sine * near
        fall, rate = sin_v * cos_w + cos_v * sin_w, root * near * near
        by_size = root**3 * cos_w - root * fall * sin_v * (2 + e * cos_v)
        by_angle = (fall * (rate - 1) - e * sin_w) / size
        out[0, j] = (cos_v + e) * cos_w - sin_v * sin_w
        out[1, j] = -_TURN * fall * rate
        out[2, j] = by_size * cos_w - by_angle * sin_w
        out[3, j] = by_size * sin_w + by_angle * cos_w


@kernel
def eclipses(phase: Array, parameters: Array, out: Array) -> None:
    """Dips ``-exp(-|x / width|**power / 2)`` at phases 0 and 1/2, and a tidal wave.

    The parameters are the logarithms of the width and the power, the second dip's
    depth and delay, and the range of the wave that has its minima at both phases.
    """
    width, power = math.exp(parameters[0]), math.exp(parameters[1])
    ratio, delay, tide = parameters[2], parameters[3], parameters[4]
    reach = width * 40 ** (1 / power)
    for j in range(phase.size):
        cosine, sine = cos_sin(2 * phase[j])
        out[0, j], out[1, j] = -0.5 * tide * cosine, _TURN * tide * sine
        out[2, j] = out[3, j] = out[4, j] = out[5, j] = 0.0
        out[6, j] = -0.5 * cosine
    for second in range(2):
        depth = ratio if second else 1.0
        for j in range(phase.size):
            x = phase[j] - second * (0.5 + delay)
            x -= np.rint(x)
            if abs(x) < reach:
                x = math.copysign(max(abs(x), 1e-12), x)
                log = math.log(abs(x) / width)
                exponent = 0.5 * math.exp(power * log)
                dip = math.exp(-exponent)
                flank = depth * dip * exponent * power
                out[0, j] -= depth * dip
                out[1, j] += flank / x
                out[2, j] -= flank
                out[3, j] += flank * log
                out[4, j] -= second * dip
                out[5, j] -= second * flank / x


@kernel
def harmonics(phase: Array, out: Array) -> None:
    """Fill the rows with the cosine and the sine of each multiple of the phase."""
    for j in range(phase.size):
        out[0, j], out[1, j] = cos_sin(phase[j])
    for row in range(2, len(out), 2):
        for j in range(phase.size):
            cosine, sine = out[row - 2, j], out[row - 1, j]
            out[row, j] = cosine * out[0, j] - sine * out[1, j]
            out[row + 1, j] = sine * out[0, j] + cosine * out[1, j]


@reordering_kernel
def finish_signal(
    curve: Array, phase: Array, times: Array, parameters: Array, free: int, rows: Array
) -> None:
    """From a curve to a signal's derivatives: by frequency, origin, amplitude, shape.

    The last ``free`` parameters are the sizes of harmonics. The first two rows of
    ``curve`` become the signal, and its derivative by the phase.
    """
    values, slope, first = curve[0], curve[1], parameters.size - free
    for j in range(phase.size):
        rows[2, j] = values[j]
        values[j] *= parameters[2]
        slope[j] *= parameters[2]
    for row in range(2, len(curve)):
        for j in range(phase.size):
            rows[row + 1, j] = parameters[2] * curve[row, j]
    if free:
        harmonics(phase, rows[first:])
    for row in range(first, parameters.size, 2):
        a, b, rate = parameters[row], parameters[row + 1], math.pi * (row - first + 2)
        cosine, sine = rows[row], rows[row + 1]
        for j in range(phase.size):
            values[j] += a * cosine[j] + b * sine[j]
            slope[j] += rate * (b * cosine[j] - a * sine[j])
    for j in range(phase.size):
        rows[0, j], rows[1, j] = slope[j] * times[j], -slope[j]


@kernel
def add_harmonics(power: Array, octave: int, out: Array, end: int) -> None:
    """Extend sums to ``2**octave`` harmonics from half as many, up to ``end``.

    Element k of ``out`` is the sum whose highest harmonic is element k of ``power``.
    """
    half = 1 << (octave - 1)
    for k in range(end - 1, -1, -1):
        total, at = max(out[k >> 1], out[(k + 1) >> 1]), k * half + half
        for _ in range(half):
            at += k
            total += power[np.uint64(at >> octave)]
        out[k] = total
