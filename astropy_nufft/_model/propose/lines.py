"""Proposers that add lines, swap them for their aliases, and drop them.

A long series gains many separated lines in one move, as a radio imager's major cycle
does.
"""

from collections.abc import Iterator

import numpy as np

from ..._base.typing import Array
from ..components.model import SAME, SIDE_PEAKS, Model
from ..noise.continuum import support
from ..solve.lines import line_cost
from ..solve.score import Fit
from .frequencies import first_of_each
from .moves import Move
from .nearby import Picks, Swaps, alias_swaps
from .picking import most_lines, new_lines
from .progress import OUTDONE, Progress

#: A line is tried if it has this share of the chi-square that it needs: among others,
#: and alone.
_LIKELY, _ALONE = 0.95, 0.8
#: A swap's gain is an estimate, good to about this much.
_SWAP_ERROR = 2.0
#: Three doubtful swaps are tried if the lines' rows have fewer values than this.
_CHEAP = 100_000
#: Lines with coefficients correlated by more than this may stand in for each other.
CORRELATED = 0.3


def add_line(fit: Fit, progress: Progress) -> Iterator[Move]:
    """The likeliest one more line."""
    room = min(most_lines(fit) - len(fit.model.lines), 1)
    frequency, amplitude, gain = new_lines(fit, _ALONE, room)
    if frequency.size and all(abs(frequency[0] - one) > SAME for one in progress.added):
        model = fit.model.with_lines(frequency, amplitude)
        yield Move(model, added=frequency[0], hope=gain[0])


def _is_kin(frequency: Array, main: float) -> Array:
    """Which frequencies may be harmonics of a signal, or their side peaks."""
    return np.abs(frequency - np.rint(2 * frequency / main) * main / 2) < 2 * SIDE_PEAKS


def _batch(fit: Fit) -> Picks:
    """All the lines that stand out of the noise, or some if aliases could mislead."""
    room, count = most_lines(fit) - len(fit.model.lines), fit.model.frequencies.size
    if fit.setting.scans.has_strong_aliases:
        room = min(room, 2 + 2 * count)
    return new_lines(fit, _LIKELY, room)


def add_lines(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Several lines at once.

    The first batch lacks the kin of its strongest line, so that a curve can beat it.
    """
    if not progress.is_due(fit, "batch", fit.model.frequencies.size.bit_length()):
        return
    frequency, amplitude, gain = progress.once(_batch, fit)
    is_kept = np.ones(gain.size, bool)
    if gain.size and not fit.model.frequencies.size:
        is_kept = ~_is_kin(frequency, frequency[gain.argmax()]) | (gain == gain.max())
    if is_kept.sum() > 1:
        yield Move(fit.model.with_lines(frequency[is_kept], amplitude[is_kept]))


def add_strong_lines(fit: Fit, progress: Progress) -> Iterator[Move]:
    """More lines, if one is so clearly a new signal that other moves can wait."""
    for main in fit.model.frequencies[:1]:
        frequency, amplitude, gain = progress.once(_batch, fit)
        if gain.max(initial=0) > 2 * OUTDONE and not _is_kin(
            frequency[gain.argmax()], main
        ):
            added = frequency[0] if gain.size == 1 else np.nan
            progress.is_due(fit, "batch", fit.model.frequencies.size.bit_length())
            yield Move(fit.model.with_lines(frequency, amplitude), added)


def _likely_swaps(fit: Fit) -> Swaps:
    return alias_swaps(fit, -_SWAP_ERROR)


def _swapped(model: Model, swaps: Swaps, places: Array) -> Model:
    model = model.without_lines(swaps.line[places])
    return model.with_lines(swaps.frequency[places], swaps.amplitude[places])


def swap_aliases(
    fit: Fit, progress: Progress, caution: float = OUTDONE
) -> Iterator[Move]:
    """Aliases in place of lines: all that clearly gain, and a few near misses alone.

    A mirror image can mimic whatever has not been fitted yet, so one in a new Nyquist
    zone must gain ``caution`` more.
    """
    lines, swaps = fit.model.lines, progress.once(_likely_swaps, fit)
    best = np.sort(np.unique(swaps.line, return_index=True)[1])
    doubt = swaps.doubt + caution * (swaps.doubt > 0)
    new, gain = swaps.frequency[best], (swaps.gain - doubt)[best]
    # Two lines cannot both move to one alias.
    is_first = first_of_each(new, 1)
    clear = best[is_first & (gain > _SWAP_ERROR)]
    if clear.size > 1 and progress.is_due(
        fit, "swaps", *swaps.frequency[clear].round()
    ):
        yield Move(_swapped(fit.model, swaps, clear), hope=swaps.gain[clear].sum())
    count = 3 if fit.residual.size * len(lines) < _CHEAP else 1
    for place in best[gain > -_SWAP_ERROR][:count]:
        added, removed = swaps.frequency[place], lines.frequency[swaps.line[place]]
        if progress.is_due(fit, "swap", round(added), round(removed), len(lines)):
            model = _swapped(fit.model, swaps, place[None])
            yield Move(model, added, removed, hope=swaps.gain[place])


def swap_mirrors(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Mirror images in place of lines, for a fit that has nothing else left to gain."""
    if np.isfinite(fit.setting.prior.cadence):
        yield from swap_aliases(fit, progress, 0.0)


def log_bayes_factors(fit: Fit, is_joint: bool = True) -> Array:
    """Each line's against all the others, to first order.

    They allow for any fine structure, and for how well the noise's level is known.
    If the test ``is_joint``, weaker neighbours may be left to that structure too.
    """
    lines, prior = fit.model.lines, fit.setting.prior
    scale, level = 2 * fit.misfit / fit.freedom, np.ones(len(lines))
    if fit.model.has_structure:
        level = fit.structure.level().at(fit.setting.sampling.fold(lines.frequency))[0]
    z = fit.lines.losses / scale
    own = np.maximum(fit.lines.sizes / scale, z) / level
    costs = line_cost(prior, lines.frequency, own, np.abs(lines.amplitude))
    costs -= fit.model.log_company(lines.frequency)
    if fit.model.has_structure:
        return fit.structure.losses(is_joint * (costs + prior.least)) - costs
    known = support(fit.covariance, lines.frequency, fit.freedom)
    return known * np.log1p(z / known) - costs


def needed_lines(fit: Fit) -> Array:
    """Which lines are significant, or known.

    Any of some correlated lines can be spared, but not all. So the weaker half goes,
    and the others stay to be judged again.
    """
    keep = (
        log_bayes_factors(fit) >= fit.setting.prior.least
    ) | fit.model.lines.is_known
    for part in fit.lines.parts:
        if (is_weak := ~keep[part.lines]).sum() > 1:
            is_linked = part.correlation[np.ix_(is_weak, is_weak)] > CORRELATED
            rank = part.sizes[is_weak].argsort().argsort()
            weaker = (is_linked & (rank < rank[:, None])).sum(axis=1)
            keep[part.lines[is_weak]] = 2 * weaker >= is_linked.sum(axis=1)
    return keep


def drop_lines(fit: Fit, progress: Progress) -> Iterator[Move]:
    """The model without the lines that have lost their significance."""
    if len(fit.model.lines) and not (keep := needed_lines(fit)).all():
        gone = fit.model.lines.frequency[~keep]
        removed = gone[0] if gone.size == 1 else np.nan
        yield Move(fit.model.without_lines(~keep), removed=removed)
