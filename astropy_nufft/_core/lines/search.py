"""The search for the set of lines that explains the data best.

Significance is ``z = -ln p`` for one trial frequency. A line must pay a price in
``z`` that covers the number of frequencies tried.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from .joint import LOWEST, ROUNDING, Model, Problem, refit
from .moves import Candidates
from .scan import WHITE, Scanner, highest_peaks

#: This many lines are fitted even if red noise could have made them: their aliases
#: are real all the same.
_LENIENT_LINES = 30
#: Lines added on trial, in a small data set, after the last significant one. Many
#: lines of like strength hide each other until most of them are fitted.
_LOOK_AHEAD = 8
#: A harmonic of the strongest line is one of few trials, so it costs this little.
_HARMONIC_PRICE, _HARMONICS = 5.0, np.arange(2, 13)
#: The surcharge on a line where the caller or the cadence makes one unlikely.
_SURCHARGE = 4.0
#: The most products of a line and a candidate that one round may cost.
_PAIRS = 12_000
_MAX_ROUNDS = 200


class Band(NamedTuple):
    """Where lines are sought, in cycles over the span."""

    top: float
    #: Frequencies that the caller did not ask for.
    unasked: tuple[float, float]
    #: The Nyquist frequency of a cadence that is even, or nearly so.
    cadence: float


class Search:
    def __init__(
        self, problem: Problem, band: Band, false_alarm: float, max_lines: int
    ) -> None:
        self.problem, self.band = problem, band
        self.scanner = Scanner(problem, band.top)
        self.max_lines = min(max_lines, max((problem.freedom - 1) // 4, 0))
        self.asked_lines = max_lines
        self.rounds = 0
        self.floor = WHITE
        t, weights = problem.t.high[0], problem.weights
        spread = np.sqrt(4 * np.pi * (weights * (t - (weights * t).sum()) ** 2).sum())
        # Baluev (2008): the highest peak exceeds z with chance W sqrt(z) exp(-z).
        z = np.log(max(band.top * spread, 1) / false_alarm)
        self.threshold = float(z + 0.5 * np.log(z + 1))

    @property
    def finished(self) -> bool:
        return self.rounds < _MAX_ROUNDS

    def prices(self, frequency: Array, model: Model) -> Array:
        low, high = self.band.unasked
        unlikely = (frequency > low) & (frequency < high)
        price = self.threshold + _SURCHARGE * (
            unlikely | (frequency > self.band.cadence)
        )
        if len(model):
            main = model.frequency[np.argmax(np.abs(model.amplitude))]
            order = np.rint(frequency / main)
            is_harmonic = (order > 1) & (order <= _HARMONICS[-1])
            is_harmonic &= (np.abs(frequency - order * main) < 0.2) & (main > 3)
            price[is_harmonic & (frequency < self.band.cadence)] = _HARMONIC_PRICE
        return price

    def advantage(self, new: Model, old: Model) -> float:
        """How much better ``new`` is, in ``z`` after prices, against white noise."""
        gain = min(new.freedom, old.freedom) / 2 * np.log(old.misfit / new.misfit)
        paid = [self.prices(model.frequency, model).sum() for model in (new, old)]
        return float(gain - paid[0] + paid[1])

    def levels(self, frequency: Array, count: int) -> Array:
        """The floor that lines are held to, in a model of ``count`` lines."""
        level = self.floor(frequency)
        return np.minimum(level, 1) if count <= _LENIENT_LINES else level

    def survey(self, model: Model, swaps: bool) -> Candidates:
        """The residual's peaks, likely harmonics and, for swaps, the lines' aliases."""
        self.rounds += 1
        power = self.scanner.power(model.residual)
        self.floor = self.scanner.floor(model, power)
        count = 40 if self.problem.is_small else 200
        flat = self.scanner.flatten(power, self.floor)
        least = model.noise * (4 if self.problem.is_small else self.threshold)
        parts = [highest_peaks(flat, count, max(least, 0.01 * flat.max()))[0]]
        if self.floor is not WHITE:
            parts.append(highest_peaks(power, count // 4, 0.02 * power.max())[0])
        parts.append(np.array([LOWEST, 0.5, 0.8]))
        top = min(self.band.top, self.problem.reach)
        strongest = model.frequency[np.argsort(-np.abs(model.amplitude))]
        if swaps and len(model) and self.scanner.aliases.size:
            offsets = self.scanner.aliases[:, None]
            aliases = np.abs([strongest - offsets, strongest + offsets]).swapaxes(0, 1)
            parts.append(
                aliases[aliases <= top][: min(16 * len(model), self._room(model))]
            )
        trial = np.concatenate(parts)
        trial = np.clip(trial[trial < top + 1], LOWEST, top)
        harmonics = np.outer(strongest[:1], _HARMONICS).ravel()
        return Candidates(
            model, np.r_[trial, harmonics[harmonics < self.problem.reach]]
        )

    @staticmethod
    def _room(model: Model) -> int:
        return max(_PAIRS // len(model), 4 * len(model))

    def prune(self, model: Model, share: float = 1.0) -> Model:
        """Remove lines that earn less than ``share`` of their price."""
        while len(model):
            loss = model.losses / self.levels(model.frequency, 0)
            z = model.freedom / 2 * np.log1p(loss / model.misfit)
            margin = z / self.prices(model.frequency, model)
            keep = margin >= share
            if keep.all():
                break
            # Two lines may each look idle only because the other is there.
            weak = np.flatnonzero(~keep)[np.argsort(margin[~keep], kind="stable")]
            scale = np.sqrt(np.diag(model.inverse))
            coupling = np.abs(model.inverse / scale / scale[:, None])
            coupling = coupling.reshape(3, len(model), 3, -1).max(axis=(0, 2))
            keep[:] = True
            for line in weak[: 1 if self.problem.is_small else None]:
                keep[line] = (coupling[line, ~keep] > 0.2).any()
            model = self._refit(model.frequency[keep], model.amplitude[keep], True)
        return model

    def _refit(self, frequency: Array, amplitude: Array, settle: bool = False) -> Model:
        steps = 8 if self.problem.is_small else 2 + settle
        return refit(self.problem, frequency, amplitude, steps=steps, settle=settle)

    def swap(self, candidates: Candidates) -> Model | None:
        """A better model with some lines replaced, if one is found."""
        model = candidates.model
        if not len(model):
            return None
        gain, amplitude = candidates.swaps()
        z = gain / (2 * model.noise * self.floor(model.frequency)[:, None])
        z += self.prices(model.frequency, model)[:, None]
        z -= self.prices(candidates.frequency, model)
        best = z.argmax(axis=1)
        z = z.max(axis=1)
        for line in np.argsort(-z, kind="stable")[:3]:
            if z[line] < (-1 if self.problem.is_small else 1):
                break
            frequency, guess = model.frequency.copy(), model.amplitude.copy()
            frequency[line] = candidates.frequency[best[line]]
            guess[line] = amplitude[line, best[line]]
            trial = self._refit(frequency, guess, True)
            if self.advantage(trial, model) > 0.01:
                return trial
        return None

    def grow(self, model: Model, forced: int = 0) -> Model:
        """Add, swap and remove lines until nothing pays; the first few are free."""
        is_small = self.problem.is_small
        limit = (
            self.max_lines if not forced else min(self.max_lines, len(model) + forced)
        )
        stalls, swaps = 0, is_small
        while self.finished and stalls < 3:
            candidates = self.survey(model, swaps)
            if model.misfit < 10 * ROUNDING:
                break
            if swaps and (swapped := self.swap(candidates)):
                model = swapped if forced else self.prune(swapped)
                continue
            price = self.prices(candidates.frequency, model) * (0.3 if forced else 0.9)
            needed = -model.misfit * np.expm1(-2 * price / max(model.freedom - 3, 1))
            needed *= self.levels(candidates.frequency, len(model) + 1)
            count = min(limit - len(model), 1 + len(model) // 8 if is_small else 60)
            guess = candidates.pick(needed, count, 0.5 if is_small else 0.02)
            if guess[0].size > len(model):
                grown = self._refit(*guess)
                grown = grown if forced else self.prune(grown)
                is_better = (
                    grown.misfit
                    < model.misfit
                    - 2 * model.noise * self.floor(guess[0][len(model) :]).min()
                )
                stalls += len(grown) <= len(model) and not is_small
                if is_better:
                    model = grown
                    continue
            if swaps:
                break
            swaps = True
        return model

    def run(self, start: Model) -> Model:
        model = self.grow(self.prune(start))
        while self.problem.is_small and self.floor is WHITE:
            if len(model) >= self.max_lines or model.misfit < 10 * ROUNDING:
                break
            trial = self.prune(self.grow(model, _LOOK_AHEAD))
            self.floor = WHITE
            if self.advantage(trial, model) < 0.1:
                break
            model = self.grow(trial)
        return model
