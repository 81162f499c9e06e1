"""Simulated data with known answers, shared by the tests and the benchmarks."""

import mpmath
import numpy as np
from scipy.signal import find_peaks

#: The paper's window in seconds, and its four cosines as mode number and amplitude.
WIDTH = 0.72
COSINES = {288: 1, 144: 1, 72: 2, 48: 1}
#: Nights, samples a night, hours a night, lines and noise.
CAMPAIGNS = [(40, 10, 6, 10, 0.05), (30, 12, 3, 12, 0.03), (60, 3, 6, 20, 0.02)]


def jittered(rng, count, jitter, width=1.0):
    return (np.arange(count) + rng.uniform(-jitter, jitter, count)) * (width / count)


def jittered_lattice(rng, shape, jitter):
    """Points of shape (N, d) in the unit cube."""
    index = np.indices(shape).reshape(len(shape), -1).T
    return (index + rng.uniform(-jitter, jitter, index.shape)) / shape


def nightly(rng, nights, per_night, hours):
    starts = rng.choice(90, nights, replace=False)[:, None]
    return np.sort((starts + rng.uniform(0, hours / 24, (nights, per_night))).ravel())


def turns(x, k):
    """``k x`` modulo 1 to about 1e-16, for whole ``k`` below 2**26 and |x| < 2."""
    high = np.rint(x * 2**26) / 2**26
    whole = k * high
    return whole - np.rint(whole) + k * (x - high)


def cosines(x, lines):
    """Cosines of whole frequency on the unit window, good to a few roundings."""
    return sum(a * np.cos(2 * np.pi * turns(x, k)) for k, a in lines.items())


def exact_cosines(x, lines, width=1.0):
    """The same on any window, correctly rounded."""
    with mpmath.workdps(30):
        u = [2 * mpmath.mpf(float(value)) / width for value in x]
        sums = (sum(a * mpmath.cospi(k * v) for k, a in lines.items()) for v in u)
        return np.array([float(value) for value in sums])


def cosine_coefficients(lines, modes):
    coefficients = np.zeros(modes)
    for k, amplitude in lines.items():
        coefficients[[modes // 2 - k, modes // 2 + k]] = amplitude / 2
    return coefficients


def design(x, shape):
    """The dense matrix of exponentials, for points (N,) or (N, d) in the unit cube."""
    x = x.reshape(len(x), -1)
    modes = np.indices(shape).reshape(len(shape), -1).T - np.array(shape) // 2
    phase = sum(turns(x[:, [i]], modes[:, i]) for i in range(len(shape)))
    return np.exp(2j * np.pi * phase)


def complex_normal(rng, shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def error(found, true):
    """The paper's measure: the 2-norm over the largest true coefficient."""
    return np.linalg.norm(np.asarray(found) - true) / np.abs(true).max()


def fringes(t):
    return np.cos(2 * np.pi * t / 0.005) * np.sinc(t / 0.023)


def ricker(t):
    return np.exp(-((np.pi * t) ** 2)) * (1 - 2 * (np.pi * t) ** 2)


def campaign(rng, nights, per_night, hours, count, noise):
    """A pulsator seen from one site: times, values, frequencies and amplitudes."""
    t = nightly(rng, nights, per_night, hours)
    while True:
        frequency = np.sort(rng.uniform(5, 12, count))
        if np.diff(frequency).min() >= 3 / np.ptp(t):
            break
    amplitude = 10 ** rng.uniform(-1, 0, count)
    phase = 2 * np.pi * (np.outer(t, frequency) + rng.random(count))
    return (
        t,
        np.cos(phase) @ amplitude + rng.normal(0, noise, t.size),
        frequency,
        amplitude,
    )


def highest(frequency, power, count):
    """The highest peaks of a default grid, two resolution elements apart or more."""
    frequency, power = np.asarray(frequency), np.asarray(power)
    index = find_peaks(power, distance=10)[0]
    return frequency[index[np.argsort(-power[index])[:count]]]


def share_found(found, true, span):
    """The share of true frequencies within half a resolution element of one found."""
    distance = np.abs(np.asarray(found)[:, None] - np.asarray(true))
    return np.mean(distance.min(axis=0, initial=np.inf) < 0.5 / span)


def many_lines(rng, count, size):
    """A half-hour cadence with gaps and unit noise: t, y, frequencies, amplitudes."""
    t = np.sort(rng.choice(size * 7 // 6, size, replace=False)) / 49
    t += 1e-3 * np.sin(t / 58)  # as the correction to the barycentre
    apart = 2 / np.ptp(t) * np.arange(count)
    frequency = np.sort(rng.uniform(1, 24 - apart[-1], count)) + apart
    amplitude = 25 / np.sqrt(size) * 10 ** rng.uniform(0, 1.5, count)
    y = rng.normal(size=size)
    for f, a in zip(frequency, amplitude):
        y += a * np.cos(2 * np.pi * (f * t + rng.random()))
    return t, y, frequency, amplitude
