"""A proposer of a pattern that repeats each night, as extinction does."""

from collections.abc import Iterator

import numpy as np

from ..._base.typing import Array
from ..components.model import SIDE_PEAKS, Model
from ..inputs.sampling import Pattern
from ..meaning import Measure
from ..prior import PATTERN, PATTERN_ORDERS
from ..solve.fitting import relevelled
from ..solve.score import Fit
from .moves import Move
from .progress import Progress


def _is_daily(frequency: Array, day: float) -> Array:
    """Which frequencies a nightly pattern may cause: multiples of half a day's."""
    order = np.maximum(np.rint(2 * frequency / day), 1) / 2
    return np.abs(frequency - order * day) < min(SIDE_PEAKS, day / 20)


def _without_daily(model: Model, day: float) -> Model:
    """The model without the free signals that a pattern may stand for."""
    lines = model.lines
    own = (
        s
        for s in model.signals
        if not s.anchor and _is_daily(np.array(s.frequency), day)
    )
    return model.without(*own).without_lines(
        _is_daily(lines.frequency, day) & ~lines.is_known
    )


def _likeliest(fit: Fit, values: Array, day: float) -> tuple[float, Pattern]:
    """About the gain in score from the best pattern in some values, and the pattern."""
    setting, factor = fit.setting, fit.covariance.factor
    rows = (
        Pattern(day, max(PATTERN_ORDERS)).values(setting.times) * setting.pattern_spread
    )
    rows = factor.whiten(np.vstack([np.ones(values.size), rows, values]))
    rows = rows[1:] - np.outer(rows[1:] @ rows[0], rows[0]) / (rows[0] @ rows[0])
    # The harmonics are nearly alike, so their normal matrix would lose its rank.
    basis, root = np.linalg.qr(np.vstack([rows[:-1].T, np.eye(len(rows) - 1)]))
    along = rows[-1] @ basis[: values.size]
    gains = np.cumsum(along**2 / 2 - np.log(np.abs(root.diagonal())))[1::2] - PATTERN
    return max((gains[order - 1], Pattern(day, order)) for order in PATTERN_ORDERS)


def change_pattern(fit: Fit, progress: Progress) -> Iterator[Move]:
    """A pattern in solar or sidereal time, in place of any signals that it explains."""
    setting, sampling = fit.setting, fit.setting.sampling
    if not (setting.days and setting.may_jump) or setting.measure is Measure.VELOCITY:
        return
    own, offers = sampling.pattern_rows, list[tuple[float, Pattern, Model]]()
    for day in setting.days:
        model = _without_daily(fit.model, day)
        values = model.residual() + model.offsets[own] @ setting.nuisance.rows[own]
        offers.append((*_likeliest(fit, values, day), model))
    gain, pattern, model = max(offers, key=lambda offer: offer[0])
    gone = np.setdiff1d(fit.model.frequencies, model.frequencies)
    pattern = pattern if gain > 0 else Pattern()
    is_new = pattern != sampling.pattern or (gone.size and pattern.order)
    if is_new and progress.is_due(fit, "pattern", pattern, gone.size):
        model = relevelled(model._replace(setting=setting.with_pattern(pattern)), fit)
        yield Move(model, removed=gone[0] if gone.size == 1 else np.nan)
