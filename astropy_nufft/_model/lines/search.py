"""The search for the model with the highest evidence."""

import numpy as np

from ..._base.typing import Array
from .comb import Comb
from .fitter import Fitter
from .harmonics import harmonic_start
from .joint import Model
from .moves import Candidates
from .prices import significance
from .room import Room

#: Lines of like strength hide each other, or pass for a continuum, until most of them
#: are fitted. So this many are added on trial, or more where aliases spread them.
_LOOK_AHEAD, _LOOK_AHEAD_ALIASED = 8, 30
#: A line on trial must earn this share of its price.
_TRIAL_SHARE = 0.3
#: A trial is given up when it falls this far behind, in log-evidence.
_HOPELESS = 25.0
#: The noise is learned anew without each of the most doubtful lines: those that earn
#: less than this many times their price, or have fewer cycles than this.
_DOUBTFUL, _SLOW = 3.0, 32
_MAX_ROUNDS = 400
#: The noise is learned anew once it has fallen to this share.
_STALE = 0.6
#: Growth has slowed when a round multiplies the lines by less than this.
_SLOWED = 1.05
#: More lines than this hide no others that a trial would find.
_PLENTY = 200


class Search:
    def __init__(self, fitter: Fitter, room: Room, empty: Model | None) -> None:
        self.fitter, self.prices = fitter, fitter.prices
        self._empty = empty if fitter.is_small else None
        self._known = fitter.known.frequency.size
        self._affordable = max(fitter.data.freedom - 2 * self._known - 1, 0) // 4
        self._room = room
        self.is_full, self.is_settled = self.room == 0, False
        #: Harmonics that stay in the continuum, since each is too weak to be a line.
        self.comb: Comb | None = None
        #: The best frequencies of the last scan.
        self._peaks = np.zeros(0)
        #: The frequencies and the evidence of the models on the way.
        self._seen: list[tuple[Array, float]] = []
        if empty is not None:
            self._evidence(empty)

    @property
    def finished(self) -> bool:
        return self.fitter.rounds < _MAX_ROUNDS

    @property
    def room(self) -> int:
        """For lines that are not known."""
        return min(self._room.size, self._affordable)

    @property
    def has_enough(self) -> bool:
        return self._room.is_enough

    @property
    def max_lines(self) -> int:
        return self.room + self._known

    @property
    def lacks_samples(self) -> bool:
        return self.room == self._affordable

    def _is_crowded(self, model: Model) -> bool:
        return len(model) - self._known >= 0.95 * self.room

    def _make_room(self, model: Model) -> None:
        """Raise the bound on lines if the model has met it, or else note that."""
        if self._is_crowded(model) and not self.is_full:
            self.is_full = self.lacks_samples or not self._room.widen(
                self.fitter, model
            )

    def _evidence(self, model: Model) -> float:
        evidence = self.prices.evidence(model)
        self._seen.append((model.frequency, evidence))
        return evidence

    def _step(self, model: Model, count: int, share: float) -> Model | None:
        """One round, at fixed noise: swap lines, and add up to ``count``."""
        fitter, start = self.fitter, model
        if model.is_exact or not self.finished:
            return None
        count = min(count, self.max_lines - len(model))
        trial = fitter.survey(model, _TRIAL_SHARE if fitter.is_small else 0.8 * share)
        self._peaks = trial[:30]
        if not fitter.is_delicate(model.problem.noise):
            # With many samples a round is dear: swaps wait until the end.
            is_roomy = not self._is_crowded(model)
            return (
                fitter.add(Candidates(model, trial), count, share) if is_roomy else None
            )
        candidates = Candidates(model, np.r_[trial, fitter.rivals(model)])
        if swapped := fitter.swap(candidates):
            if share > _TRIAL_SHARE:
                return swapped
            model, candidates = swapped, Candidates(swapped, trial)
        return fitter.add(candidates, count, share) or (
            None if model is start else model
        )

    def _better(self, model: Model, trial: Model | None) -> Model | None:
        """The trial without its idle lines, if that is better than the model."""
        if trial is None:
            return None
        fitter = self.fitter
        self._make_room(trial)
        trial = fitter.prune(trial)
        has_changed = len(trial) != len(model) or trial.misfit < 0.8 * model.misfit
        if has_changed and fitter.is_delicate(model.problem.noise):
            trial = max(fitter.relearn(trial), trial, key=self.prices.evidence)
        return trial if self._evidence(trial) > self._evidence(model) + 0.01 else None

    def _stride(self, model: Model) -> Model | None:
        """A round among many samples: add lines, and swap some if few were added."""
        fitter = self.fitter
        grown = self._better(model, self._step(model, self.room, 0.9))
        best = model if grown is None else grown
        if len(best) > _SLOWED * len(model) or not len(best) or best.is_exact:
            return grown
        candidates = Candidates(best, np.r_[self._peaks, fitter.rivals(best)])
        swapped = self._better(best, fitter.swap(candidates))
        return grown if swapped is None else swapped

    def grow(self, model: Model, is_stale: bool = False) -> Model:
        """Add, swap and remove lines while the evidence rises.

        The model ``is_stale`` if its noise has yet to be learned with care.
        """
        fitter, patience = self.fitter, 3
        self._make_room(model)
        while patience and self.finished:
            if is_delicate := fitter.is_delicate(model.problem.noise):
                trial = self._better(model, self._step(model, 2 + len(model) // 4, 0.9))
            else:
                trial = self._stride(model)
            if trial is None and not is_stale:
                break
            # With many samples the noise is dear to learn, and slow to go stale.
            is_slow = trial is None or len(trial) <= _SLOWED * len(model)
            patience -= is_slow and not fitter.is_small
            model, is_stale = model if trial is None else trial, not is_delicate
            if is_stale and (is_slow or model.noise < _STALE):
                model = fitter.relearn(model, None, not is_slow or self.has_enough)
                is_stale = not is_slow
        return model

    def _gamble(self, model: Model, start: Model, ahead: int) -> Model | None:
        """A better model than ``model``, from adding unproven lines to ``start``.

        If ``start`` has white noise where ``model`` has a continuum, it keeps that,
        and so picks the lines that would best stand in for the continuum.
        """
        fitter, prices, noise = self.fitter, self.prices, model.problem.noise
        goal, trial = self._evidence(model) + 0.1, start
        limit = min(len(model) + ahead, self.max_lines)
        while (room := limit - len(trial)) > 0:
            count = min(2 + len(model) // 4 + len(trial) - len(model), room)
            # The likeliest line is first judged alone, since the continuum holds it.
            is_first = trial is model and noise.covariance.is_red
            count = 1 if is_first and fitter.is_delicate(noise) else count
            grown = self._step(trial, count, _TRIAL_SHARE)
            if not grown or len(grown) == len(trial):
                break
            judged = trial = grown
            if noise.covariance.is_red:
                judged = fitter.relearn(trial, noise)
                noise = judged.problem.noise
                trial = judged if start is model else trial
            margins, evidence = prices.margins(judged), prices.evidence(judged)
            if evidence > goal or evidence - margins[margins < 0].sum() > goal + 2:
                pruned = fitter.prune(judged)
                pruned = fitter.relearn(pruned) if len(pruned) else model
                if (
                    self._evidence(best := max(pruned, judged, key=self._evidence))
                    > goal
                ):
                    return best
            if evidence < goal - _HOPELESS or not fitter.is_delicate(
                model.problem.noise
            ):
                break
        return None

    def _look_ahead(self, model: Model) -> Model | None:
        fitter, noise = self.fitter, model.problem.noise
        if len(model) > _PLENTY and not fitter.is_delicate(noise):
            return None
        if not noise.covariance.is_red:
            # A few lines can hide each other only among few samples.
            if model.freedom > 4 * _LOOK_AHEAD * self.prices.threshold:
                return None
            return self._gamble(model, model, _LOOK_AHEAD)
        ahead = _LOOK_AHEAD_ALIASED if fitter.aliases.are_strong else _LOOK_AHEAD
        white = fitter.refit(
            fitter.problem(noise.white), model.frequency, model.amplitude
        )
        return self._gamble(model, model, ahead) or self._gamble(model, white, ahead)

    def _climb(self, model: Model) -> Model:
        while (
            self.finished and not self.is_full and (better := self._look_ahead(model))
        ):
            model = self.grow(better)
        return model

    def _unfold(self, model: Model) -> Model:
        """The model with a comb of harmonics taken out of its continuum, if better."""
        fitter, comb = self.fitter, Comb.of(self.fitter, model)
        if comb and (trial := comb.fitted(self.max_lines - len(model))):
            trial = self.grow(fitter.relearn(fitter.prune(trial)))
            if 0 < self._evidence(model) - self._evidence(trial) < 2 * _HOPELESS:
                # Its faintest harmonics may cost more than the continuum would.
                fewer = self.review(trial)[0]
                trial = fewer if len(fewer) > len(model) else trial
            if self._evidence(trial) > self._evidence(model):
                self.is_full |= self._is_crowded(trial)
                return trial
        self.comb = comb
        return model

    def settle(self, model: Model) -> tuple[Model, Array]:
        """The best model from a grown one, and each line's significance."""
        fitter, self.is_settled = self.fitter, True
        model = self._climb(self._unfold(model))
        if self._empty is not None and (
            family := harmonic_start(fitter, self._empty, model, self.max_lines)
        ):
            family = self.grow(fitter.relearn(fitter.prune(family)))
            if self._evidence(family) > self._evidence(model):
                model = self._climb(family)
        return self.review(model)

    def review(self, model: Model) -> tuple[Model, Array]:
        """Drop the lines that the noise explains as well, once it may change."""
        fitter, prices = self.fitter, self.prices
        while len(model):
            price, evidence = prices(model.frequency, model), self._evidence(model)
            support = model.problem.noise.support(model.frequency)
            support = np.minimum(support, model.freedom / 2)
            z = significance(model.losses / (2 * model.noise), support)
            z += prices.backing(model, z - price) * (np.arange(z.size) >= model.n_known)
            is_open = (z < _DOUBTFUL * price) & (support < 30 * price)
            doubtful = np.flatnonzero(is_open | (model.frequency < _SLOW))
            doubtful = doubtful[doubtful >= model.n_known]
            doubtful = doubtful[np.argsort((z / price)[doubtful], kind="stable")]
            for line in doubtful[: 12 if fitter.is_small else 4]:
                others = np.delete(np.arange(len(model)), line)
                trial = fitter.relearn(fitter.subset(model, others))
                if self._evidence(trial) > evidence:
                    model = trial
                    break
            else:
                earned = price + self._lead(model, evidence)
                return model, np.minimum(
                    z, np.maximum(earned + prices.occam(earned), 0)
                )
        return model, np.zeros(0)

    def _lead(self, model: Model, evidence: float) -> Array:
        """Each line's lead over the best model seen that has only other lines."""
        lead = np.full(len(model), np.inf)
        for frequency, other in self._seen:
            if frequency.size < len(model):
                is_same = np.abs(frequency[:, None] - model.frequency) < 0.5
                if is_same.any(axis=1).all():
                    lacks = ~is_same.any(axis=0)
                    lead[lacks] = np.minimum(lead[lacks], evidence - other)
        return lead
