"""The search for the set of lines that explains the data best."""

import numpy as np

from ..._typing import Array
from .joint import LOWEST, ROUNDING, Model, Problem, refit
from .moves import Candidates
from .noise import red_evidence
from .prices import HARMONICS, TREND, Band, Prices, harmonic_order, significance
from .scan import WHITE, Scanner, highest_peaks

#: Many lines and their aliases look like coloured noise. Up to this many are fitted
#: on trial, and kept if they explain the data better than red noise does.
_CONFUSED_LINES = 30
#: Lines added on trial, in a small data set, after the last significant one. Many
#: lines of like strength hide each other until most of them are fitted.
_LOOK_AHEAD = 8
#: Above a nearly even cadence's Nyquist frequency, a line must remove this share more
#: than its mirror image: real stars differ from a sinusoid by about as much.
_HANDICAP = 0.03
#: Lines that are not yet fitted raise a coloured floor, so fitted ones are kept for
#: this share of their price.
_COLOURED_SHARE = 0.7
#: Lines fitted to noise tail off towards the threshold. If the weakest earns this
#: multiple of it, there is no such tail.
_BEYOND_DOUBT = 10.0
#: The most aliases of fitted lines that one round tries.
_MOST_ALIASES = 320
_MAX_ROUNDS = 200


class Search:
    def __init__(
        self, problem: Problem, band: Band, false_alarm: float, max_lines: int
    ) -> None:
        self.problem, self.band = problem, band
        self.scanner = Scanner(problem, band.top)
        self.prices = Prices(problem, band, false_alarm)
        self.asked_lines = max_lines
        self.max_lines = min(max_lines, max((problem.freedom - 1) // 4, 0))
        self.rounds, self.is_full = 0, self.max_lines == 0
        self.floor, self._on_trial = WHITE, False

    @property
    def finished(self) -> bool:
        return self.rounds < _MAX_ROUNDS

    @property
    def is_confused(self) -> bool:
        """Whether there are strong aliases, other than those of the cadence."""
        scanner = self.scanner
        return bool((scanner.heights[scanner.aliases < self.band.cadence] > 0.2).any())

    def _levels(self, frequency: Array) -> Array:
        """The floor that lines at these frequencies are held to.

        A trend is fitted even if red noise made it, since its aliases are real.
        """
        level = self.floor(frequency)
        is_lenient = self._on_trial | (frequency < TREND)
        return np.where(is_lenient, np.minimum(level, 1), level)

    def survey(self, model: Model) -> Array:
        """Update the floor, and list the residual's peaks and likely harmonics."""
        self.rounds += 1
        power = self.scanner.power(model.residual)
        self.floor = self.scanner.floor(model, power)
        is_small = self.problem.is_small
        count = 40 if is_small else 200
        flat = self.scanner.flatten(power, self.floor)
        least = model.noise * (4 if is_small else self.prices.threshold)
        parts = [highest_peaks(flat, count, max(least, 0.002 * flat.max()))[0]]
        if self.floor is not WHITE:
            parts.append(highest_peaks(power, count // 4, 0.02 * power.max())[0])
        trial = np.concatenate([*parts, [LOWEST, 0.5, 0.8]])
        main = model.frequency[harmonic_order(model.frequency, model) == 1]
        harmonics = np.outer(main, HARMONICS).ravel()
        harmonics = harmonics[harmonics < self.problem.reach]
        return np.concatenate([np.clip(trial, LOWEST, self.band.top), harmonics])

    def aliases(self, model: Model) -> Array:
        """Where the sampling repeats the fitted lines, likeliest first."""
        lines = model.frequency[np.argsort(-np.abs(model.amplitude))]
        offsets = self.scanner.aliases[:, None]
        aliases = np.abs([lines - offsets, lines + offsets]).swapaxes(0, 1)
        aliases = aliases[(aliases >= LOWEST) & (aliases <= self.band.top)]
        return aliases[: min(16 * len(model), max(_MOST_ALIASES, 4 * len(model)))]

    def _refit(self, frequency: Array, amplitude: Array, settle: bool = False) -> Model:
        steps = 8 if self.problem.is_small else 2
        return refit(self.problem, frequency, amplitude, steps=steps, settle=settle)

    def _subset(self, model: Model, keep: Array) -> Model:
        return self._refit(model.frequency[keep], model.amplitude[keep], True)

    def _prune(self, model: Model) -> Model:
        """Remove the lines that do not earn their price."""
        share = 1.0 if self.floor is WHITE else _COLOURED_SHARE
        while len(model):
            z = significance(model, self._levels(model.frequency))
            margin = z / self.prices(model.frequency, model)
            if margin.min() >= share:
                break
            # Two lines may each look idle only because the other is there.
            weak = np.argsort(margin, kind="stable")[: (margin < share).sum()]
            scale = np.sqrt(np.diag(model.inverse))
            coupling = np.abs(model.inverse / scale / scale[:, None])
            coupling = coupling.reshape(3, len(model), 3, -1).max(axis=(0, 2))
            keep = np.ones(len(model), bool)
            for line in weak:
                keep[line] = (coupling[line, ~keep] > 0.3).any()
            model = self._subset(model, keep)
        return model

    def _swap_scores(self, candidates: Candidates) -> tuple[Array, Array]:
        """The ``z`` gained by putting candidate j for line i, and its amplitude."""
        model, cadence = candidates.model, self.band.cadence
        gain, amplitude = candidates.swaps()
        was_above = (model.frequency > cadence).astype(float)
        rise = (candidates.frequency > cadence) - was_above[:, None]
        gain -= rise * np.minimum(_HANDICAP * model.losses, 0.3 * model.misfit)[:, None]
        z = gain / (2 * model.noise * self._levels(model.frequency)[:, None])
        z += self.prices(model.frequency, model)[:, None]
        return z - self.prices(candidates.frequency, model), amplitude

    def _swap(self, candidates: Candidates) -> Model | None:
        """A better model with some lines replaced, if one is found."""
        model, cadence = candidates.model, self.band.cadence
        if not len(model):
            return None
        scores, amplitude = self._swap_scores(candidates)
        best, z = scores.argmax(axis=1), scores.max(axis=1)
        order = np.argsort(-z, kind="stable")
        if self.problem.is_small:
            # The scores are only first-order, so near misses are worth a refit.
            trials = list(order[z[order] > -1][:3, None])
        else:
            order = order[z[order] > 2]
            new = candidates.frequency[best[order]]
            clashes = np.tril(np.abs(new[:, None] - new) < 1, -1).any(axis=1)
            trials = [order[~clashes], order[:1]][: order.size]
        for lines in trials:
            frequency, guess = model.frequency.copy(), model.amplitude.copy()
            frequency[lines] = candidates.frequency[best[lines]]
            guess[lines] = amplitude[lines, best[lines]]
            trial = self._refit(frequency, guess, True)
            is_folded = model.frequency[lines].min() > cadence > frequency[lines].max()
            if self.prices.advantage(trial, model) > 0.01 or (
                is_folded and z[lines[0]] > 0
            ):
                return trial
        return None

    def _add(self, candidates: Candidates, room: int, share: float) -> Model | None:
        """A model with more lines, each of which earns ``share`` of its price."""
        model, trial = candidates.model, candidates.frequency
        exponent = -2 * self.prices(trial, model) / max(model.freedom - 3, 1)
        toll = -model.misfit * np.expm1(exponent)
        needed = -model.misfit * np.expm1(share * exponent) * self._levels(trial)
        worth = 1 - _HANDICAP * (trial > self.band.cadence)
        count, depth = (
            (2 + len(model) // 4, 0.4) if self.problem.is_small else (100, 0.004)
        )
        guess = candidates.pick(needed, worth, toll, max(min(count, room), 0), depth)
        return self._refit(*guess) if guess[0].size > len(model) else None

    def _grow(self, model: Model, limit: int, is_free: bool = False) -> Model:
        """Add, swap and remove lines until nothing pays, or there are ``limit``."""
        is_small, limit = self.problem.is_small, min(limit, self.max_lines)
        patience, seen = 2, set()
        while self.finished and patience:
            trial = self.survey(model)
            if model.misfit < 10 * ROUNDING:
                break
            better = None
            if not is_small and len(model) < 0.95 * limit:
                # With many samples a round is dear: swaps wait until the end.
                better = self._add(Candidates(model, trial), limit - len(model), 0.9)
            if better is None:
                trial = np.r_[trial[: None if is_small else 20], self.aliases(model)]
                candidates = Candidates(model, trial)
                better = self._swap(candidates)
                if better is None and is_small:
                    share = 0.3 if is_free else 0.9
                    better = self._add(candidates, limit - len(model), share)
            if better is None:
                break
            self.is_full |= len(better) >= 0.95 * self.max_lines and not is_free
            better = better if is_free else self._prune(better)
            patience -= not is_small and len(better) <= len(model)
            # The floor moves with the model, so a line could go in and out for ever.
            seen.add(np.sort(model.frequency).round().tobytes())
            model = better
            if np.sort(model.frequency).round().tobytes() in seen:
                break
        return model

    def precision_prices(self, model: Model) -> Array:
        """What each strong line pays for the precision of its three parameters."""
        noise = model.noise * self.floor(model.frequency)
        return 1.5 * np.log1p(model.losses / (2 * noise * self.prices.threshold))

    def _red_score(self, model: Model, share: float = 1.0) -> float:
        """The log-likelihood, less prices, when the residual may be red."""
        t, weights = self.problem.t.high[0], self.problem.weights
        paid = share * self.prices.paid(model) + self.precision_prices(model).sum()
        return red_evidence(t, model.residual, weights) - paid

    def _without_red_noise(self, model: Model) -> Model:
        """Drop the weakest lines if red noise explains them as well.

        Nightly runs hold few independent values of red noise, and a dozen lines can
        soak them all up, which leaves a white residual and each line significant.
        """
        order = harmonic_order(model.frequency, model)
        # The trend is wanted, and a harmonic series is no accident of noise.
        is_safe = (model.frequency < TREND) | (order > 0) & ((order > 0).sum() > 2)
        doubtful = np.flatnonzero(~is_safe)
        z = significance(model, self.floor(model.frequency))[doubtful]
        if not z.size or z.min() > _BEYOND_DOUBT * self.prices.threshold:
            return model
        doubtful = doubtful[np.argsort(-np.abs(model.amplitude[doubtful]))]
        counts = np.unique(np.geomspace(1, doubtful.size + 1, 9).astype(int) - 1)
        trials = [model] + [
            self._subset(model, np.r_[np.flatnonzero(is_safe), doubtful[:count]])
            for count in counts[counts < doubtful.size]
        ]
        return max(trials, key=lambda trial: self._red_score(trial, _COLOURED_SHARE))

    def _salvage(self, trial: Model, model: Model) -> Model:
        """The best few lines of a failed trial, if they improve on ``model``."""
        order = np.argsort(-trial.losses, kind="stable")
        counts = range(len(model) + 1, min(len(trial), len(model) + _LOOK_AHEAD))
        models = [model, *(self._subset(trial, order[:count]) for count in counts)]
        return max(models, key=self._red_score)

    def run(self, start: Model) -> Model:
        model = self._grow(self._prune(start), self.max_lines)
        is_confused = self.is_confused
        if self.floor is not WHITE and is_confused and len(model) < _CONFUSED_LINES:
            before, self._on_trial = (self.floor, self.is_full), True
            trial = self._grow(model, _CONFUSED_LINES)
            self._on_trial = False
            if self._red_score(trial) <= self._red_score(model):
                self.floor, self.is_full = before
                model = self._salvage(trial, model)
            elif self.floor is WHITE and len(trial) < _CONFUSED_LINES:
                model = trial
            else:
                model = self._grow(self._prune(trial), self.max_lines)
        while self.problem.is_small and self.floor is WHITE:
            if len(model) >= self.max_lines or model.misfit < 10 * ROUNDING:
                break
            self._on_trial = True
            trial = self._grow(model, len(model) + _LOOK_AHEAD, is_free=True)
            self.floor, self._on_trial = WHITE, False
            trial = self._prune(trial)
            if self.prices.advantage(trial, model) < 0.1:
                break
            model = self._grow(trial, self.max_lines)
        if len(model) and (is_confused or self.problem.is_small):
            model = self._without_red_noise(model)
        return model
