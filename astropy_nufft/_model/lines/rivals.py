"""Other sets of frequencies that explain the data nearly as well."""

import heapq
from itertools import count

import numpy as np

from ..._base.typing import Array
from .fitter import Fitter, Swaps
from .joint import LOWEST, Model
from .moves import Candidates
from .prices import harmonic_order

#: A model this far below the best, in log-evidence, has no weight to speak of. Within
#: the second figure, its own rivals are sought too.
_NEGLIGIBLE, _CLOSE = 9.0, 5.0
#: A first-order score may be low by this share of the line's significance.
_SLACK = 0.03
#: The most rivals that are refitted, times the lines; the rest keep their first score.
_REFITS = 400
#: A rival is named while the odds against it are under 100 to 1.
_UNDECIDED = np.log(100)


def _swaps(fitter: Fitter, model: Model, level: Array) -> list[tuple[Swaps, Array]]:
    """The lines against their aliases, with the frequencies of those."""
    trial = fitter.rivals(model, 96 if fitter.is_small and len(model) < 5 else 16)
    if not trial.size:
        return []
    candidates = Candidates(model, trial)
    found, alone = fitter.swaps(candidates, level), candidates.additions()
    for swaps in found:
        # A rival explains the line's own power. Another signal would add to it.
        swaps.scores[swaps.freed < 2 * alone[swaps.places]] = -np.inf
    return [(swaps, trial[swaps.places]) for swaps in found]


class LoneRivals:
    """Each line's rivals, with the others in place: enough, among many samples."""

    def __init__(self, fitter: Fitter, model: Model, level: Array) -> None:
        self._rivals: dict[int, list[tuple[float, float]]] = {}
        for swaps, trial in _swaps(fitter, model, level):
            rows, columns = np.nonzero(swaps.scores > -_NEGLIGIBLE)
            scores = swaps.scores[rows, columns]
            for i in np.argsort(-scores, kind="stable"):
                known = self._rivals.setdefault(int(swaps.lines[rows[i]]), [])
                if all(abs(trial[columns[i]] - other) > 0.5 for other, _ in known):
                    known.append((trial[columns[i]], scores[i]))

    def odds(self, lines: Array, highest: float) -> tuple[Array, Array]:
        """As `Rivals.odds`."""
        probability, rival = np.ones(lines.size), np.full(lines.size, np.nan)
        for i, known in self._rivals.items():
            if rivals := [k for k in known if k[0] <= highest or lines[i] > highest]:
                total = np.logaddexp.reduce([0, *(score for _, score in rivals)])
                probability[i] = np.exp(-total)
                rival[i] = rivals[0][0] if rivals[0][1] > -_UNDECIDED else np.nan
        return probability, rival


class Rivals:
    """Models near ``model``, among few samples. Each has a frequency for each line."""

    def __init__(
        self, fitter: Fitter, model: Model, level: Array | float = 1.0
    ) -> None:
        """``level`` is the noise at each line, over what ``model`` assumes."""
        self._fitter, self._prices = fitter, fitter.prices
        self._level = np.broadcast_to(level, len(model))
        self._queue: list[tuple[float, int, float, Array, Array]] = []
        self._tickets = count()
        self.best, self._top = model, self._weigh(model)
        self._frequencies, self._evidence = [model.frequency], [self._top]
        self._tried = {self._key(model.frequency)}
        if len(model):
            self._explore(_REFITS // (len(model) + 1))

    @staticmethod
    def _key(frequency: Array) -> bytes:
        return np.sort(np.rint(2 * frequency)).tobytes()

    def _weigh(self, model: Model) -> float:
        """The evidence without the handicap, which guards a choice but is no proof."""
        prices, is_above = self._prices, model.frequency > self._prices.cadence
        spared = prices.handicap(model)[is_above].sum() if is_above.any() else 0.0
        return prices.evidence(model) + spared

    def _record(self, frequency: Array, evidence: float) -> bool:
        distance = np.abs(np.sort(self._frequencies) - np.sort(frequency)).max(axis=1)
        if is_new := bool(distance.min() > 0.3):
            self._frequencies.append(frequency)
            self._evidence.append(evidence)
        return is_new

    def _propose(self, model: Model, evidence: float) -> None:
        fitter = self._fitter
        if not (swaps := _swaps(fitter, model, self._level)):
            return
        (_, _, scores, _, amplitude), trial = swaps[0]
        z = model.losses / (2 * model.noise)
        hopes = evidence + scores + _SLACK * z[:, None]
        order = harmonic_order(model.frequency, model)
        for line, j in zip(*np.nonzero(hopes > self._top - _NEGLIGIBLE)):
            frequency, guess = model.frequency.copy(), model.amplitude.copy()
            frequency[line], guess[line] = trial[j], amplitude[line, j]
            self._push(hopes[line, j], evidence + scores[line, j], frequency, guess)
        if (order > 1).any() and not order[: model.n_known].any():
            # The strongest line's harmonics go with it.
            main = int(np.argmax(order == 1))
            for j in np.argsort(-scores[main])[:24]:
                frequency = np.where(order, order * trial[j], model.frequency)
                hope = hopes[main, j] + 0.3 * z[order > 1].sum()
                if hope > self._top - _NEGLIGIBLE and frequency.max() < fitter.reach:
                    self._push(hope, -np.inf, frequency, model.amplitude)

    def _push(self, hope: float, score: float, frequency: Array, guess: Array) -> None:
        if (
            key := self._key(frequency)
        ) not in self._tried and frequency.min() >= LOWEST:
            self._tried.add(key)
            heapq.heappush(
                self._queue, (-hope, next(self._tickets), score, frequency, guess)
            )

    def _explore(self, refits: int) -> None:
        self._propose(self.best, self._top)
        while self._queue:
            hope, _, score, frequency, guess = heapq.heappop(self._queue)
            if -hope < self._top - _NEGLIGIBLE:
                break
            if (refits := refits - 1) < 0:
                if (
                    score > self._top - _NEGLIGIBLE
                    and len(self._evidence) < 2 * _REFITS
                ):
                    self._record(frequency, score)
                continue
            model = self._fitter.refit(self.best.problem, frequency, guess)
            evidence = self._weigh(model)
            if (
                self._record(model.frequency, evidence)
                and evidence > self._top - _CLOSE
            ):
                if self._prices.evidence(model) > self._prices.evidence(self.best):
                    self.best, self._top = model, evidence
                if len(model) > 1 or self.best is model:
                    self._propose(model, evidence)

    def odds(self, lines: Array, highest: float) -> tuple[Array, Array]:
        """Each line's probability, and its best rival or NaN.

        A rival above ``highest`` counts only for a line that is above it too.
        """
        frequencies, evidence = np.array(self._frequencies), np.array(self._evidence)
        probability, rival = np.ones(lines.size), np.full(lines.size, np.nan)
        is_same = np.abs(frequencies[:, :, None] - lines) < 0.5
        is_new = ~is_same.any(axis=2)
        for i, line in enumerate(lines):
            holds = is_same[:, :, i].any(axis=1)
            # Refits may leave the lines in another order.
            slot = np.where(
                is_new[:, i] | ~is_new.any(axis=1), i, is_new.argmax(axis=1)
            )
            others = frequencies[np.arange(slot.size), slot]
            lacks = ~holds & ((others <= highest) | (line > highest))
            if lacks.any() and holds.any():
                weights = np.exp(evidence - evidence[holds | lacks].max())
                probability[i] = weights[holds].sum() / weights[holds | lacks].sum()
                best = np.flatnonzero(lacks)[evidence[lacks].argmax()]
                if evidence[best] > evidence[holds].max() - _UNDECIDED:
                    rival[i] = others[best]
        return probability, rival
