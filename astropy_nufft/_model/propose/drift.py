"""Proposers of a drift in a signal's phase and amplitude, or of beats in its place."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..components.model import SIDE_PEAKS, Signal, rough_place
from ..solve.fitting import settled
from ..solve.score import Fit
from .curves import family_of, strongest
from .drifting import DEGREE, drifting, following, may_drift, seems_to_drift
from .ladder import Rung
from .moves import Move
from .progress import Progress

#: The most lines that are tried with a drift, and the most values in all such rows.
_MOST_LINES, _MOST_VALUES = 16, 2**21
#: A drift is looked at this many times, for the lines whose beats it may be.
_LOOKS = 32
#: Wandering signals may be one if their frequencies differ by less than this share.
_KIN = 0.3
#: They are followed if they have this many cycles, and a drift leaves less than this
#: share of their variance.
_FOLLOWED, _UNFOLLOWED = 24, 0.2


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


def split_drift(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Two or three close lines, in place of a sinusoid that drifts.

    Their frequencies come from its complex envelope, by ESPRIT (Roy & Kailath 1989).
    """
    times = np.linspace(-0.5, 0.5, _LOOKS)
    for signal in fit.signals:
        if not (steady := signal.steady) or steady.harmonics.order or steady.anchor:
            continue
        if not (
            steady.drift.order
            and progress.is_due(fit, "beats", round(signal.frequency))
        ):
            continue
        phase, gain = steady.modulation(times, 0)
        envelope = (
            steady.amplitude
            * gain
            * np.exp(2j * np.pi * (phase - steady.frequency * times))
        )
        shapes = np.linalg.svd(sliding_window_view(envelope, _LOOKS // 2))[0]
        for count in 2, 3:
            turn = np.linalg.lstsq(shapes[:-1, :count], shapes[1:, :count])[0]
            offsets = np.angle(np.linalg.eigvals(turn)) * (_LOOKS - 1) / math.tau
            waves = np.exp(2j * np.pi * np.outer(times, offsets))
            amplitude = np.linalg.lstsq(waves, envelope)[0]
            frequency = np.abs(steady.frequency + offsets)
            model = fit.model.without(signal).with_lines(frequency, amplitude)
            yield Move(settled(model, fit, Rung.fitted(fit).spikes))


def follow_wandering(fit: Fit, progress: Progress) -> Iterator[Move]:
    """One wave that drifts, in place of a wandering signal and any that lie near it.

    So a period that changes for good is one signal, however far it goes.
    """
    for signal in fit.signals:
        frequency = signal.frequency
        kin = [
            s
            for s in fit.signals
            if not s.steady and abs(s.frequency / frequency - 1) < _KIN
        ]
        if signal.steady or signal is not kin[0] or frequency < _FOLLOWED:
            continue
        if progress.is_due(fit, "follow", rough_place(frequency), len(kin)):
            analytic = np.sum(
                [fit.covariance.analytic(fit.terms_of(s)[0]) for s in kin], axis=0
            )
            steady = following(fit.setting, frequency, analytic)
            left = (analytic.real - steady.values).var()
            if left < _UNFOLLOWED * analytic.real.var():
                model = fit.model.without(*kin).adding(Signal(steady))
                yield Move(model, steady.frequency, frequency)
