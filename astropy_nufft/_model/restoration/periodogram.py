"""The restored periodogram: a model on an even grid, plus its residual.

Radio astronomers restore an image in the same way, from clean components and the
dirty map of what they leave.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels.phase import TwoDouble
from ..._kernels.sums import fourier_sums
from ..._kernels.whiten import add_whitened, even_window

Sums = Callable[[Array], Array]

#: Sums held at a time; they fit in the last-level cache.
_CHUNK = 2**18
#: The amplitude of an even window's second sidelobe, and how many times its height a
#: line should have, since the sidelobes of several lines add up.
_SECOND_SIDELOBE, _SIDELOBE_MARGIN = 0.128, 2.0


class EvenModel(NamedTuple):
    """A model on an even grid that is centred on time zero."""

    values: Array
    step: float
    #: Above this frequency the model has nothing to say.
    cutoff: float
    #: The model at the samples.
    at_samples: Array
    #: Undoes a prior's shrinkage of every mode alike.
    gain: float = 1.0
    #: A factor on the model's spectrum, by frequency.
    envelope: Sums | None = None


def sidelobe_envelope(
    frequency: Array, amplitude: Array, duration: float
) -> Sums | None:
    """Damps the far sidelobes of these lines, if any would rival the weakest line.

    Like an image's clean beam, it keeps ringing from passing for signal. Out to the
    second null on each side of a line it changes nothing.
    """
    share = amplitude.min() / (_SIDELOBE_MARGIN * _SECOND_SIDELOBE * amplitude.max())
    if not share < 1:
        return None
    lines = np.sort(frequency)
    middles = (lines[1:] + lines[:-1]) / 2

    def envelope(f: Array) -> Array:
        distance = np.abs(f - lines[np.searchsorted(middles, f)]) * duration
        return np.clip(1 - (distance - 1.75) / 0.5, share, 1)

    return envelope


class Background(NamedTuple):
    """A continuum, known by frequency."""

    #: The transform of its mean, over that of the residual.
    gain: Sums | None
    #: The mean square that the gaps hide in a sinusoid's worth of it.
    hidden: Sums
    #: What it adds to the mean square of the data.
    total: float


@dataclass(frozen=True, eq=False)
class Restoration:
    """A model, if there is one, and its residual at times ``t``."""

    t: TwoDouble
    weights: Array
    residual: Array
    model: EvenModel | None = None
    #: Above this frequency the residual has nothing to say.
    cutoff: float = np.inf
    #: The sums of the weights, if they are at hand, and how far they reach.
    window: tuple[Sums, float] | None = None
    background: Background | None = None
    #: The frequencies of the model's sinusoids, weakest first.
    lines: Array | None = None

    def at_tops(self, grid: Array) -> Array:
        """An even grid, with the frequency nearest to each line moved onto it.

        Harmonics narrow a peak until the grid misses its top, by more than the
        difference between a period and its half.
        """
        if self.lines is None or grid.size < 3:
            return grid
        lines = self.lines[(self.lines > grid[0]) & (self.lines < grid[-1])]
        moved = grid.copy()
        moved[np.rint((lines - grid[0]) / (grid[1] - grid[0])).astype(int)] = lines
        return moved

    def misfit_removed(
        self, frequency: Array, nterms: int, fit_mean: bool, centre: bool, how: str
    ) -> tuple[Array, float]:
        """The weighted mean square that each frequency explains, and the total."""
        weights = self.weights / self.weights.sum()
        residual = self.residual - centre * (weights * self.residual).sum()
        total = float((weights * residual**2).sum())
        total += self.background.total if self.background else 0
        out = np.zeros(frequency.size)
        highest = min(frequency.max(initial=0), self.cutoff) * nterms
        lookups = frequency.size * nterms
        if how != "direct" and self.window and self.window[1] >= 2 * highest:
            window = self.window[0]
        else:
            window = fourier_sums(self.t, weights, 2 * highest, 2 * lookups, how)
        sums = fourier_sums(self.t, weights * residual, highest, lookups, how)
        if model := self.model:
            count = model.values.size
            values = model.values - centre * model.values.mean()
            total += 2 * (weights * residual * model.at_samples).sum()
            total += model.gain * np.mean(values**2)
            t = _even_times(count, model.step)
            highest = min(highest, model.cutoff * nterms)
            even = fourier_sums(t, values * (model.gain / count), highest, lookups, how)

        orders = np.arange(1.0, 2 * nterms + 1)[:, None]
        chunk = max(_CHUNK // max(nterms, 1), 1024)
        for start in range(0, frequency.size if nterms else 0, chunk):
            part = frequency[start : start + chunk]
            whitened = np.zeros((2 * nterms, part.size))
            if model and part.min() <= model.cutoff:
                f = orders * np.minimum(part, model.cutoff)
                beam = even_window((f * model.step).ravel(), count).reshape(f.shape)
                spectrum = even(f[:nterms])
                if model.envelope:
                    spectrum *= model.envelope(f[:nterms])
                add_whitened(beam, spectrum, fit_mean, whitened)
                whitened *= part <= model.cutoff
            f = orders * np.minimum(part, self.cutoff)
            dirty = sums(f[:nterms])
            add_whitened(window(f), dirty, fit_mean, whitened)
            if self.background and self.background.gain:
                dirty *= np.sqrt(2) * self.background.gain(f[:nterms])
                whitened[::2] += dirty.real
                whitened[1::2] += dirty.imag
            removed = np.einsum("ij,ij->j", whitened, whitened)
            if self.background:
                removed += self.background.hidden(f[:nterms]).sum(axis=0)
            out[start : start + chunk] = removed * (part <= self.cutoff)
        return np.minimum(out, total, out=out), float(total)


def _even_times(count: int, step: float) -> TwoDouble:
    """``(j - (count - 1) / 2) step``, with the product's rounding error kept."""
    index = np.arange(count) - (count - 1) / 2
    coarse = float(np.float32(np.frexp(step)[0])) * 2.0 ** np.frexp(step)[1]
    high = index * step
    return TwoDouble(
        high[None], (index * coarse - high + index * (step - coarse))[None]
    )


def normalise(removed: Array, total: float, weight: float, normalization: str) -> Array:
    """LombScargle's normalisations; ``weight`` is the sum of ``1 / dy**2``."""
    if normalization == "psd":
        return 0.5 * weight * removed
    share = removed / total if total > 0 else np.zeros_like(removed)
    if normalization == "standard":
        return share
    share = np.minimum(share, 1 - np.finfo(float).epsneg)
    return share / (1 - share) if normalization == "model" else -np.log1p(-share)


def mean_square_of(
    power: Array, total: float, weight: float, normalization: str
) -> Array:
    """The inverse of `normalise`."""
    if normalization == "psd":
        return 2 * power / weight
    if normalization == "standard":
        return total * power
    return total * (
        power / (1 + power) if normalization == "model" else -np.expm1(-power)
    )
