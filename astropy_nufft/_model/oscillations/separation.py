"""The large separation, from a pattern of modes that is seen through the window."""

import math
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..inputs.scan import OVERSAMPLING
from ..prior import MODE_POWERS, log_separation, mode_patterns, usual_separation
from .envelope import Envelope, bell
from .power import Periodogram, Window

#: The pattern is compared within this many standard deviations of numax.
_REACH = 2.5
#: The cells in each separation, and the step in its logarithm: at first, and at last.
_ROUGH, _FINE = (40, 0.005), (60, 0.001)
#: The last search has this many steps each way.
_NEAR = 25
#: Where a star's unit of time is unknown, the separation is sought over these shares of
#: numax. Otherwise it is sought within the second figure of the usual logarithm.
_ANY, _USUAL = (0.03, 0.3), 0.3
#: This share of the envelope follows no pattern.
_SMOOTH = 0.1
#: The spacing changes from order to order, so its mean is defined only to this share.
#: It is worse where numax lies below this order, since fewer orders are seen.
_GLITCHES, _ORDER = 0.0015, 12.0
#: This many cells may match a pattern by luck.
_LUCKY = 3
_POINTS = 512


class Separation(NamedTuple):
    delta_nu: float
    error: float
    #: The log odds for the pattern against a smooth envelope.
    log_odds: float
    #: The pattern's log odds without its few best cells, which may be mere lines.
    firm_odds: float
    #: The probability that no quite different separation is the right one.
    probability: float

    def less(self, odds: float) -> "Separation":
        """This result, with these log odds against it."""
        return self._replace(
            log_odds=self.log_odds - odds, firm_odds=self.firm_odds - odds
        )


def _pattern(modes: Array, blur: float) -> Array:
    """Lorentzians for degrees 0, 1 and 2 through one order, with a mean of one."""
    places, widths = modes[..., None]
    ratio, turns = (
        np.exp(-math.tau * np.hypot(widths, blur)),
        np.arange(_POINTS) / _POINTS,
    )
    peaks = (1 - ratio**2) / (
        1 + ratio**2 - 2 * ratio * np.cos(math.tau * (turns - places))
    )
    return (_SMOOTH + (1 - _SMOOTH) * MODE_POWERS @ peaks).astype(np.float32)


class _Comparison:
    """A periodogram's cells within an envelope, which may be a mirror image."""

    def __init__(
        self,
        window: Window,
        periodogram: Periodogram,
        envelope: Envelope,
        numax: float,
        cell: float,
    ) -> None:
        offsets = np.arange(-(reach := _REACH * envelope.width), reach + cell, cell)
        true = np.unique(np.clip(numax + offsets, 0, window.reach))
        seen = np.unique(
            np.clip(window.sampling.fold(np.array(numax)) + offsets, 1, window.top)
        )
        self._offsets, middles = (
            (true[1:] + true[:-1]) / 2 - numax,
            (seen[1:] + seen[:-1]) / 2,
        )
        total = np.interp(middles, envelope.frequency, envelope.total)
        mixing = window.mixing(seen, true) * bell(true, numax, envelope.width)
        self._mixing = (envelope.height * mixing.T / total).astype(np.float32)
        self._floor = np.maximum(1 - self._mixing.sum(axis=0), 1e-3)
        self._power = (periodogram.binned(seen)[0] / total).astype(np.float32)
        self._counts = (np.diff(seen) / window.beam(envelope.width)).astype(np.float32)

    def _models(self, pattern: Array, delta_nu: Array, phases: Array) -> Array:
        turns = self._offsets / delta_nu[:, None, None] * _POINTS
        places = turns.astype(np.int32) + (phases[:, None] * _POINTS).astype(np.int32)
        flat = pattern[places % _POINTS].reshape(-1, self._offsets.size)
        return (flat @ self._mixing + self._floor).reshape(*places.shape[:2], -1)

    def log_odds(self, pattern: Array, delta_nu: Array, phases: Array) -> Array:
        """A pattern's log odds at each separation, and each phase of numax in an
        order.
        """
        models = self._models(pattern, delta_nu, phases)
        return (self._power - np.log(models) - self._power / models) @ self._counts

    def misfit(
        self, pattern: Array, delta_nu: float, phase: float
    ) -> tuple[float, float]:
        """The variance about one model over that which Whittle's likelihood expects,
        and the log odds that its few best cells give.
        """
        model = self._models(pattern, np.array([delta_nu]), np.array([phase]))[0, 0]
        ratio = self._power / model
        deviance = 2 * (ratio - 1 - np.log(ratio)) * np.maximum(self._counts, 1)
        gains = np.sort((self._power - np.log(model) - ratio) * self._counts)
        return max(float(deviance.mean()), 1.0), float(gains[-_LUCKY:].sum())


def _posterior(
    comparison: _Comparison,
    delta_nu: Array,
    cells: int,
    numax: float,
    microhertz: float | None,
) -> tuple[Array, float]:
    """Each separation's log odds with its prior, and what luck may have added."""
    phases, patterns = (
        np.arange(cells) / cells,
        [_pattern(m, 0.5 / cells) for m in mode_patterns(numax, microhertz)],
    )
    odds = np.array([comparison.log_odds(one, delta_nu, phases) for one in patterns])
    kind, row, column = np.unravel_index(odds.argmax(), odds.shape)
    scatter, luck = comparison.misfit(patterns[kind], delta_nu[row], phases[column])
    odds = odds / scatter + log_separation(numax, delta_nu[:, None], phases, microhertz)
    odds = np.logaddexp.reduce(odds, axis=(0, 2)) - math.log(cells * len(patterns))
    return odds, luck / scatter


def separation(
    window: Window,
    periodogram: Periodogram,
    envelope: Envelope,
    numax: float,
    microhertz: float | None,
) -> Separation:
    """``microhertz`` is the size of one cycle over the span, if that is known."""
    low, high = np.log(_ANY) + math.log(numax)
    logs = np.arange(low, high, _ROUGH[1])
    if microhertz:
        usual = math.log(usual_separation(numax * microhertz) / microhertz)
        logs = usual + np.arange(-_USUAL, _USUAL, _ROUGH[1])

    def posterior(logs: Array, cells: int) -> tuple[Array, float]:
        cell = max(math.exp(logs.mean()) / cells, 1 / OVERSAMPLING)
        comparison = _Comparison(window, periodogram, envelope, numax, cell)
        return _posterior(comparison, np.exp(logs), cells, numax, microhertz)

    rough, luck = posterior(logs, _ROUGH[0])
    total, best = np.logaddexp.reduce(rough), logs[rough.argmax()]
    near = best + _FINE[1] * np.arange(-_NEAR, _NEAR + 1)
    weights = np.exp((fine := posterior(near, _FINE[0])[0]) - fine.max())
    mean = np.average(near, weights=weights)
    spread = math.sqrt(np.average((near - mean) ** 2, weights=weights))
    glitches = _GLITCHES * max(1, _ORDER * math.exp(mean) / numax) ** 2
    return Separation(
        math.exp(mean),
        math.exp(mean) * math.hypot(spread, glitches),
        total + math.log(_ROUGH[1]),
        total + math.log(_ROUGH[1]) - luck,
        np.exp(rough - total)[np.abs(logs - mean) < _NEAR * _FINE[1]].sum(),
    )
