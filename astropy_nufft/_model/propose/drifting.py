"""Starts for a signal whose phase and amplitude drift."""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import legval, legvander

from ..._base.typing import Array
from ..._kernels.periodic import harmonic_rows
from ..components.expansion import Expansion, law_basis
from ..components.steady import (
    AMPLITUDE,
    FREQUENCY,
    MOST_DRIFT,
    ZERO,
    Steady,
    drift_rows,
)
from ..inputs.setting import Setting
from ..prior import DRIFT, DRIFT_LAW, HARMONICS
from ..solve.score import Fit

#: A drift starts with this many Legendre polynomials.
DEGREE = 4
#: Its start follows an envelope of this degree, held back in gaps by this share of the
#: samples' weight.
_ENVELOPE, _DAMPING = 12, 1e-3
#: A drift that follows a wandering signal starts with one term for this many cycles.
#: Its roughness counts with the second figure's share of the samples' weight.
_CYCLES_EACH, _STIFFNESS = 4, 1e-8
#: Eclipses that each differ start with this scatter, as a share of their depth and of
#: their duration.
_JITTER = 0.3
#: The step in phase of a finite difference, in turns.
_STEP = 1e-4


def may_drift(steady: Steady) -> bool:
    """Whether a signal has no drift yet, and cycles enough that one would be slow."""
    return steady.frequency > 2 * DEGREE and not steady.drift.order


def seems_to_drift(fit: Fit, steady: Steady) -> bool:
    """Whether the first polynomials of a drift would be worth their prior."""
    times = fit.setting.times
    phase, gain = steady.modulation(times, fit.setting.band)
    slope = (steady.at_phase(phase + _STEP) * gain - steady.values) / _STEP
    larger, later = drift_rows(times, DEGREE)
    rows = np.vstack([larger * steady.values, later * slope])
    rows = fit.covariance.factor.whiten(rows)
    side = rows @ fit.covariance.residual
    gain = side @ np.linalg.lstsq(rows @ rows.T, side)[0] / 2
    return bool(gain > DRIFT + 2 * DEGREE)


def _envelope(steady: Steady, rest: Array, times: Array) -> Array:
    """The complex factor on a sinusoid that best explains it together with ``rest``."""
    setting = steady.setting
    phase, gain = steady.modulation(setting.times, setting.band)
    rows = harmonic_rows(phase, 1) * (gain * steady.amplitude)
    rows = np.vstack([legvander(2 * setting.times, _ENVELOPE).T * row for row in rows])
    normal = rows @ rows.T
    normal += _DAMPING * normal[0, 0] * np.eye(len(rows))
    cos, sin = np.split(np.linalg.solve(normal, rows @ rest), 2)
    return 1 + legval(2 * times, cos - 1j * sin)


def _with_drift(steady: Steady, pairs: Array) -> Steady:
    """A signal with these drifts of amplitude and phase, and a law that allows them."""
    width = 4 if steady.harmonics.order else 2
    law = DRIFT_LAW[0, : law_basis(1, width).size // width].copy()
    law[0] = math.log(math.exp(law[0]) + np.sum(pairs[:, 0] ** 2))
    law[4] = math.log(math.exp(law[0]) + np.sum(pairs[:, 1] ** 2)) - law[0]
    sizes = np.pad(pairs, [(0, 0), (0, width - 2)]).ravel()
    return replace(steady, drift=Expansion(sizes, law, width))


def drifting(steady: Steady, rest: Array) -> Steady:
    """A signal with a drift, started from the ``rest`` that the signal leaves."""
    times = np.quantile(steady.setting.times, np.linspace(0, 1, _ENVELOPE**2))
    core, envelope = steady.core.copy(), np.ones(times.size)
    # A curve's harmonics each have side peaks, so the fundamental's tell little.
    if not steady.harmonics.order:
        envelope = _envelope(steady, rest, times)
    angle = np.unwrap(np.angle(envelope))
    polar = np.c_[np.abs(envelope) - 1, angle]
    rows = legvander(2 * times, DEGREE + 1)
    normal = rows.T @ rows + _DAMPING * times.size * np.eye(DEGREE + 2)
    size, angle = np.linalg.solve(normal, rows.T @ polar).T
    core[FREQUENCY] += angle[1] / math.pi * (not steady.anchor)
    core[ZERO] -= angle[0] / math.tau
    core[AMPLITUDE] *= 1 + size[0]
    pairs = np.c_[size[1:-1] / (1 + size[0]), -angle[2:]]
    return _with_drift(replace(steady, core=core), pairs)


def following(setting: Setting, frequency: float, analytic: Array) -> Steady:
    """A wave whose drift follows an analytic signal that is near a frequency."""
    times, size = setting.times, np.abs(analytic)
    angle = np.unwrap(np.angle(analytic * np.exp(-2j * np.pi * frequency * times)))
    order = min(MOST_DRIFT, int(frequency / _CYCLES_EACH))
    rows = legvander(2 * times, order + 1)
    # Where no sample lies, the fit is held smooth.
    normal = rows.T @ rows + np.diag(
        _STIFFNESS * times.size * np.arange(order + 2) ** 4
    )
    size, angle = np.linalg.solve(normal, rows.T @ np.c_[size, angle]).T
    first = [frequency + angle[1] / math.pi, -angle[0] / math.tau, size[0]]
    pairs = np.c_[size[1:-1] / size[0], -angle[2:]]
    return _with_drift(Steady.start(setting, HARMONICS, first), pairs)


def jittering(steady: Steady, order: int) -> Steady:
    """Eclipses with a drift of this order, whose law lets each differ from the next."""
    # White jitter gives Legendre's coefficients a variance in proportion to the order.
    timing = 2 * math.log(math.tau * steady.half_duration)
    law = np.array([2 * math.log(_JITTER / order), -1, 0, 0, timing])
    return replace(steady, drift=Expansion(np.zeros(2 * order), law))
