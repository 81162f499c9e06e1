"""A proposer of a drift in the phase and the amplitude of a steady signal."""

from collections.abc import Iterator

import numpy as np

from ..components.model import SIDE_PEAKS, Signal
from ..solve.fitting import settled
from ..solve.score import Fit
from .curves import family_of, strongest
from .drifting import DEGREE, drifting, may_drift, seems_to_drift
from .ladder import Rung
from .moves import Move
from .progress import Progress

#: The most lines that are tried with a drift, and the most values in all such rows.
_MOST_LINES, _MOST_VALUES = 16, 2**21


def let_drift(fit: Fit, progress: Progress) -> Iterator[Move]:
    """A drift for a steady signal, in place of any side peaks."""
    room = _MOST_VALUES // fit.residual.size
    room -= sum(
        one.parameters.size for one in fit.model.steady_parts if one.drift.order
    )
    for model, signal in strongest(fit, min(_MOST_LINES, max(room, 0) // (2 * DEGREE))):
        steady, lines, frequency = signal.steady, model.lines, signal.frequency
        if not steady or signal.is_changing or not may_drift(steady):
            continue
        is_near = (np.abs(lines.frequency - frequency) < SIDE_PEAKS) & ~lines.is_known
        beside, is_curve = lines.take(is_near), steady.harmonics.order > 0
        is_main = np.abs(beside.amplitude).max(initial=0) < abs(steady.amplitude)
        # A known line is a steady one, and fine structure holds any that is not.
        is_steady = signal.anchor or model.has_structure
        if not (is_main and room > 0 and (is_curve or not is_steady)):
            continue
        if not progress.is_due(fit, "drift", round(frequency), len(beside)):
            continue
        # Side peaks at several harmonics show a drift even where they are further out.
        is_side = family_of(frequency, lines, 2 * SIDE_PEAKS) if is_curve else is_near
        if is_side.any() or seems_to_drift(fit, steady):
            start = drifting(steady, fit.residual + beside.values)
            model = model.adding(Signal(start)).without_lines(is_side)
            model = settled(model, fit, Rung.fitted(fit).spikes)
            yield Move(model, frequency, frequency)
