"""A proposer of an orbit whose periastron turns, as in a resonant pair of planets."""

import math
from collections.abc import Iterator

import numpy as np

from ..components.model import SAME, Signal
from ..components.steady import ZERO, Steady
from ..prior import PRECESSING
from ..solve.score import Fit
from .curves import strongest
from .moves import Move
from .progress import Progress

#: The highest advance of the periastron in turns per orbit, and eccentricity.
_FASTEST, _ECCENTRICITY = 0.04, 0.7


def let_precess(fit: Fit, progress: Progress) -> Iterator[Move]:
    """An orbit that precesses, in place of a signal and lines beside its harmonics.

    Harmonic ``k`` of such an orbit lacks ``k - 1`` times the periastron's frequency.
    """
    for model, signal in strongest(fit) if fit.setting.prior.chances.velocity else ():
        lines, steady, frequency = model.lines, signal.steady, signal.frequency
        if not steady or steady.harmonics.order or signal.is_changing:
            continue
        rates, ratios = (
            2 - lines.frequency / frequency,
            lines.amplitude / steady.amplitude,
        )
        is_near = (np.abs(rates) < _FASTEST) & (np.abs(ratios) < _ECCENTRICITY)
        for rate, ratio in zip(
            *(one[is_near & ~lines.is_known] for one in (rates, ratios))
        ):
            if progress.is_due(fit, "precess", round(frequency), len(lines)):
                zero = steady.core[ZERO]
                vector = ratio.conj() * np.exp(-2j * np.pi * (2 - rate) * zero)
                vector /= math.sqrt(1 - abs(ratio) ** 2)
                first = [*steady.first[:3], vector.real, vector.imag, rate]
                orbit = Steady.start(fit.setting, PRECESSING, first, signal.anchor)
                step = frequency * (1 - rate)
                order = np.maximum(np.rint((lines.frequency - frequency) / step), 1)
                is_own = (
                    np.abs(lines.frequency - frequency - order * step) < SAME * order
                )
                new = model.without_lines(is_own & ~lines.is_known).adding(
                    Signal(orbit)
                )
                yield Move(new, frequency, frequency)
