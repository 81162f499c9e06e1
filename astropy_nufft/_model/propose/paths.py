"""Proposers that look several moves ahead, where no one move gains."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from ..components.model import SIDE_PEAKS, Model, rough_place
from ..inputs.scan import OVERSAMPLING
from ..noise.parameters import Noise
from ..prior import NARROWEST
from ..solve.fitting import adapted, fitted, held_parts
from ..solve.score import Fit, scored
from .lines import CORRELATED, drop_lines, swap_aliases
from .moves import Move
from .picking import most_lines, new_lines
from .progress import Progress

#: A line on a path needs only this share of the chi-square that it needs alone.
_POSSIBLE = 0.35
#: A path ends when the score has fallen this far, or after this many steps.
_BEHIND, _STEPS = 10.0, 8
#: A path may fall this far where lines are a likely cause of the noise.
_PATIENT = 50.0
#: Among fewer samples than this, a few lines can make up all of the white noise.
_FEW = 200
#: The most sets of aliases that are grown again.
_MOST_REGROWN = 10


def _refitted(model: Model, base: Fit) -> Fit:
    return fitted(adapted(model, base), held=held_parts(base))


def _in_white_noise(fit: Fit) -> Fit:
    noise = fit.model.noise.white(fit.residual[fit.covariance.chance < 0.5]).gaussian()
    return scored(fit.model._replace(noise=noise), fit.freedom, 2, held_parts(fit))


def _mended(fit: Fit) -> Fit:
    """The fit after each drop of lines and each swap of aliases that gains."""
    moves = chain(drop_lines(fit, Progress()), islice(swap_aliases(fit, Progress()), 1))
    fits = (_refitted(move.model, fit) for move in moves)
    better = next((one for one in fits if one.score > fit.score + 1), None)
    return _mended(better) if better else fit


def _best_on_path(start: Fit, is_white: bool, patience: float = _BEHIND) -> Fit:
    """The best fit on a path that adds lines, whether or not it beats the start.

    If it ``is_white``, they are chosen as if the continuum were made of lines. The path
    may fall as far as ``patience`` behind its best, and less far once it has gained.
    """
    best = fit = start
    guide = _in_white_noise(start) if is_white else start
    for step in range(_STEPS):
        now = len(guide.model.lines)
        count = min(1 + step + now // 4, most_lines(guide) - now)
        picks = new_lines(guide, _POSSIBLE, count)
        if not picks.frequency.size:
            break
        before = guide
        guide = _refitted(
            guide.model.with_lines(picks.frequency, picks.amplitude), guide
        )
        guide = fit = _mended(guide) if guide.score > before.score else guide
        if is_white:
            noise = start.model.noise.within(start.setting, guide.residual)
            fit = fitted(
                guide.model._replace(noise=noise),
                best.evidence - patience,
                held_parts(guide),
            )
        best = fit if best is start or fit.score > best.score else best
        gain = max(best.score - start.score, 0)
        if fit.score < start.score + gain - max(patience - gain, _BEHIND / 2):
            break
    return best


def resolve_changes(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Steady lines in place of a signal that wanders, of a sinusoid that drifts, or of
    a wave that has left most of the variance to the continuum.
    """
    for signal in (
        signal for signal in fit.signals if not (signal.has_dips or signal.anchor)
    ):
        steady = signal.steady
        is_plain = not (steady and steady.harmonics.order)
        is_minor = fit.covariance.continuum > fit.values(signal).var() / 2
        is_doubtful = signal.is_changing if is_plain else is_minor
        key = rough_place(signal.frequency), (is_broad := signal.width > NARROWEST)
        if is_doubtful and progress.is_due(fit, "resolve", *key):
            model = fit.model.without(signal)
            noise = Noise.guess(fit.setting, model.residual())
            start = fitted(model._replace(noise=noise), held=held_parts(fit))
            for is_white in (True, False) if is_broad else (True,):
                new = _best_on_path(start, is_white, _PATIENT).model
                # One line alone is another period for the signal.
                added = new.lines.frequency[len(model.lines) :]
                pair = (added[0], signal.frequency) if added.size == 1 else ()
                yield Move(new, *pair) if pair else Move(new, resolved=signal.frequency)


def add_hidden_lines(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Lines that are significant together, though none is alone.

    Lines of like strength hide each other: as white noise, or as a continuum.
    """
    covariance = fit.covariance
    is_fast = covariance.is_correlated and not covariance.is_red
    # A curve with free harmonics, or with changes, has had its pick of the continuum.
    is_rigid = all(s.steady and not s.steady.harmonics.order for s in fit.signals)
    is_white = (is_fast or covariance.is_red) and is_rigid
    is_hidden = is_white or fit.freedom < _FEW
    # Fine structure is the model of lines that hide each other.
    is_hidden &= not fit.model.has_structure
    if is_hidden and progress.is_due(fit, "hidden", len(fit.model.lines)):
        grown = _best_on_path(fit, is_white, _PATIENT if is_fast else _BEHIND)
        if grown is not fit:
            yield Move(grown.model)


def regrow_aliases(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Other lines in place of each set that are aliases of each other.

    Two aliases of a line can mimic it, so that no single swap gains.
    """
    lines = fit.model.lines
    if len(lines) < 2 or fit.lines.is_window:
        return
    window, apart = (
        fit.setting.scans.window,
        np.abs(lines.frequency[:, None] - lines.frequency),
    )
    is_alias = (
        window.take((apart * OVERSAMPLING + 0.5).astype(int), mode="clip") > CORRELATED
    )
    is_alias &= (apart > SIDE_PEAKS) & ~lines.is_known & ~lines.is_known[:, None]
    for row in is_alias[is_alias.any(axis=1)][:_MOST_REGROWN]:
        family = is_alias[row].any(axis=0) | row
        if progress.is_due(fit, "regrow", *np.sort(np.rint(lines.frequency[family]))):
            start = _refitted(fit.model.without_lines(family), fit)
            yield Move(_best_on_path(start, is_white=False).model)
