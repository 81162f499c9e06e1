"""The new lines that a fit's scan shows, chosen so that none is another's alias."""

import numpy as np

from ..._base.typing import TINY, Array
from ..inputs.scan import OVERSAMPLING, highest_peaks
from ..prior import NARROWEST
from ..solve.lines import LOWEST, line_cost
from ..solve.score import Fit
from .mirrors import mirror_doubt
from .nearby import Picks, nearby_sets

#: The most lines: usually, and where they can be solved in parts.
MOST, _MOST_IN_PARTS = 300, 5000
#: The most peaks that are looked at, and the fewest of those that are tried.
_PEAKS, _TRIED = 4000, 40
#: One move goes down to this share of the strongest new line's power: where aliases
#: could mislead it, and elsewhere.
_SHALLOW, _DEEP = 0.3, 0.003
#: The noise's level near a peak is the median over this many cycles, good to a tenth.
_BLOCK = 200
#: Mirror images are like their line if they have this share of its power.
_ALIKE = 0.9
#: The other lines may hide this share of a peak's power from the scan.
_HIDDEN = 0.3


def most_lines(fit: Fit) -> int:
    """The bound on the number of lines. None has fewer than four samples to itself."""
    lines, setting = fit.model.lines, fit.setting
    most, known = max(MOST, setting.most_lines), int(lines.is_known.sum())
    if fit.lines.is_window:
        most = max(min(int(setting.scans.couplings.most), _MOST_IN_PARTS), most)
    return known + int(min(most, (fit.freedom + 3 * (len(lines) - known) - 1) // 4))


def _levels(fit: Fit, frequency: Array) -> Array:
    """The scan's median level near some frequencies, over that of the fitted noise."""
    sampling = fit.setting.sampling
    below = max(int(min(fit.scan.size / OVERSAMPLING, sampling.cadence)), 1)
    length = below // (count := max(below // _BLOCK, 1))
    rows = fit.scan[::OVERSAMPLING][: count * length].reshape(count, -1)
    level = np.median(rows, axis=1) / np.log(2) + TINY
    # The slowest block is too steep for a median, and the noise model knows it better.
    level[0] = max(level[0], 1)
    return np.interp(sampling.fold(frequency), (np.arange(count) + 0.5) * length, level)


def _candidates(fit: Fit, share: float, most: int, reach: float) -> Array:
    """Rows for the best peaks: their frequencies, costs, weights and noise levels."""
    prior, scan = fit.setting.prior, fit.scan[: int(reach * OVERSAMPLING) + 3]
    frequency, z = highest_peaks(scan, min(_PEAKS, 8 * most), 3.0)
    # A trend makes no peak.
    frequency, z = np.r_[LOWEST, frequency.clip(LOWEST, reach)], np.r_[fit.scan[1], z]
    size = np.sqrt(4 * z / fit.covariance.line_response(frequency))
    cost = line_cost(prior, frequency, z, size) + prior.least
    cost -= fit.model.log_company(frequency)
    weight = 1 - mirror_doubt(fit, frequency, 2 * z) / (z + TINY)
    level = _levels(fit, frequency) if fit.lines.is_window else np.ones(z.size)
    if fit.model.has_structure:
        near = frequency[:, None] + np.arange(NARROWEST) - NARROWEST / 2
        near = fit.scan.take((near * OVERSAMPLING).astype(int), mode="clip")
        level = np.maximum(np.median(near, axis=1) / np.log(2), level)
    is_high = z > (1 - _HIDDEN) * share * cost * level
    # A line's mirror images can follow its changes as well as its side peaks do.
    is_high &= ~fit.model.is_echo(frequency)
    order = np.argsort(cost - z * weight / level, kind="stable")
    order = order[is_high[order]]
    # Of a line and its mirror images, the one that the prior favours is tried.
    folded = np.rint(fit.setting.sampling.fold(frequency[order]))
    order = order[np.sort(np.unique(folded, return_index=True)[1])]
    return np.array([frequency, cost, weight, level])[:, order[:most]]


def new_lines(fit: Fit, share: float, count: int) -> Picks:
    """Up to ``count`` new lines that have this share of the chi-square they need."""
    is_window, reach = fit.lines.is_window, fit.setting.scans.reach
    if count > 1 and fit.setting.scans.aliases[1].max(initial=0) > _ALIKE:
        # Many lines and their mirror images would stand in for each other. So a batch
        # stays within the Nyquist zones that are in use, and swaps may follow.
        cadence = fit.setting.prior.cadence
        reach = min(
            reach, cadence * (1 + fit.model.frequencies.max(initial=0) // cadence)
        )
    most = max(_TRIED, 2 * count * is_window)
    frequency, cost, weight, level = _candidates(fit, share, most, reach)

    def chi_square(gain: Array) -> Array:
        """What must go for this gain in score, as the noise shrinks with it."""
        return -fit.misfit * level * np.expm1(-2 * gain / max(fit.freedom - 3, 1))

    penalty, needed = chi_square(cost), chi_square(share * cost)
    sets = nearby_sets(fit, frequency) if frequency.size and count > 0 else []
    highest = max((near.highest(needed[own]) for own, near in sets), default=0)
    is_clear = is_window and not fit.setting.scans.has_strong_aliases
    needed = np.maximum(needed, highest * (_DEEP if is_clear else _SHALLOW))
    picks = [
        near.pick(needed[own], weight[own], penalty[own], count) for own, near in sets
    ]
    found = Picks(*map(np.concatenate, zip(Picks(*np.zeros((3, 0))), *picks)))
    order = np.argsort(-found.gain, kind="stable") if len(sets) > 1 else slice(None)
    return Picks(*(column[order][:count] for column in found))
