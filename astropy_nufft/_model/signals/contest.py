"""The candidates for one signal, fitted and ranked by their evidence."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..._base.typing import Array
from ..noise.covariance import orthonormal
from .doubts import as_bursts
from .fit import Fit, robust_fit
from .refine import best_harmonics, best_kind, refined
from .screen import Screen
from .shapes import (
    CONTACT,
    DELAY,
    ECCENTRIC,
    ECLIPSES,
    RATIO,
    TIDE,
    TWINS,
    WIDTH,
    Measure,
)
from .signal import ZERO, Signal
from .tails import Tails
from .trials import Trials

#: Frequencies closer than this, in cycles over the span, are the same.
SAME = 0.5
#: A signal's frequency may be these multiples of the one that showed it.
_MULTIPLES = np.array([1, 1 / 2, 2, 1 / 3, 3, 2 / 3, 3 / 2])
#: The most values in the other signals' rows that a candidate is made free of.
_PROJECTED = 100_000
#: This over the square of the number of samples is how many peaks are sifted.
_SIFTED = 1.5e6
#: Fewer cycles over the span than this are slow.
_SLOW = 4.0
#: A line is one of these harmonics of its signal.
_ORDERS = np.arange(1, 13)


def _evidence(fit: Fit) -> float:
    return fit.evidence


def _frequency(fit: Fit) -> float:
    return fit.signals[0].frequency


def distinct(fits: Iterable[Fit]) -> list[Fit]:
    """The best fit at each frequency, best first."""
    kept: list[Fit] = []
    for fit in sorted(fits, key=_evidence, reverse=True):
        if all(abs(_frequency(fit) - _frequency(k)) > SAME for k in kept):
            kept.append(fit)
    return kept


def _is_far_below(frequency: float, other: float) -> bool:
    """Whether ``other`` is a multiple of ``frequency``, by more than two."""
    order = round(other / frequency)
    return order > 2 and abs(other - order * frequency) < 2 * SAME


def _clipped(values: Array, scale: float) -> Array:
    """The values, with the few furthest out on each side brought in."""
    few = min(3 + values.size // 1000, values.size // 4)
    low, high = np.partition(values, (few, -few - 1))[[few, -few - 1]]
    least = 3.5 * np.sqrt(scale)
    return np.clip(values, min(low, -least), max(high, least))


class Contest:
    """For one more signal beside those of a fit, or in place of one of them."""

    def __init__(self, fit: Fit, without: int | None = None) -> None:
        target = fit.target
        self._setting = target.setting
        self._others = [s for i, s in enumerate(fit.signals) if i != without]
        values, basis = fit.residual.copy(), target.basis
        is_free = fit.precision * fit.covariance.diagonal() < 0.5
        is_free[: len(basis)] = True
        if without is not None:
            signal, places = fit.signals[without], fit.places(without)
            own = signal.fill(np.empty(fit.rows[places].shape))
            values += target.noise.covariance.whiten(own[None])[0]
            is_free[places] = False
        values += fit.offsets @ basis
        # With few samples, the other signals can give way to a new one.
        if self._others and is_free.sum() * values.size < _PROJECTED:
            basis = orthonormal(fit.rows[:-1][is_free][: values.size - 4])[0]
        self._target = replace(target, values=values, basis=basis)
        offsets = np.r_[fit.offsets, np.zeros(len(basis) - fit.offsets.size)]
        self._empty = Fit(self._target, (), offsets, fit.tails).converged(8)
        calm = _clipped(self._empty.residual, self._empty.tails.scale)
        self._calm = replace(self._target, values=calm + self._empty.offsets @ basis)
        self._rest = calm - basis @ calm @ basis
        #: With few samples, many frequencies fit about as well.
        self._breadth = int(np.clip(1200 / self._target.freedom, 3, 40))

    def lead(self, fit: Fit) -> float:
        """A candidate's log-evidence over no signal, at this noise."""
        return fit.evidence - self._empty.evidence

    def _fitted(self, start: Signal) -> Fit:
        """Least squares first, since a poor start would call an eclipse far out."""
        tails = Tails(max(float(np.mean(self._rest**2)), self._target.least_scale), 0.0)
        rough = Fit(self._calm, (start,), None, tails).converged(6, 1.0)
        tails = Tails(rough.tails.scale, self._empty.tails.share)
        fit = Fit(self._target, rough.signals, rough.offsets, tails).converged(15, 0.3)
        return best_kind(fit, 0)

    def _allows(self, frequency: Array | float) -> Array:
        allowed = np.asarray(frequency) <= self._setting.reach + SAME
        for other in self._others:
            allowed &= np.abs(frequency - other.frequency) > SAME / 2
        return np.asarray(allowed)

    def _sifted(self, trials: Trials, count: int) -> Array:
        """The best of many peaks: among few samples, their heights say little."""
        peaks = trials.peaks(self._calm, self._rest, count)
        frequency = (peaks + np.linspace(-0.3, 0.3, 5)[:, None]).ravel()
        if not frequency.size:
            return frequency
        frequency = np.maximum(frequency, SAME)
        scores = Screen(self._calm, frequency, is_coarse=True).scores.max(axis=0)
        best = scores.reshape(5, -1).argmax(axis=0) * peaks.size + range(peaks.size)
        return frequency[best[np.argsort(-scores[best])[: 2 * self._breadth]]]

    def _near(self, best: float, other: float) -> bool:
        """Whether a rough log-evidence may yet catch up with the best."""
        return other > best - 8 - 0.3 * max(best - self._empty.evidence, 0)

    def around(self, lines: Array) -> list[Fit]:
        """Rough fits for the signal that has one of these lines among its harmonics."""
        screen, frequency = Screen(self._calm, lines), lines[:, None] / _ORDERS
        own = self._ranked(screen.start(i, False) for i in range(lines.size))
        return distinct([*own, *self._best_of(frequency[frequency > 3])]) if own else []

    def entrants(self, trials: Trials) -> list[Fit]:
        """Rough fits at the most promising frequencies of the whole range."""
        known = np.array([s.frequency for s in self._others])
        if self._setting.measure is Measure.VELOCITY:
            known = known[:0]
        frequency = trials(self._calm, self._rest, known, 6 * self._breadth)
        if count := int(_SIFTED / self._target.freedom**2) // 100 * 100:
            frequency = np.r_[frequency, self._sifted(trials, min(count, 3000))]
        return self._best_of(frequency)

    def _best_of(self, frequency: Array) -> list[Fit]:
        if not (frequency := frequency[self._allows(frequency)]).size:
            return []
        screen = Screen(self._calm, frequency)
        scores, is_slow = screen.scores.max(axis=0), frequency < _SLOW
        # In red noise, the screen may flatter slow shapes. They must not bar the rest.
        groups = (~is_slow, scores[~is_slow], self._breadth), (is_slow, scores, 2)
        chosen: list[int] = []
        for members, field, room in groups:
            top, limit = field.max(initial=-np.inf), len(chosen) + room
            places = np.flatnonzero(members & (scores >= min(0.5 * top - 4, top)))
            for trial in places[np.argsort(-scores[places], kind="stable")]:
                if len(chosen) == limit:
                    break
                if (np.abs(frequency[chosen] - frequency[trial]) > SAME / 2).all():
                    chosen.append(trial)
        return self._ranked(screen.start(trial) for trial in chosen)

    def _ranked(self, starts: Iterable[Signal | None]) -> list[Fit]:
        fits = (self._fitted(start) for start in starts if start is not None)
        allowed = [fit for fit in fits if self._allows(_frequency(fit))]
        # Eclipses that are no likelier than bursts must not crowd out a true signal.
        return distinct([fit for fit in allowed if as_bursts(fit, 0) > 0] or allowed)

    def _doubled(self, signal: Signal) -> Iterator[Signal]:
        """Starts with two eclipses, at half the frequency of a signal with one."""
        setting, frequency = self._setting, signal.frequency / 2
        if not (TWINS.share(setting.measure) and self._allows(frequency)):
            return
        zero, amplitude = signal.parameters[ZERO], signal.amplitude
        if signal.kind.family is not ECLIPSES:
            zero, amplitude = zero + 0.5, 2 * amplitude
        elif signal.shape[WIDTH] < np.log(0.1):
            shape = signal.shape.copy()
            shape[WIDTH], shape[RATIO:] = shape[WIDTH] - np.log(2), (1, 0, 0)
            kind = TWINS
        if signal.kind.family is not ECLIPSES or signal.shape[WIDTH] >= np.log(0.1):
            kind, shape = CONTACT, CONTACT.mean.copy()
            shape[RATIO], amplitude = 1, amplitude / (1 + shape[TIDE])
        # The deeper minimum comes first.
        first = Signal.start(setting, kind, (frequency, zero / 2, amplitude), shape)
        fit = Fit(self._calm, (first,), None, Tails(1.0, 0.0))
        if (
            fit.rows[fit.starts[0] + first.shape_places.start + RATIO] @ fit.residual
            > 0
        ):
            zero += 1
        yield Signal.start(setting, kind, (frequency, zero / 2, amplitude), shape)

    def _displaced(self, fit: Fit) -> Iterator[Signal]:
        """A start with a narrow eclipse's companion, wherever that may lie."""
        signal = fit.signals[0]
        if signal.kind.family is not ECLIPSES or signal.shape[WIDTH] > np.log(0.025):
            return
        bins = min(int(0.5 / np.exp(signal.shape[WIDTH])), 500)
        place = (signal.phase(self._setting.times) % 1 * bins).astype(int) % bins
        calm = _clipped(fit.residual, fit.tails.scale) * -np.sign(signal.amplitude)
        sums, counts = np.bincount(place, calm, bins), np.bincount(place, None, bins)
        depth = (sums + np.roll(sums, -1)) / np.sqrt(counts + np.roll(counts, -1) + 1)
        depth[:2] = depth[-4:] = 0
        if depth.max() > 4 * np.sqrt(fit.tails.scale):
            shape = signal.shape.copy()
            shape[RATIO], shape[DELAY] = 0.5, (depth.argmax() + 1) / bins - 0.5
            first = tuple(signal.parameters[:3])
            yield Signal.start(self._setting, ECCENTRIC, first, shape)

    def _kin(self, fit: Fit, widely: bool) -> list[Fit]:
        """A candidate in the other family of shapes, and at related frequencies."""
        signal = fit.signals[0]
        frequency = signal.frequency * _MULTIPLES[: None if widely else 1]
        frequency = frequency[self._allows(frequency)]
        screen = Screen(self._calm, frequency)
        scores = screen.scores.max(axis=0)
        starts = [screen.start(0, signal.kind.family is not ECLIPSES)]
        starts += [
            screen.start(trial)
            for trial in range(1, frequency.size)
            if scores[trial] > 0.4 * scores[0]
        ]
        fits = [fit, *(self._fitted(start) for start in starts if start is not None)]
        best = max(fits, key=_evidence)
        fits = [
            one for one in distinct(fits) if self._near(best.evidence, one.evidence)
        ]
        starts = [
            start
            for one in distinct([fit, *fits])[:3]
            if not one.signals[0].kind.is_double
            for start in self._doubled(one.signals[0])
        ]
        fits += self._ranked(starts)
        return fits + self._ranked(s for one in fits for s in self._displaced(one))

    def finalists(self, entrants: list[Fit]) -> list[Fit]:
        """The best entrants and their kin, with free harmonics."""
        fits = list(entrants)
        for rank, fit in enumerate(entrants[:3]):
            if self._near(entrants[0].evidence, fit.evidence):
                fits += self._kin(fit, rank == 0)
        credible = [fit for fit in fits if as_bursts(fit, 0) > 0] or fits
        best, *others = distinct(f for f in credible if self._allows(_frequency(f)))
        # Free harmonics of a far longer period could mimic the best, and the noise too.
        near = [
            fit
            for fit in others
            if self._near(best.evidence, fit.evidence)
            and not _is_far_below(_frequency(fit), _frequency(best))
        ]
        near = [best, *near[: self._breadth - 1]]
        # One runner-up is kept in any case, to be named as the rival.
        better = (best_harmonics(fit.converged(), 0) for fit in near)
        return distinct([*better, *others[:1]])

    def at(self, frequency: float) -> Fit:
        """The best shape at one frequency."""
        screen = Screen(self._calm, np.array([frequency, 2 * frequency]))
        starts = [screen.start(0, False), screen.start(0, True)]
        if double := screen.start(1):
            starts += self._doubled(double)
        fits = [self._fitted(start) for start in starts if start is not None]
        fits += [self._fitted(s) for one in fits for s in self._displaced(one)]
        return max((best_harmonics(f.converged(), 0) for f in fits), key=_evidence)

    def again(self, signals: Iterable[Signal]) -> list[Fit]:
        """Candidates that were fitted under another noise, fitted under this one."""
        fits: list[Fit] = []
        for signal in signals:
            fit = robust_fit(self._target, (signal,))
            if not fits or (
                self._near(fits[0].evidence, fit.evidence)
                and not _is_far_below(signal.frequency, _frequency(fits[0]))
            ):
                fit = refined(fit, 0)
            fits.append(fit)
        return distinct(fits)
