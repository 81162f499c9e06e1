"""A proposer of a gain for each level of a flux, such as another aperture gives."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..components.expansion import NO_EXPANSION
from ..components.model import SIDE_PEAKS, Model, Signal
from ..prior import GAIN_SPREAD, GAINS, student
from ..solve.fitting import relevelled
from ..solve.score import Fit
from .moves import Move
from .progress import Progress


def _rescaled(fit: Fit, model: Model) -> Iterator[Move]:
    """The likeliest gains for a model's steady signals, unless it has them already."""
    setting, groups, rest = fit.setting, fit.setting.sampling.groups, model.residual()
    rows = fit.covariance.factor.whiten(np.array([model.signal_values(), rest]))
    weight, side = (np.bincount(groups, rows[0] * row) for row in rows)
    pull = model.gain_misses()
    precision = student(pull, np.array(GAIN_SPREAD**-2))[0]
    change = (side + precision * pull) / (weight + precision)
    if (weight + precision) @ change**2 - GAINS * (not setting.has_gains) > 1:
        gains = setting.sample_gains * np.exp(change.clip(-1, 1))[groups]
        yield Move(relevelled(model._replace(setting=setting.with_gains(gains)), fit))


def _without_changes(model: Model) -> Model:
    """The model without the drifts and side peaks that may have followed the gains."""
    signals = (
        Signal(replace(s.steady, drift=NO_EXPANSION)) if s.steady else s
        for s in model.signals
    )
    lines, main = model.lines, model.ranking()[0]
    apart = np.abs(lines.frequency - main.frequency)
    is_side = (apart > 0) & (apart < 4 * SIDE_PEAKS) & ~lines.is_known
    return model._replace(signals=tuple(signals)).without_lines(is_side)


def in_proportion(model: Model, base: Fit) -> Iterator[Move]:
    """A model with gains in proportion to its levels, unless they are so already."""
    setting = model.setting
    if setting.may_have_gains and np.ptp(misses := model.gain_misses()) > GAIN_SPREAD:
        gains = setting.sample_gains * np.exp(misses)[setting.sampling.groups]
        yield Move(relevelled(model._replace(setting=setting.with_gains(gains)), base))


def change_gains(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Another gain for each group, and for each stretch between jumps."""
    model, setting = fit.model, fit.setting
    if progress.is_due(fit, "proportion", setting.sampling.n_groups):
        yield from in_proportion(model, fit)
    if not (setting.may_have_gains and model.ranking()):
        return
    yield from _rescaled(fit, model)
    key = setting.sampling.n_groups, len(fit.signals), len(model.lines).bit_length()
    plain = _without_changes(model)
    has_changes = (
        any(s.steady and s.is_changing for s in fit.signals)
        or plain.lines is not model.lines
    )
    if has_changes and progress.is_due(fit, "gains", *key):
        yield from _rescaled(fit, plain)
