"""The Keplerian elements of every steady signal in velocities, from one joint fit."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.typing import TINY, Array
from ..components.model import Signal
from ..components.steady import AMPLITUDE, FREQUENCY, ZERO, Steady
from ..curves import Kind
from ..prior import ORBIT
from .exposed import draws, exposed
from .solution import Solution

#: The share of a Gaussian that lies within one standard deviation.
_COVER = 0.6827
_DRAWS = 1000


class Orbit(NamedTuple):
    """Each element and its error, in the samples' units. Times are from the middle."""

    period: Array
    semi_amplitude: Array
    eccentricity: Array
    omega: Array
    periastron_time: Array


def _as_orbit(steady: Steady) -> Steady:
    """An orbit or a sinusoid as an orbit, under the exposure."""
    is_orbit = steady.curve.kind is Kind.ORBIT
    first, curve = (
        (steady.first, steady.curve) if is_orbit else ([*steady.first, 0, 0], ORBIT)
    )
    # Periastron takes about this share of the period.
    detail = (1 + first[3] ** 2 + first[4] ** 2) ** -1.5 / 6
    curve = exposed(curve, steady.setting, steady.frequency, detail)
    return replace(steady, curve=curve, core=np.array(first))


def keplerian(solution: Solution) -> Solution:
    """The solution with an eccentricity for each steady signal, however small."""
    model = solution.fit.model.with_lines_as_signals()
    signals = (
        Signal(_as_orbit(s.steady), s.wandering) if s.steady else s
        for s in model.signals
    )
    return solution.refitted(model._replace(signals=tuple(signals)))


def _spread(turns: Array) -> float:
    """The error of an angle, which cannot be off by more than half a turn."""
    return float(np.quantile(np.abs(turns - np.rint(turns)), _COVER))


def orbit_of(solution: Solution, index: int) -> Orbit:
    steady, units = solution.signal(index).steady, solution.units
    assert steady
    best, change = steady.parameters, draws(solution.posterior(index), _DRAWS)
    error, frequency = change.std(axis=0), steady.frequency
    vector, moves = complex(*best[3:5]), change[:, 3] + 1j * change[:, 4]
    angle = float(np.angle(vector))
    moves = moves * np.exp(-1j * angle)
    # Noise across the eccentricity's vector can only lengthen it (Wardle & Kronberg
    # 1974). Without this, a circular orbit would mostly lie outside its error.
    size = math.sqrt(max(abs(vector) ** 2 - moves.imag.var(), 0))
    turns = np.angle(size + moves) / (2 * np.pi)
    cycles = best[ZERO] + angle / (2 * np.pi)
    # The passage nearest to the time at which the phase is known best.
    middle = np.cov(change[:, [ZERO, FREQUENCY]].T)[0, 1] / (error[0] ** 2 + TINY)
    time = (
        cycles + np.rint(np.clip(middle, -0.5, 0.5) * frequency - cycles)
    ) / frequency
    late = _spread(turns + change[:, ZERO] - time * change[:, FREQUENCY])
    omega = (angle + np.pi * (best[AMPLITUDE] < 0)) % (2 * np.pi)
    root = math.hypot(1, size)
    is_fixed = bool(steady.anchor and not steady.anchor.error)
    return Orbit(
        np.array([1, (not is_fixed) * error[FREQUENCY] / frequency])
        * units.span
        / frequency,
        np.array([abs(best[AMPLITUDE]), error[AMPLITUDE]]) * units.scale,
        np.array([size / root, moves.real.std() / root**3]),
        np.array([omega, 2 * np.pi * _spread(turns)]),
        np.array([time, late / frequency]) * units.span,
    )
