"""The steps that a search is made of: refit, relearn, add, swap and prune."""

from typing import NamedTuple

import numpy as np

from ..._base.progress import report
from ..._base.typing import Array
from ..noise.data import Data
from ..noise.learn import learn
from ..noise.noise import Noise
from ..series.steering import Known
from .columns import Window, direction_of
from .joint import LOWEST, Model, Problem, refit
from .moves import Candidates
from .prices import HARMONICS, UNSTEADY, Prices, harmonic_order
from .scan import OVERSAMPLING, Aliases, Scanner, highest_peaks

#: Up to this many samples, columns are quicker as arrays; measured.
DENSE_SAMPLES = 1200
#: A continuum seen through gaps makes the window a poor guide, so there arrays serve
#: up to this many samples.
_DENSE_IF_GAPPED = 20_000
#: The most values in the lines' columns that a noise fit marginalises exactly.
_MARGINALISED = 200_000
#: The most aliases of fitted lines that one round tries.
_MOST_ALIASES = 320
#: A known frequency with a larger error than this, in cycles over the span, is first
#: sought at up to this many places.
_SHARP, _MOST_STARTS = 0.1, 20_000
_NONE = np.zeros(0), np.zeros(0, complex)


def survivors(model: Model, margin: Array) -> Array:
    """Which lines stay. Of two that each look idle beside the other, one does."""
    keep = np.ones(len(model), bool)
    for part in model.parts:
        own, stays = margin[part.lines], keep[part.lines]
        if weak := int((own < 0).sum()):
            coupling = part.correlation
            for line in np.argsort(own, kind="stable")[:weak]:
                stays[line] = (coupling[line, ~stays] > 0.3).any()
        keep[part.lines] = stays
    return keep


class Swaps(NamedTuple):
    """For some ``lines``, what putting the candidates at ``places`` would do."""

    lines: Array
    places: Array
    #: These have a row for each line: the log-evidence gained, the misfit that the
    #: candidate removes once the line is gone, and its amplitude.
    scores: Array
    freed: Array
    amplitude: Array


class Fitter:
    """Lines are sought up to ``top``, and their harmonics up to ``reach``."""

    def __init__(
        self, data: Data, prices: Prices, top: float, reach: float, known: Known
    ) -> None:
        self.data, self.prices, self.known = data, prices, known
        self.reach = max(
            reach, (known.frequency + 5 * known.error).max(initial=0) + 1e-9
        )
        self.is_small = data.y.size <= DENSE_SAMPLES
        self.scanner = Scanner(data.sampling, top)
        cadence = data.sampling.cadence
        beam = self.scanner.window(1 / (data.stated + 1))
        self.aliases = Aliases(beam, cadence)
        #: The power of the spectral window, up to any cadence's Nyquist frequency.
        self.beam = beam[: int(OVERSAMPLING * (min(2 * top, cadence) + 3))].copy()
        self.window: Window | None = None
        self.rounds = 0

    def is_delicate(self, noise: Noise) -> bool:
        """Whether to take small steps, since they are cheap or large ones would err."""
        return self.is_small or (noise.covariance.is_red and self.aliases.are_strong)

    def problem(self, noise: Noise) -> Problem:
        is_dense = self.is_delicate(noise) or self.data.sampling.is_mixed
        if is_dense and self.data.y.size <= _DENSE_IF_GAPPED:
            return Problem(noise, self.reach, None, self.known)
        weights = 1 / (noise.covariance.white * noise.covariance.weight)
        # The window only steers, so it need not follow each small change of weight.
        if not self.window or np.abs(self.window.weights - weights).sum() > 0.1:
            self.window = Window(self.data.sampling, weights, self.reach)
        return Problem(noise, self.reach, self.window, self.known)

    def empty(self, noise: Noise | None = None, is_rough: bool = False) -> Model:
        """The model with only the known lines, under ``noise`` if that is given."""
        data, given = self.data, noise
        noise = noise or learn(
            data, data.y, np.zeros((0, data.y.size)), 0, None, is_rough
        )
        if not self.known.frequency.size:
            return self.problem(noise).model(*_NONE)
        # A continuum would be made of the very lines that are to be fitted.
        problem = self.problem(noise if given else noise.white)
        start = self._known_starts(problem.noise)
        model = refit(problem, start, np.zeros(start.size, complex), settle=True)
        return model if given else self.relearn(model)

    def _known_starts(self, noise: Noise) -> Array:
        """The known frequencies, each at the likeliest peak within its prior."""
        start, known = self.known.frequency.copy(), self.known
        model = Problem(noise, self.reach, None).model(*_NONE)
        for i in np.flatnonzero(known.error > _SHARP):
            steps = np.linspace(-4, 4, min(int(40 * known.error[i]) + 3, _MOST_STARTS))
            trial = np.maximum(start[i] + steps * known.error[i], LOWEST)
            power = np.abs(self.data.sampling.analyse(trial, model.weighed)[0]) ** 2
            # The noise is taken as that which the likeliest line would leave.
            share = np.minimum(2 * power / noise.response(trial) / model.misfit, 0.99)
            start[i] = trial[np.argmax(-model.freedom * np.log1p(-share) - steps**2)]
        return start

    def refit(
        self,
        problem: Problem,
        frequency: Array,
        amplitude: Array,
        settle: bool = True,
        rest: Array | None = None,
    ) -> Model:
        report(frequency.size, "lines")
        steps = 8 if self.is_delicate(problem.noise) else 2
        return refit(
            problem, frequency, amplitude, steps=steps, settle=settle, rest=rest
        )

    def subset(self, model: Model, keep: Array) -> Model:
        gone = (np.delete(each, keep) for each in (model.frequency, model.amplitude))
        rest = model.rest + self.data.sampling.synthesise(*gone)
        kept = model.frequency[keep], model.amplitude[keep]
        return self.refit(model.problem, *kept, True, rest)

    def relearn(
        self, model: Model, start: Noise | None = None, is_rough: bool = False
    ) -> Model:
        """The same lines, under the noise that they leave."""
        size = self.data.y.size
        # Slow lines take the largest share of what there is to learn from.
        slow = np.argsort(model.frequency)[: max(_MARGINALISED // (3 * size), 1)]
        direction = direction_of(model.amplitude[slow])
        rows = self.data.sampling.design(model.frequency[slow], direction)
        # A frequency that is held takes nothing from the data.
        is_free = model.anchors[1][slow] < 1e50
        rows = rows[np.r_[np.ones(2 * slow.size, bool), is_free]]
        others = 3 * (len(model) - slow.size)
        noise = learn(
            self.data, model.rest, rows, others, start or model.problem.noise, is_rough
        )
        lines = model.frequency, model.amplitude
        return self.refit(self.problem(noise), *lines, False, model.rest)

    def survey(self, model: Model, least: float = 0.3) -> Array:
        """Likely harmonics, and peaks that earn this share of the threshold."""
        self.rounds += 1
        report(len(model), "lines")
        scores = self.scanner.scores(model)
        least = max(least * self.prices.threshold, 0.002 * scores.max())
        is_delicate = self.is_delicate(model.problem.noise)
        count = 40 if is_delicate else max(200, 3 * len(model))
        peaks = highest_peaks(scores, count, least)[0]
        trial = np.clip(np.r_[LOWEST, 0.5, 0.8, peaks], LOWEST, self.scanner.top)
        main = model.frequency[harmonic_order(model.frequency, model) == 1]
        harmonics = np.outer(main, HARMONICS).ravel()
        return np.concatenate([harmonics[harmonics < self.reach], trial])

    def rivals(self, model: Model, each: int = 16) -> Array:
        """About ``each`` aliases for every line."""
        lines = model.frequency[np.argsort(-np.abs(model.amplitude))]
        aliases = self.aliases.of(lines, each)
        aliases = aliases[(aliases >= LOWEST) & (aliases <= self.scanner.top)]
        return aliases[: min(each * len(model), max(_MOST_ALIASES, 4 * len(model)))]

    def prune(self, model: Model) -> Model:
        """Remove the lines that do not earn their price, at fixed noise."""
        while len(model) and (margin := self.prices.margins(model)).min() < 0:
            model = self.subset(model, survivors(model, margin))
        return model

    def swaps(self, candidates: Candidates, level: Array | float = 1.0) -> list[Swaps]:
        """Each line against each candidate that interacts with it."""
        model, found = candidates.model, []
        old = self.prices(model.frequency, model)
        old[: model.n_known] = -np.inf
        new = self.prices(candidates.frequency, model)
        noise = 2 * model.noise * np.broadcast_to(level, len(model))
        for places, near in candidates.parts:
            if (lines := near.lines).size and places.size:
                gain, amplitude = near.swaps()
                z = gain / noise[lines, None] + old[lines, None] - new[places]
                freed = gain + model.losses[lines, None]
                found.append(Swaps(lines, places, z, freed, amplitude))
        return found

    def swap(self, candidates: Candidates) -> Model | None:
        """A better model with some lines replaced, if one is found."""
        model, prices = candidates.model, self.prices
        if not len(model):
            return None
        z, best = np.full(len(model), -np.inf), np.zeros(len(model), int)
        amplitude, handicap = np.zeros(len(model), complex), prices.handicap(model)
        was_above = (model.frequency > prices.cadence).astype(float)
        for lines, places, scores, _, sizes in self.swaps(candidates):
            rise = (candidates.frequency[places] > prices.cadence) - was_above[
                lines, None
            ]
            scores -= rise * handicap[lines, None]
            each = np.arange(lines.size), scores.argmax(axis=1)
            z[lines], amplitude[lines] = scores[each], sizes[each]
            best[lines] = places[each[1]]
        order = np.argsort(-z, kind="stable")
        clear = order[z[order] > 2]
        new = candidates.frequency[best[clear]]
        clear = clear[~np.tril(np.abs(new[:, None] - new) < 1, -1).any(axis=1)]
        # The scores are first-order, so where refits are cheap near misses get one.
        singles = order[z[order] > -1][:3] if self.is_small else clear[:1]
        is_many = clear.size > (3 if self.is_small else 1)
        for lines in [clear] * is_many + list(singles[:, None]):
            frequency, guess = model.frequency.copy(), model.amplitude.copy()
            frequency[lines] = candidates.frequency[best[lines]]
            guess[lines] = amplitude[lines]
            trial = self.refit(model.problem, frequency, guess)
            if prices.evidence(trial) > prices.evidence(model) + 0.01:
                return trial
        return None

    def add(
        self,
        candidates: Candidates,
        count: int,
        share: float,
        level: Array | float = 1.0,
    ) -> Model | None:
        """A model with more lines, each of which earns ``share`` of its price.

        ``level`` is the noise at each candidate, over what the model assumes.
        """
        model, trial = candidates.model, candidates.frequency
        exponent = -2 * self.prices(trial, model) / max(model.freedom - 3, 1)
        toll = -model.misfit * np.expm1(exponent)
        needed = -model.misfit * np.expm1(share * exponent) * level
        worth = (1 - UNSTEADY * (trial > self.prices.cadence)) / level
        depth = 0.4 if self.is_delicate(model.problem.noise) else 0.004
        depth *= float(np.min(level) / np.max(level))
        guess = candidates.pick(needed, worth, toll, max(count, 0), depth)
        if guess[0].size == len(model):
            return None
        return self.refit(model.problem, *guess, False)
