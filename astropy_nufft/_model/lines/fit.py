"""The whole fit of a real series: bursts, noise and lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.config import check_size, conf
from ..._base.progress import watching
from ..._base.typing import Array
from ..._kernels import direct
from ..._kernels.phase import TwoDouble, shift, to_turns
from ..._kernels.sums import LineTransform
from ..noise.bursts import Bursts, price
from ..noise.continuum import Continuum, Structure
from ..noise.data import Data, Units, drift_rows, normalised
from ..series.samples import Samples
from .beyond import FURTHEST, MOST_CYCLES, wider_top
from .blends import Unsteady, resolve_blends, without_gross_blends
from .bumps import against_bumps
from .fitter import DENSE_SAMPLES, Fitter
from .joint import Model, Problem, refit
from .prices import Band, Prices
from .rivals import LoneRivals, Rivals
from .room import Room
from .scan import highest_peaks
from .search import Search

#: The search's largest array, in doubles for each resolution element of the band.
CELLS_PER_ELEMENT = 16
#: The chance that noise alone yields a line.
FALSE_ALARM = 0.01
#: The most times that the bursts are revised.
_REVISIONS = 4
#: Fewer lines than this are always quicker one by one.
_MANY_LINES = 100
#: The most values in the rows that are held at a time.
HELD = 2**23


@dataclass(frozen=True, eq=False)
class Lines:
    """A finished fit. ``model`` is in the units that ``units`` undo."""

    search: Search
    model: Model
    units: Units
    #: Each line's ``z``, allowing for all that is unknown about the noise.
    significance: Array
    structure: Structure | None
    #: The chi-square of far-out samples that could not be set aside.
    unexplained: float
    known_rivals: Rivals | None
    unsteady: tuple[Unsteady, ...]
    room: Room

    @property
    def span(self) -> float:
        return self.units.span

    @property
    def frequency(self) -> Array:
        return self.model.frequency / self.span

    @cached_property
    def amplitude(self) -> Array:
        """The star's own amplitudes, before any exposure averaged them."""
        model = self.model
        return model.amplitude / model.problem.data.sampling.response(model.frequency)

    def members(self, unsteady: Unsteady) -> Array:
        """Which of the model's lines describe an unsteady one."""
        distance = np.abs(self.model.frequency[:, None] - unsteady.members)
        return np.isin(np.arange(len(self.model)), distance.argmin(axis=0))

    @property
    def highest(self) -> float:
        """The top of the band that was asked for. The search may have gone further."""
        return self.search.prices.band.top / self.span

    @property
    def top(self) -> float:
        """The top of the band that was searched."""
        return self.search.fitter.scanner.top / self.span

    @cached_property
    def weights(self) -> Array:
        """The white noise's weights, of sum one. They are zero in bursts."""
        covariance = self.model.problem.covariance
        return 1 / (covariance.white * covariance.weight)

    @cached_property
    def _mean_offset(self) -> float:
        groups = self.model.problem.data.sampling.groups
        return float(self.model.nuisance[groups] @ self.weights)

    @cached_property
    def systematics(self) -> Array:
        """What the groups' offsets and the regressors add to each sample."""
        sampling = self.model.problem.data.sampling
        fixed = slice(sampling.n_fixed)
        values = self.model.nuisance[fixed] @ sampling.nuisance[fixed]
        return (values - self._mean_offset) * self.units.scale

    @property
    def is_plain(self) -> bool:
        """Whether the fit is no more than systematics and white noise."""
        model = self.model
        is_full = len(model) or model.problem.noise.degree or self.continuum.exists
        return not is_full and bool(model.problem.data.kept.all())

    @cached_property
    def exact(self) -> Model:
        """The model with an exact normal matrix, where that is affordable."""
        model, problem = self.model, self.model.problem
        is_approximate = problem.covariance.is_red or problem.noise.degree
        is_approximate = is_approximate or problem.data.sampling.is_mixed
        if not (is_approximate and 3 * len(model) * model.rest.size <= HELD):
            return model
        dense = Problem(problem.noise, problem.reach, None, problem.known)
        return dense.model(model.frequency, model.amplitude)

    @cached_property
    def continuum(self) -> Continuum:
        model, fitter = self.model, self.search.fitter
        is_gapped = (fitter.aliases.offsets < fitter.prices.cadence).any()
        arguments = model.problem.noise, model.noisy, model.weighed, self.structure
        return Continuum(*arguments, bool(is_gapped))

    @cached_property
    def rivals(self) -> Rivals | LoneRivals:
        level = self.continuum.level(self.model.frequency)[0]
        kind = Rivals if self.search.fitter.is_small else LoneRivals
        return self.known_rivals or kind(self.search.fitter, self.model, level)

    @property
    def residual_rms(self) -> float:
        """The scatter about the lines and the nuisance."""
        return float(np.sqrt(self.weights @ self.model.noisy**2)) * self.units.scale

    def at(self, offset: TwoDouble) -> Array:
        """The lines, the drift and their level, at offsets from the centre."""
        model, units = self.model, self.units
        is_inside = np.abs(offset.high).max(initial=0) <= self.span
        if len(model) > _MANY_LINES and is_inside:
            # A grid twice as fine, so that times may reach past the samples.
            turns = to_turns(
                offset, TwoDouble.of(np.zeros(1)), np.array([2 * self.span])
            )
            values = LineTransform(turns).synthesise(
                2 * model.frequency, self.amplitude
            )
        else:
            values = direct.synthesise(self.frequency, offset, self.amplitude[None])[0]
        if degree := model.problem.noise.degree:
            values += (
                model.nuisance[-degree:]
                @ drift_rows(offset.high[0] / units.span)[:degree]
            )
        return units.level + units.scale * (values + self._mean_offset)

    def evaluate(self, x: TwoDouble) -> Array:
        """The whole fit, with the continuum."""
        wander = self.continuum.at(self.units.times(x))
        return self.at(shift(x, self.units.centre)) + self.units.scale * wander


def _revised(bursts: Bursts, fitter: Fitter, model: Model, reweight: bool) -> bool:
    """Weigh the samples by this model's residual, and say if that changed them."""
    problem = model.problem
    doubt = model.variance(
        model.design(problem.t.take(np.flatnonzero(~problem.data.kept)))
    )
    before = bursts.reweightings
    data = bursts.revise(
        problem.covariance, model.noisy, model.weighed, np.abs(doubt), reweight
    )
    # Among many bursts, a few are always on the edge.
    is_alike = (data.kept != fitter.data.kept).sum() <= (~data.kept).sum() // 20
    if model.is_exact or (is_alike and bursts.reweightings == before):
        return False
    fitter.data = data
    return True


def _search(fitter: Fitter, bursts: Bursts, room: Room) -> tuple[Search, Model, Array]:
    """Search, and again whenever the residual changes the weights."""
    # Most of a long series' noise would be learned anew once its lines are out.
    is_rough = not (fitter.is_small or fitter.aliases.are_strong)
    empty = fitter.empty(None, is_rough)
    for _ in range(_REVISIONS if not fitter.data.kept.all() else 0):
        if not _revised(bursts, fitter, empty, False):
            break
        empty = fitter.relearn(empty, None, is_rough)
    search = Search(fitter, room, empty)
    model = search.grow(empty, is_rough)
    z, revisions = np.zeros(0), 0
    if not fitter.is_small:
        # Only a small series starts again from it, and a long one needs the memory.
        empty = model
    while True:
        if not search.is_settled:
            model = without_gross_blends(fitter, model)
        if revisions < _REVISIONS and _revised(bursts, fitter, model, True):
            revisions += 1
            if fitter.is_small:
                search = Search(fitter, room, empty := fitter.relearn(empty))
                model = search.grow(empty)
            else:
                search = Search(fitter, room, None)
                model = search.grow(fitter.relearn(model))
        elif search.is_settled:
            return search, model, z
        else:
            model, z = search.settle(grown := model)
            if model is grown:
                return search, model, z


def _without_bursts(
    fitter: Fitter, model: Model, data: Data, room: Room
) -> tuple[Search, Model, Array] | None:
    """A fit that keeps all of ``data``, if it beats the one that sets some aside.

    Among few samples, a star's extremes can look far out from the start. No line that
    is then fitted to the rest would bring them back.
    """
    aside, before = ~fitter.data.kept, fitter.data
    if aside.sum() < 3 or not fitter.is_small:
        return None
    fitter.data = data
    empty = fitter.empty()
    white = fitter.empty(empty.problem.noise.white)
    # Such a line would hold much of the variance.
    if fitter.scanner.scores(white).max() > white.freedom / 8:
        search = Search(fitter, room, empty)
        whole, z = search.settle(search.grow(empty))
        if fitter.prices.evidence(whole) > fitter.prices.evidence(model) - price(
            data, aside
        ):
            is_calm = np.abs(whole.residual).max() < 4 * np.sqrt(whole.noise)
            if is_calm and len(whole) > whole.n_known:
                return search, whole, z
    fitter.data = before
    return None


@watching()
def fit_lines(
    samples: Samples,
    lowest: float,
    highest: float,
    harmonics: int,
    false_alarm: float,
    may_widen: bool,
    room: Room,
) -> Lines:
    """Search up to ``highest`` or, if it ``may_widen``, as far as the data call for.

    Between the default band and ``lowest``, a line needs more evidence. Harmonics of
    the strongest line are followed to at least ``harmonics`` times ``highest``.
    """
    data, units = normalised(samples)
    span, nyquist = units.span, samples.nyquist * units.span
    top = max(min(highest * span, nyquist), 1.0)
    check_size(CELLS_PER_ELEMENT * top, "grid points", "Lower the highest frequency")
    band = Band(top, (samples.default_band * span, lowest * span))
    prices, known = Prices(data, band, false_alarm), samples.steering.known.scaled(span)

    def attempt(top: float) -> tuple[Search, Model, Array, Bursts]:
        reach = top * (12 if samples.size <= DENSE_SAMPLES else min(harmonics, 4))
        fitter = Fitter(data, prices, top, max(min(reach, nyquist), top), known)
        bursts = Bursts(data, lambda v: highest_peaks(fitter.scanner.power(v), 20, 0.0))
        fitter.data = bursts.first()
        found = _search(fitter, bursts, room)
        return *(_without_bursts(fitter, found[1], bursts.whole, room) or found), bursts

    search, model, z, bursts = attempt(top)
    limit = min(FURTHEST * top, MOST_CYCLES, conf.max_size / CELLS_PER_ELEMENT / 2)
    limit = min(limit, prices.cadence, nyquist)
    while may_widen and limit > top + 2 and search.max_lines > 0:
        if not (new_top := wider_top(search.fitter, model, limit)):
            break
        wider = attempt(new_top)
        # The two fits may have set different samples aside.
        narrow = wider[0].fitter.relearn(model)
        is_better = prices.evidence(wider[1]) > prices.evidence(narrow) - 1
        if not (is_better and (wider[1].frequency[known.frequency.size :] > top).any()):
            break
        (search, model, z, bursts), top = wider, new_top

    fitter, structure, rivals = search.fitter, None, None
    if fine := against_bumps(fitter, model, search.max_lines):
        model, structure, z = fine
    elif fitter.is_small:
        rivals = Rivals(fitter, model)
        if rivals.best is not model:
            model, z = search.review(fitter.relearn(rivals.best))
            rivals = rivals if len(model) == len(rivals.best) else None
    if not len(model) and model.problem.covariance.is_red and structure is None:
        white = fitter.empty(model.problem.noise.white)
        # A continuum is reported only if it is about as sure as a line must be.
        if prices.evidence(model) - prices.evidence(white) < -np.log(5 * FALSE_ALARM):
            model = white
    steps = 12 if fitter.is_small else 3
    folded = data.sampling.fold(model.frequency)
    levels = structure.at(folded)[0] if structure else np.ones(len(model))
    blended, unsteady = model, tuple[Unsteady, ...]()
    if not room.is_enough:
        model, z, unsteady = resolve_blends(fitter, model, z, levels)
    rivals = rivals if model is blended else None
    model = refit(model.problem, model.frequency, model.amplitude, 1e-3, steps)
    return Lines(
        search, model, units, z, structure, bursts.unexplained, rivals, unsteady, room
    )
