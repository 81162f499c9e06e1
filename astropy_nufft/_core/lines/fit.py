"""Lines fitted to a light curve, in the data's own scale."""

from dataclasses import dataclass

import numpy as np

from ..._config import check_size
from ..._kernels import direct
from ..._kernels.phase import TwoDouble, shift, to_turns
from ..._typing import Array
from ..samples import Samples, group_means
from . import noise
from .harmonics import harmonic_start
from .joint import DENSE_SAMPLES, Model, Problem, refit
from .prices import Band
from .search import Search

#: The search's largest array, in doubles for each resolution element of the band.
CELLS_PER_ELEMENT = 16
#: The chance that noise alone yields a line.
FALSE_ALARM = 0.01
#: The lines fitted for a periodogram or a spectrum. Weaker ones keep their aliases.
MAX_LINES = 100


@dataclass(frozen=True, eq=False)
class Lines:
    """A finished search. ``model`` is in units of ``span`` and ``scale``."""

    search: Search
    model: Model
    centre: TwoDouble
    span: float
    scale: float
    #: The weights used, which are zero for outliers.
    weights: Array
    #: The level that the lines vary about: the mean of the groups' offsets.
    level: float
    #: Each group's offset from ``level``.
    offsets: Array
    #: The residual's highest peaks, in the units of ``model``.
    peaks: Array
    #: The top of the band that was asked for. The search may have gone further.
    highest: float

    @property
    def frequency(self) -> Array:
        return self.model.frequency / self.span

    @property
    def residual(self) -> Array:
        return self.model.residual * self.scale

    @property
    def stop_reason(self) -> str:
        search = self.search
        if search.finished and not search.is_full:
            return "no further line is significant"
        if not search.finished:
            return "the search reached its limit of rounds"
        if search.max_lines < search.asked_lines:
            return "the samples are too few for more lines"
        return f"the search reached its limit of {search.max_lines} lines"

    def evaluate(self, x: TwoDouble) -> Array:
        return self.at(shift(x, self.centre))

    def at(self, offset: TwoDouble) -> Array:
        """The lines and their level, at offsets from ``centre``."""
        amplitude = self.model.amplitude[None] * self.scale
        return direct.synthesise(self.frequency, offset, amplitude)[0] + self.level


def _cadence_nyquist(t: TwoDouble) -> float:
    """Half the sampling rate, if most steps between samples are nearly equal."""
    gaps = np.diff(t.high[0])
    gaps = gaps[gaps > 0]
    usual = np.median(gaps)
    return 0.5 / usual if np.mean(np.abs(gaps / usual - 1) < 0.05) > 0.5 else np.inf


def fit_lines(
    samples: Samples,
    lowest: float,
    highest: float,
    harmonics: int = 1,
    false_alarm: float = FALSE_ALARM,
    max_lines: int = MAX_LINES,
) -> Lines:
    """Search up to ``highest``, for one real signal.

    Between the default band and ``lowest``, a line needs more evidence. Harmonics of
    the strongest line are followed to at least ``harmonics`` times ``highest``.
    """
    axis = samples.axes[0]
    # Slightly long, so that no time wraps around.
    span = axis.span * (1 + 1e-9)
    centre = shift(axis.first, TwoDouble.of(np.array([-axis.span / 2])))
    t = to_turns(samples.x, centre, np.array([span]))
    nyquist = samples.nyquist * span
    top = max(min(highest * span, nyquist), 1.0)
    check_size(CELLS_PER_ELEMENT * top, "grid points", "Lower the highest frequency")
    reach = top * (12 if samples.size <= DENSE_SAMPLES else min(harmonics, 4))
    reach = max(min(reach, nyquist), top)
    unasked = (samples.default_band * span, lowest * span)
    band = Band(top, unasked, _cadence_nyquist(t))
    groups = np.zeros(samples.size, int) if samples.groups is None else samples.groups
    varying = samples.y[0] - samples.mean[0]
    scale = float(np.abs(varying).max()) or 1.0
    y, stated = varying / scale, samples.weights / samples.weights.max()
    centred = y - group_means(y, stated, groups)[groups]
    if spread := float(np.sqrt(np.mean(centred**2))):
        y, centred, scale = y / spread, centred / spread, scale * spread

    weights = noise.cautious_weights(centred, stated)
    weights *= noise.declustering(t.high[0], centred, weights)
    model = None
    for attempt in range(3):
        problem = Problem(t, y, weights, groups, reach)
        search = Search(problem, band, false_alarm, max_lines)
        if model is None or problem.is_small:
            start = harmonic_start(
                search, problem.model(np.zeros(0), np.zeros(0, complex))
            )
        else:
            start = refit(problem, model.frequency, model.amplitude, settle=True)
        model = search.run(start)
        revised = noise.better_weights(model.residual, stated)
        revised *= noise.declustering(t.high[0], model.residual, revised)
        is_same = np.array_equal(revised > 0, weights > 0) and (
            np.ptp(np.log(revised[revised > 0] / weights[revised > 0])) < 0.7
        )
        if is_same or attempt == 2 or model.misfit < 1e-20:
            break
        weights = revised
    assert model is not None
    steps = 12 if problem.is_small else 3
    model = refit(problem, model.frequency, model.amplitude, 1e-3, steps)
    peaks = search.survey(model)
    rest = y - direct.synthesise(model.frequency, t, model.amplitude[None])[0]
    level = float(group_means(rest, weights, None)[0])
    offsets = (group_means(rest, weights, groups) - level) * scale
    level = float(samples.mean[0, 0]) + level * scale
    return Lines(
        search, model, centre, span, scale, weights, level, offsets, peaks, top / span
    )
