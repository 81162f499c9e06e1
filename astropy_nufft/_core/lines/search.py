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

#: Below this many cycles over the span, lines are fitted even if red noise made them.
#: They take out the trend, whose aliases are real all the same.
_TREND = 5.0
#: Many lines and their aliases look like coloured noise. Up to this many are fitted
#: on trial, and kept if the misfit falls by this factor, or by less but turns white.
_CONFUSED_LINES, _COLLAPSE = 30, 8.0
#: Lines added on trial, in a small data set, after the last significant one. Many
#: lines of like strength hide each other until most of them are fitted.
_LOOK_AHEAD = 8
#: A harmonic of the strongest line is one of few trials, so it costs this little.
_HARMONIC_PRICE, _HARMONICS = 5.0, np.arange(2, 13)
#: The surcharge on a line where the caller or the cadence makes one unlikely.
_SURCHARGE = 4.0
#: Above a nearly even cadence's Nyquist frequency, a line must remove this share more
#: than its mirror image: real stars differ from a sinusoid by about as much.
_HANDICAP = 0.03
#: Lines that are not yet fitted raise a coloured floor, so fitted ones are kept for
#: this share of their price.
_COLOURED_SHARE = 0.7
#: A line alone has a variance of 4 in its two amplitudes; past this, it is tangled.
_TANGLED = 16.0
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
        self.floor, self._on_trial = WHITE, False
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

    def levels(self, frequency: Array) -> Array:
        """The floor that lines at these frequencies are held to."""
        level = self.floor(frequency)
        return np.where(
            self._on_trial | (frequency < _TREND), np.minimum(level, 1), level
        )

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

    def prune(self, model: Model) -> Model:
        """Remove the lines that do not earn their price."""
        share = 1.0 if self.floor is WHITE else _COLOURED_SHARE
        while len(model):
            loss = model.losses / self.levels(model.frequency)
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

    def swap_scores(self, candidates: Candidates) -> tuple[Array, Array]:
        """The ``z`` gained by putting candidate j for line i, and its amplitude."""
        model, cadence = candidates.model, self.band.cadence
        gain, amplitude = candidates.swaps()
        rise = (candidates.frequency > cadence) - 1.0 * (model.frequency > cadence)[
            :, None
        ]
        gain -= rise * np.minimum(_HANDICAP * model.losses, 0.3 * model.misfit)[:, None]
        z = gain / (2 * model.noise * self.levels(model.frequency)[:, None])
        z += self.prices(model.frequency, model)[:, None]
        return z - self.prices(candidates.frequency, model), amplitude

    def swap(self, candidates: Candidates, may_prune: bool) -> Model | None:
        """A better model with some lines replaced, if one is found."""
        model = candidates.model
        if not len(model):
            return None
        scores, amplitude = self.swap_scores(candidates)
        best, z = scores.argmax(axis=1), scores.max(axis=1)
        order = np.argsort(-z, kind="stable")
        if self.problem.is_small:
            # The scores are only first-order, so near misses are worth a refit. So is
            # a line among its own aliases, where a swap may leave another one idle.
            is_tangled = model.blocks[:, 0, 0] + model.blocks[:, 1, 1] > _TANGLED
            order = order[z[order] > np.where(is_tangled[order], -10, -1)]
            trials = list(order[:3, None])
        else:
            order = order[z[order] > 2]
            new = candidates.frequency[best[order]]
            clashes = np.tril(np.abs(new[:, None] - new) < 1, -1).any(axis=1)
            trials = [order[~clashes], order[:1]][: min(2, order.size)]
        for lines in trials:
            frequency, guess = model.frequency.copy(), model.amplitude.copy()
            frequency[lines] = candidates.frequency[best[lines]]
            guess[lines] = amplitude[lines, best[lines]]
            trial = self._refit(frequency, guess, True)
            trial = self.prune(trial) if may_prune else trial
            is_folded = (model.frequency[lines] > self.band.cadence).all() and (
                frequency[lines] < self.band.cadence
            ).all()
            if self.advantage(trial, model) > 0.01 or (
                is_folded and z[lines].min() > 0
            ):
                return trial
        return None

    def _add(self, candidates: Candidates, limit: int, share: float) -> Model | None:
        """A model with more lines, each of which earns ``share`` of its price."""
        model, trial = candidates.model, candidates.frequency
        price = share * self.prices(trial, model)
        needed = -model.misfit * np.expm1(-2 * price / max(model.freedom - 3, 1))
        toll, needed = needed / share, needed * self.levels(trial)
        worth = 1 - _HANDICAP * (trial > self.band.cadence)
        count, depth = (
            (1 + len(model) // 8, 0.5) if self.problem.is_small else (60, 0.01)
        )
        guess = candidates.pick(
            needed, worth, toll, max(min(count, limit - len(model)), 0), depth
        )
        return self._refit(*guess) if guess[0].size > len(model) else None

    def grow(self, model: Model, limit: int, is_free: bool = False) -> Model:
        """Add, swap and remove lines until nothing pays, or there are ``limit``."""
        is_small, limit = self.problem.is_small, min(limit, self.max_lines)
        # With many samples a round is dear: swaps wait until the end, and are few.
        swaps, patience = is_small, 3
        seen: set[bytes] = set()
        while self.finished and patience:
            if not is_small and len(model) >= limit:
                swaps = True
            candidates = self.survey(model, swaps)
            if model.misfit < 10 * ROUNDING:
                break
            better = self.swap(candidates, not is_free) if swaps else None
            if better is None and (
                grown := self._add(candidates, limit, 0.3 if is_free else 0.9)
            ):
                grown = grown if is_free else self.prune(grown)
                if grown.misfit < model.misfit - 2 * model.noise * self.levels(
                    grown.frequency
                ).min(initial=1):
                    better = grown
            if better is None and swaps:
                break
            if better is None:
                swaps = True
                continue
            patience -= not is_small and len(better) <= len(model)
            model = better
            # The floor moves with the model, so a line could go in and out for ever.
            if (key := np.sort(model.frequency).round().tobytes()) in seen:
                break
            seen.add(key)
        return model

    def run(self, start: Model) -> Model:
        model = self.grow(self.prune(start), self.max_lines)
        is_confused = (
            self.scanner.heights[self.scanner.aliases < self.band.cadence] > 0.2
        ).any()
        if self.floor is not WHITE and is_confused and len(model) < _CONFUSED_LINES:
            floor, self._on_trial = self.floor, True
            trial = self.grow(model, _CONFUSED_LINES)
            self._on_trial = False
            is_white = self.floor is WHITE and len(trial) < _CONFUSED_LINES
            drop = model.misfit / trial.misfit
            is_short = len(trial) <= len(model) + 3
            if drop > _COLLAPSE or (is_white and (drop > _COLLAPSE / 3 or is_short)):
                model = (
                    trial if is_white else self.grow(self.prune(trial), self.max_lines)
                )
            else:
                self.floor = floor
        while self.problem.is_small and self.floor is WHITE:
            if len(model) >= self.max_lines or model.misfit < 10 * ROUNDING:
                break
            self._on_trial = True
            trial = self.grow(model, len(model) + _LOOK_AHEAD, is_free=True)
            self.floor, self._on_trial = WHITE, False
            trial = self.prune(trial)
            if self.advantage(trial, model) < 0.1:
                break
            model = self.grow(trial, self.max_lines)
        return model
