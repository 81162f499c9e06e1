"""What adding a line, or swapping one for another, would gain.

Each gain lets all the other lines readjust, to first order. That is what tells a
line from its alias when several overlap.
"""

import numpy as np

from ..._base.typing import Array
from .joint import SEPARATION, Model

#: The share of a candidate's squared norm that is added to it, so
#: that one which the model nearly spans does not promise what no refit can give.
_DAMPING = 4e-4


def _gain(own: Array, damping: Array, cos: Array, sin: Array) -> tuple[Array, Array]:
    """The misfit removed by each pair of columns, and its complex amplitude."""
    cc, ss, cs = (
        np.maximum(own[0], 0) + damping,
        np.maximum(own[1], 0) + damping,
        own[2],
    )
    determinant = np.maximum(cc * ss - cs**2, damping**2)
    a, b = (ss * cos - cs * sin) / determinant, (cc * sin - cs * cos) / determinant
    return a * cos + b * sin, a - 1j * b


def _pair_products(left: Array, right: Array) -> Array:
    """Rows cos.cos, sin.sin and cos.sin, summed over the second last axis."""
    half = left.shape[-1] // 2
    parts = [
        (slice(half),) * 2,
        (slice(half, None),) * 2,
        (slice(half), slice(half, None)),
    ]
    return np.array(
        [np.einsum("...ij,...ij->...j", left[..., a], right[..., b]) for a, b in parts]
    )


class Candidates:
    """Trial frequencies, seen from one model."""

    def __init__(self, model: Model, frequency: Array) -> None:
        self.model, self.frequency = model, frequency
        algebra = self._algebra = model.problem.columns
        self._columns = algebra(frequency)
        self._sums = algebra.project(self._columns, model)
        self._own = algebra.own_products(self._columns)
        self._damping = _DAMPING * np.abs(self._own[:2]).mean(axis=0) + model.ridge
        self._cross = self._solved = np.zeros((0, 2 * frequency.size))
        if len(model):
            self._cross = algebra.products(model.columns, self._columns)
            self._solved = model.inverse @ self._cross
            self._own = self._own - _pair_products(self._cross, self._solved)
            # Leave out what the fitted lines would take if they were fully converged.
            self._sums -= algebra.project(model.columns, model) @ self._solved
        self._near = np.abs(frequency - model.frequency[:, None]) < SEPARATION

    def additions(self) -> Array:
        """The misfit removed by adding each candidate alone."""
        gain = _gain(self._own, self._damping, *np.split(self._sums, 2))[0]
        return np.where(self._near.any(axis=0), 0, gain)

    def swaps(self) -> tuple[Array, Array]:
        """Misfit removed, and amplitude, with line i replaced by candidate j."""
        model, count = self.model, len(self.model)
        freed = model.whitening @ self._solved.reshape(3, count, -1).transpose(1, 0, 2)
        sums = self._sums + np.einsum("ki,kij->kj", model.whitened, freed)
        own = self._own[:, None] + _pair_products(freed, freed)
        gain, amplitude = _gain(own, self._damping, *np.split(sums, 2, axis=1))
        # Undo the damping, so that a perfect alias loses nothing.
        gain = gain * (1 + _DAMPING) - model.losses[:, None]
        gain[:, self._near.any(axis=0)] = -np.inf
        return gain, amplitude

    def pick(
        self, needed: Array, worth: Array, toll: Array, count: int, depth: float
    ) -> tuple[Array, Array]:
        """Greedily choose candidates that gain more than ``needed``.

        They are ranked by their gain times ``worth``, less ``toll``. It stops at
        ``count``, or when gains fall below ``depth`` times the first.
        Returns all the frequencies and amplitudes, old lines first.
        """
        size, model = self.frequency.size, self.model
        own, sums = self._own.copy(), self._sums.copy()
        free = ~self._near.any(axis=0)
        rows = np.empty((2 * count, 2 * size))
        chosen: list[int] = []
        shares, least = [], 0.0
        while len(chosen) < count:
            gain = _gain(own, self._damping, sums[:size], sums[size:])[0]
            margin = np.where(free & (gain > needed), gain * worth - toll, -np.inf)
            best = int(np.argmax(margin))
            if margin[best] == -np.inf or gain[best] < least:
                break
            least = max(least, depth * gain[best])
            pair, done = [best, size + best], rows[: 2 * len(chosen)]
            line = self._algebra(self.frequency[best : best + 1])
            new = self._algebra.products(line, self._columns)
            new -= self._cross[:, pair].T @ self._solved + done[:, pair].T @ done
            values, vectors = np.linalg.eigh(new[:, pair])
            whiten = (
                vectors.T
                / np.sqrt(np.maximum(values, 0) + self._damping[best])[:, None]
            )
            new, share = whiten @ new, whiten @ sums[pair]
            rows[len(done) : len(done) + 2] = new
            own -= _pair_products(new, new)
            sums -= share @ new
            free &= np.abs(self.frequency - self.frequency[best]) >= SEPARATION
            chosen.append(best)
            shares.append(share)
        if not chosen:
            return model.frequency, model.amplitude
        pairs = np.r_[chosen, size + np.array(chosen)]
        factor = rows[: pairs.size, pairs]
        normal = factor.T @ factor + np.diag(self._damping[pairs % size])
        cos, sin = np.split(np.linalg.solve(normal, self._sums[pairs]), 2)
        change = (self._solved[:, pairs] @ np.r_[cos, sin]).reshape(3, -1)
        return (
            np.r_[model.frequency, self.frequency[chosen]],
            np.r_[model.amplitude - change[0] + 1j * change[1], cos - 1j * sin],
        )
