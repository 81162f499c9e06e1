"""Starts for a signal whose phase and amplitude drift."""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import legfit

from ..components.expansion import Expansion
from ..components.model import Lines
from ..components.steady import AMPLITUDE, FREQUENCY, ZERO, Steady, drift_rows
from ..prior import DRIFT, DRIFT_LAW
from ..solve.score import Fit

#: A drift starts with this many Legendre polynomials.
DEGREE = 4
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


def drifting(steady: Steady, beside: Lines) -> Steady:
    """A signal with the drift that the lines beside its fundamental stand for."""
    times, core = np.linspace(-0.5, 0.5, 4 * DEGREE**2), steady.core.copy()
    own = core[AMPLITUDE] * np.exp(-2j * np.pi * core[ZERO])
    beats = np.exp(2j * np.pi * np.outer(times, beside.frequency - steady.frequency))
    # A curve's harmonics each have side peaks, so the fundamental's tell little.
    envelope = 1 + beats @ beside.amplitude / own * (steady.harmonics.order == 0)
    polar = np.c_[np.abs(envelope), np.unwrap(np.angle(envelope))]
    size, angle = legfit(2 * times, polar, DEGREE + 1).T
    core[FREQUENCY] += angle[1] / math.pi * (not steady.anchor)
    core[ZERO] -= angle[0] / math.tau
    core[AMPLITUDE] *= size[0]
    sizes, law = np.c_[size[1:-1] / size[0], -angle[2:]].ravel(), DRIFT_LAW[0].copy()
    law[0] = math.log(math.exp(law[0]) + sizes @ sizes)
    return replace(steady, core=core, drift=Expansion(sizes, law))
