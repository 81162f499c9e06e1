"""What adding a line, or swapping one for another, would gain.

Each gain lets all the other lines readjust, to first order. That is what tells a
line from its alias when several overlap.
"""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..components.model import SAME
from ..inputs.setting import PRECISION
from ..prior import LINE_VARIANCE
from ..solve.columns import pair_products
from ..solve.parts import Part
from ..solve.score import Fit
from .mirrors import mirror_doubt

#: The share of a candidate's squared norm that is added to it, so
#: that one which the model nearly spans does not promise what no refit can give.
_DAMPING = 4e-4
#: The aliases that are tried, unless there are many lines.
_ALIASES = 320


def _gain(own: Array, damping: Array, cos: Array, sin: Array) -> tuple[Array, Array]:
    """The misfit removed by each pair of columns, and its complex amplitude."""
    (cc, ss), cs = np.maximum(own[:2], 0) + damping, own[2]
    determinant = np.maximum(cc * ss - cs**2, damping**2)
    a, b = (ss * cos - cs * sin) / determinant, (cc * sin - cs * cos) / determinant
    return a * cos + b * sin, a - 1j * b


class Picks(NamedTuple):
    frequency: Array
    amplitude: Array
    #: The chi-square that each removes, after those before it.
    gain: Array


class Nearby:
    """Trial frequencies, seen from the fitted lines that they interact with."""

    def __init__(
        self, fit: Fit, part: Part | None, frequency: Array, sums: Array
    ) -> None:
        self.part, self.frequency, self._sums = part, frequency, sums
        self.lines = part.lines if part else np.zeros(0, int)
        algebra = self._algebra = fit.lines.algebra
        columns = self._columns = algebra(frequency)
        self._own = algebra.own_products(columns)
        self._damping = (
            _DAMPING * np.abs(self._own[:2]).mean(axis=0) + 1 / LINE_VARIANCE
        )
        self._cross = self._solved = np.zeros((0, 2 * frequency.size))
        if part:
            self._cross = algebra.products(part.columns, columns)
            self._solved = part.inverse @ self._cross
            self._own = self._own - pair_products(self._cross, self._solved)
            # Leave out what the fitted lines would take if they were fully converged.
            self._sums = sums - fit.lines.gradient[part.places] @ self._solved
        # A line and its mirror image could grow without limit, and cancel.
        fold, old = (
            fit.setting.sampling.fold,
            fit.model.lines.frequency[self.lines, None],
        )
        self._folded = fold(frequency)
        self._near = np.abs(frequency - old) < SAME
        self._mirrored = np.abs(self._folded - fold(old)) < SAME

    def additions(self) -> Array:
        """The misfit removed by adding each candidate alone."""
        gain = _gain(self._own, self._damping, *np.split(self._sums, 2))[0]
        return np.where(self._mirrored.any(axis=0), 0, gain)

    def highest(self, needed: Array) -> float:
        """The most misfit that one candidate removes, if that is more than it needs."""
        gains = self.additions()
        return float(gains.max(where=gains > needed, initial=0))

    def swaps(self) -> tuple[Array, Array]:
        """Misfit removed, and amplitude, with line i replaced by candidate j."""
        part, count = self.part, self.lines.size
        assert part
        freed = part.whitening @ self._solved.reshape(3, count, -1).transpose(1, 0, 2)
        sums = self._sums + np.einsum("ki,kij->kj", part.whitened, freed)
        own = self._own[:, None] + pair_products(freed, freed)
        gain, amplitude = _gain(own, self._damping, *np.split(sums, 2, axis=1))
        # Undo the damping, so that a perfect alias loses nothing.
        gain = gain * (1 + _DAMPING) - part.losses[:, None]
        gain[self._mirrored.sum(axis=0) > (self._mirrored & ~self._near)] = -np.inf
        return gain, amplitude

    def pick(self, needed: Array, weight: Array, penalty: Array, count: int) -> Picks:
        """Greedily choose up to ``count`` candidates that gain more than ``needed``.

        They are ranked by their gain times ``weight``, less ``penalty``.
        """
        size, count = self.frequency.size, min(count, self.frequency.size)
        own, sums = self._own.copy(), self._sums.copy()
        free, rows = ~self._mirrored.any(axis=0), np.empty((2 * count, 2 * size))
        chosen: list[tuple[complex, ...]] = []
        while len(chosen) < count:
            gain, amplitude = _gain(own, self._damping, sums[:size], sums[size:])
            free &= gain > needed / 4
            margin = np.where(free & (gain > needed), gain * weight - penalty, -np.inf)
            if margin[best := int(margin.argmax())] == -np.inf:
                break
            # One more step of a Cholesky factorisation takes it out of the others.
            pair, done = [best, size + best], rows[: 2 * len(chosen)]
            new = self._algebra.products(
                self._algebra(self.frequency[[best]]), self._columns
            )
            new -= self._cross[:, pair].T @ self._solved + done[:, pair].T @ done
            values, vectors = np.linalg.eigh(new[:, pair])
            whiten = (
                vectors.T
                / np.sqrt(np.maximum(values, 0) + self._damping[best])[:, None]
            )
            new = rows[len(done) : len(done) + 2] = whiten @ new
            own -= pair_products(new, new)
            sums -= whiten @ sums[pair] @ new
            free &= np.abs(self._folded - self._folded[best]) >= SAME
            chosen.append((self.frequency[best], amplitude[best], gain[best]))
        frequency, amplitude, gain = np.reshape(chosen, (-1, 3)).T
        return Picks(frequency.real, amplitude + 0j, gain.real)


def nearby_sets(fit: Fit, frequency: Array) -> list[tuple[Array, Nearby]]:
    """Trial frequencies in sets that do not interact: their places, and their gains."""
    lines, count, found = fit.lines, len(fit.model.lines), []
    sums = lines.algebra.project(lines.algebra(frequency)).reshape(2, -1)
    for members in lines.split(np.r_[fit.model.lines.frequency, frequency]):
        own, places = members[members < count], members[members >= count] - count
        if places.size:
            is_whole = len(lines.parts) == 1 and own.size == count
            part = lines.parts[0] if is_whole else lines.part(own) if own.size else None
            found.append(
                (places, Nearby(fit, part, frequency[places], sums[:, places].ravel()))
            )
    return found


class Swaps(NamedTuple):
    """Each entry is a fitted line, and an alias to put in its place."""

    line: Array
    frequency: Array
    amplitude: Array
    #: The score that this gains, to first order; and how much of that may mean nothing.
    gain: Array
    doubt: Array


def _swaps(fit: Fit, near: Nearby, least: float) -> Swaps:
    assert near.part
    model, prior, (change, amplitude) = fit.model, fit.setting.prior, near.swaps()
    old, new = model.lines.frequency[near.lines], near.frequency
    before, after = (prior.log_line(f, 0.0) + model.log_company(f) for f in (old, new))
    # The noise would grow or shrink with the misfit.
    left = np.maximum(1 - change / fit.misfit, PRECISION)
    gain = after - before[:, None] - fit.freedom / 2 * np.log(left)
    # An alias explains the line's own power. Another signal would add to it.
    is_alias = change + near.part.losses[:, None] > 2 * near.additions()
    # The strongest line's mirror images can follow its changes as its side peaks do.
    is_main = near.lines[:, None] == np.abs(model.lines.amplitude).argmax()
    is_alias &= is_main | ~model.is_echo(new)
    is_free = ~model.lines.is_known[near.lines, None]
    at = rows, columns = np.nonzero(is_alias & is_free & (gain > least))
    doubt = mirror_doubt(fit, new[columns], near.part.sizes[rows])
    return Swaps(near.lines[rows], new[columns], amplitude[at], gain[at], doubt)


def alias_swaps(fit: Fit, least: float) -> Swaps:
    """The swaps of a line for an alias that gain more than ``least``, best first."""
    lines = fit.model.lines.take(~fit.model.lines.is_known)
    strongest = lines.frequency[np.argsort(-np.abs(lines.amplitude))]
    trial = fit.setting.scans.aliases_of(strongest)[: max(_ALIASES, 4 * len(lines))]
    sets = nearby_sets(fit, trial) if trial.size else []
    parts = (_swaps(fit, near, least) for _, near in sets if near.part)
    swaps = Swaps(*map(np.concatenate, zip(Swaps(*np.zeros((5, 0), int)), *parts)))
    order = np.argsort(swaps.doubt - swaps.gain, kind="stable")
    return Swaps(*(column[order] for column in swaps))
