"""Periodic curves with their derivatives, and sums of a spectrum's harmonics.

A curve takes phases in turns, its parameters, and constants. It fills the rows of
``out`` with its value, its derivative by the phase, and that by each parameter.
"""

import math

import numpy as np

from .._base.typing import Array
from .jit import kernel, reordering_kernel
from .phase import cos_sin

_TURN = 2 * math.pi
#: Gauss's rule from 0 to 1, gathered near 1, where limb darkening is steep.
_ANGLES, _GAUSS = np.polynomial.legendre.leggauss(8)
_NODES = tuple(np.sin(np.pi / 4 * (_ANGLES + 1)))
_WEIGHTS = tuple(_GAUSS * np.cos(np.pi / 4 * (_ANGLES + 1)) * np.pi / 4)


@kernel
def orbit(phase: Array, parameters: Array, unused: Array, out: Array) -> None:
    """The velocity of a Keplerian orbit, of mean zero. A circle gives a cosine.

    The parameters are ``e / sqrt(1 - e**2)`` times the cosine and the sine of the
    argument of periastron at phase zero, so that every value is allowed. Any third is
    the share of a turn by which the periastron advances in each orbit.
    """
    size = max(math.hypot(parameters[0], parameters[1]), 1e-7)
    angle = math.atan2(parameters[1], parameters[0]) / _TURN
    advance = parameters[2] if parameters.size > 2 else 0.0
    cos_0, sin_0 = cos_sin(angle)
    root = 1 / math.sqrt(1 + size * size)
    e = size * root
    mean, anomaly = out[0], out[1]
    for j in range(phase.size):
        turns = phase[j] * (1 - advance) - angle
        mean[j] = turns - np.rint(turns)
        anomaly[j] = mean[j] + math.copysign(0.85 * e / _TURN, mean[j])
    # Halley's method, from the start of Danby (1987).
    for _ in range(3 if e < 0.5 else 5 if e < 0.95 else 9):
        for j in range(phase.size):
            cosine, sine = cos_sin(anomaly[j])
            miss, slope = _TURN * (anomaly[j] - mean[j]) - e * sine, 1 - e * cosine
            anomaly[j] -= miss / (slope - 0.5 * miss * e * sine / slope) / _TURN
    for j in range(phase.size):
        cosine, sine = cos_sin(anomaly[j])
        cos_w, sin_w = cos_sin(angle + advance * phase[j])
        near = 1 / (1 - e * cosine)
        cos_v, sin_v = (cosine - e) * near, root * sine * near
        fall, rate = sin_v * cos_w + cos_v * sin_w, root * near * near
        by_size = root**3 * cos_w - root * fall * sin_v * (2 + e * cos_v)
        by_angle = fall * (rate - 1) - e * sin_w
        out[0, j] = (cos_v + e) * cos_w - sin_v * sin_w
        out[1, j] = _TURN * (advance * by_angle - fall * rate)
        out[2, j] = by_size * cos_0 - by_angle / size * sin_0
        out[3, j] = by_size * sin_0 + by_angle / size * cos_0
        if parameters.size > 2:
            out[4, j] = _TURN * by_angle * phase[j]


@kernel
def _hidden(distance: float, radius: float, limb: float) -> tuple[float, ...]:
    """The light that a dark disc hides of a unit one, and its three derivatives.

    The unit disc's brightness is ``1 - limb (1 - 1.35 mu + 0.35 mu**2)``, which is the
    quadratic law with the Sun's ratio of coefficients. Green's theorem turns each
    integral over the hidden area into one along the dark disc's edge.
    """
    twice, square = 2 * radius * distance, distance * distance + radius * radius
    arc = math.acos(min(max((square - 1) / twice, -1.0), 1.0))
    rim = math.acos(min((1 + square - 2 * radius * radius) / (2 * distance), 1.0))
    area, dark, by_distance, by_radius = rim, 0.275 * rim, 0.0, 0.0
    for i in range(len(_NODES)):
        cosine, weight = cos_sin(arc * _NODES[i] / _TURN)[0], arc * _WEIGHTS[i] * radius
        mu = math.sqrt(max(1 - square + twice * cosine, 0.0))
        swept = (radius - distance * cosine) * weight
        area += swept
        dark += swept * (0.275 - mu * mu * (0.9 / (1 + mu) - 0.175))
        light = 2 * weight * (1 - limb * (1 - mu * (1.35 - 0.35 * mu)))
        by_distance, by_radius = by_distance - light * cosine, by_radius + light
    return area - limb * dark, by_distance, by_radius, -dark


@kernel
def eclipses(phase: Array, form: Array, magnitudes: Array, out: Array) -> None:
    """Two eclipses of a limb-darkened disc. The first has unit depth, at phase zero.

    ``form`` holds the logarithm of the ratio of the radii, and the first eclipse's
    profile: the logarithm of half its duration, the square of its impact parameter over
    that which only grazes, and its limb darkening. Then come the second eclipse's
    relative depth, its delay after phase 1/2, and what it adds to each of the three.

    If the curve is in magnitudes, ``magnitudes`` holds the first depth, and else zero.
    If ``out`` has one row, the derivatives are left out.
    """
    for row in range(len(out)):
        for j in range(phase.size):
            out[row, j] = 0.0
    radius = math.exp(form[0])
    for second in range(2):
        depth, centre = form[4] if second else 1.0, second * (0.5 + form[5])
        width = math.exp(form[1] + second * form[6])
        impact = min(max(form[2] + second * form[7], 1e-9), 0.97)
        limb = min(form[3] + second * form[8], 1.0)
        log_left = -0.921 * min(max(magnitudes[0] * depth, 1e-9), 6.0)
        share, closest = -math.expm1(log_left), (1 + radius) * math.sqrt(impact)
        middle = _hidden(closest, radius, limb)
        most, changes = middle[0], middle[1:]
        for j in range(phase.size):
            x = phase[j] - centre
            x = (x - np.rint(x)) / width
            if abs(x) >= 1:
                continue
            distance = (1 + radius) * math.sqrt(impact + (1 - impact) * x * x)
            light, by_distance, by_radius, by_limb = _hidden(distance, radius, limb)
            light = min(light / most, 0.9999 / share)
            dip = math.log1p(-share * light) / log_left
            out[0, j] -= depth * dip
            if len(out) == 1:
                continue
            scale = depth * share / (log_left * (1 - share * light) * most)
            steep = by_distance * (1 + radius) ** 2 / distance
            slope = scale * steep * (1 - impact) * x
            by_radius += (by_distance * distance - light * changes[0] * closest) / (
                1 + radius
            )
            by_impact = steep * (1 - x * x) - light * changes[0] * closest / impact
            profile = (
                -slope * x,
                scale * by_impact / 2,
                scale * (by_limb - light * changes[2]),
            )
            out[1, j] += slope / width
            out[2, j] += scale * radius * (by_radius - light * changes[1])
            out[6, j] -= second * dip
            out[7, j] -= second * slope / width
            for i in range(3):
                out[3 + i, j] += profile[i]
                out[8 + i, j] += second * profile[i]


@reordering_kernel
def template(phase: Array, form: Array, series: Array, out: Array) -> None:
    """A fixed curve, whose harmonics' cosines and sines alternate in ``series``."""
    waves = np.empty((4, phase.size))
    for j in range(phase.size):
        waves[0, j], waves[1, j] = cos_sin(phase[j])
        waves[2, j], waves[3, j], out[0, j], out[1, j] = 1.0, 0.0, 0.0, 0.0
    for k in range(0, series.size, 2):
        a, b, rate = series[k], series[k + 1], math.pi * (k + 2)
        for j in range(phase.size):
            cosine = waves[2, j] * waves[0, j] - waves[3, j] * waves[1, j]
            sine = waves[3, j] * waves[0, j] + waves[2, j] * waves[1, j]
            waves[2, j], waves[3, j] = cosine, sine
            out[0, j] += a * cosine + b * sine
            out[1, j] += rate * (b * cosine - a * sine)


@kernel
def harmonics(phase: Array, out: Array) -> None:
    """Fill the rows with the cosine and the sine of each multiple of the phase."""
    for j in range(phase.size if len(out) else 0):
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


def harmonic_rows(phase: Array, order: int) -> Array:
    """The cosine and the sine of each multiple of a phase in turns."""
    rows = np.empty((2 * order, phase.size))
    harmonics(phase, rows)
    return rows
