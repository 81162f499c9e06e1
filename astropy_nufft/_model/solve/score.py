"""The one score of a model: the logarithm of its evidence times its prior.

The likelihood is the Kalman filter's. Every parameter is integrated out by Laplace's
method, so the score is the log posterior at its peak, plus the log of its volume.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels import dense
from .. import prior
from ..components.model import Lines, Model, Signal
from ..components.steady import Steady
from ..inputs.setting import PRECISION, Setting
from ..noise.covariance import Covariance, learned
from ..noise.outliers import flares
from ..noise.parameters import VARIANCES, WANDERING, Noise, peak_width
from ..noise.structure import FineStructure
from .columns import DenseAlgebra, algebra_for
from .lines import LineFit

#: The normal matrix's diagonal, once scaled to one, is raised by this.
RIDGE = 1e-12
#: The most values in the rows that are held at a time.
HELD = 2**23


class Share(NamedTuple):
    """What a steady part or the lines add to a score, beside the likelihood."""

    score: float
    #: How many parameters the data determine.
    parameters: float


Shares = dict[Steady | Lines, Share]


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, with its score and the posterior of its parameters."""

    model: Model
    covariance: Covariance
    #: The data less the nuisance, the steady parts and the lines.
    residual: Array
    #: The whitened derivatives by the offsets and steady parts, and each part's rows.
    rows: Array
    places: dict[Steady, slice]
    #: Its transpose times itself is their posterior covariance, if the lines are held.
    factor: Array
    #: The diagonal of that covariance.
    variances: Array
    #: The step that those parameters would take, in units of their errors.
    along: Array
    shares: Shares
    #: The score without any fine structure, which the steps of a fit climb.
    evidence: float
    #: The model after one more step, and the gain that this promises.
    next: Model
    promise: float

    @property
    def setting(self) -> Setting:
        return self.model.setting

    @property
    def signals(self) -> tuple[Signal, ...]:
        return self.model.signals

    @cached_property
    def score(self) -> float:
        return self.evidence + (
            self.structure.log_odds if self.model.has_structure else 0
        )

    @cached_property
    def freedom(self) -> float:
        """The samples that count, less the parameters that they determine."""
        used = sum(share.parameters for share in self.shares.values())
        own = self.setting.sampling.small_rows
        used -= self.setting.nuisance.precision[own] @ self.variances[own]
        return max(self.setting.n_counted - self.model.offsets.size - used, 1.0)

    @cached_property
    def misfit(self) -> float:
        """The chi-square, which is near `freedom` once the noise is learned."""
        return float(self.covariance.residual @ self.covariance.residual) + PRECISION**2

    @cached_property
    def without_signals(self) -> Array:
        """The residual, less the wandering parts too."""
        return self.residual - self.covariance.mean(self.covariance.wandering_terms)

    @cached_property
    def flares(self) -> Array:
        """How far each sample rises above the light on both sides, if it is a flare."""
        return flares(self.covariance, self.residual) * self.setting.measure.is_light

    @cached_property
    def basis(self) -> Array:
        """Whitened rows that span `rows`: orthonormal where the data fix them."""
        return self.factor @ self.rows

    @cached_property
    def lines(self) -> LineFit:
        return _line_fit(self.model, self.covariance, self.basis, self.along)

    @cached_property
    def exact_lines(self) -> LineFit:
        """The lines with an exact normal matrix, where that is affordable."""
        lines, is_exact = self.model.lines, isinstance(self.lines.algebra, DenseAlgebra)
        if is_exact or 3 * len(lines) * self.residual.size > HELD:
            return self.lines
        algebra = DenseAlgebra(self.covariance, self.basis, self.covariance.residual)
        return LineFit(self.setting, lines, algebra)

    @cached_property
    def posterior(self) -> Array:
        """The covariance of the parameters of `rows`, with what the lines pass on."""
        matrix = np.eye(len(self.factor))
        for part in self.exact_lines.parts:
            shared = part.root @ part.columns.shared.T
            matrix[: shared.shape[1], : shared.shape[1]] += shared.T @ shared
        return self.factor.T @ matrix @ self.factor

    @property
    def is_exact(self) -> bool:
        """Whether the residual is no more than rounding."""
        return bool(self.residual.var() < 10 * PRECISION**2)

    @cached_property
    def scan(self) -> Array:
        """About half the chi-square that one more line removes, on a scan's grid."""
        scans, covariance = self.setting.scans, self.covariance
        weighed = covariance.weighed * math.sqrt(self.freedom / self.misfit)
        return covariance.scan(scans.scanner(scans.reach), weighed)

    @cached_property
    def structure(self) -> FineStructure:
        lines = self.lines
        return FineStructure(
            self.setting, self.scan, lines.lines.frequency, lines.losses / 2
        )

    def terms_of(self, signal: Signal) -> range:
        """The places of a signal's oscillators among the terms of the covariance."""
        own = [one is signal for one in self.signals if one.wandering is not None]
        return self.covariance.terms_of(own.index(True)) if any(own) else range(0)

    def wandering_values(self, signal: Signal) -> Array:
        """The conditional mean of a signal's wandering part, at the samples."""
        return self.covariance.mean(self.terms_of(signal))

    def log_bayes_factor(self, signal: Signal) -> float:
        """About a signal's against none, if only the noise's level changes."""
        values = self.values(signal)
        whitened = self.covariance.factor.whiten(values[None] - values.mean())[0]
        share = self.shares[signal.steady] if signal.steady else Share(0, 0)
        gain = math.log1p(whitened @ whitened / self.misfit) / 2
        return (self.freedom + share.parameters) * gain + share.score

    def values(self, signal: Signal) -> Array:
        """The whole of a signal at the samples."""
        return self.wandering_values(signal) + (
            signal.steady.values if signal.steady else 0
        )


def _line_fit(
    model: Model, covariance: Covariance, basis: Array, along: Array
) -> LineFit:
    algebra = algebra_for(covariance)(
        covariance, basis, covariance.residual - along @ basis
    )
    return LineFit(model.setting, model.lines, algebra)


def _log_prior(model: Model) -> float:
    """The terms of the prior that belong to no steady part or line."""
    setting, noise = model.setting, model.noise
    total = -prior.CORRELATED * (noise.has_nights + bool(noise.n_terms))
    is_dip = [one.amplitude > 0 for one in model.steady_parts if not one.is_periodic]
    total += sum(prior.log_events(is_dip.count(sign)) for sign in (True, False))
    for rank, one in enumerate(model.ranking()):
        total += float(setting.prior.log_rank(one.population, one.amplitude, rank == 0))
    if len(model.signals) + len(model.lines) > 1:
        waves = [
            s.frequency
            for s in model.signals
            if not (s.width or s.has_dips or s.anchor)
        ]
        lines = model.lines.frequency[~model.lines.is_known]
        total += model.log_company(np.append(waves, lines)).sum()
    for signal in model.signals:
        total -= setting.prior.least * (not signal.anchor)
        total -= prior.WANDERING * (signal.wandering is not None)
        if signal.wandering is not None and not signal.steady:
            variances, width = signal.wandering[VARIANCES], peak_width(signal.wandering)
            total += setting.prior.log_wandering(
                signal.frequency, signal.cycles, variances
            )
            # The noise's own Occam factor takes the frequency's prior to be this wide.
            total += math.log(math.sqrt(math.tau) * width)
    return total


def _instrument_score(model: Model, covariance: Covariance) -> float:
    """The log prior of the instrument's terms, with the gains' Occam factor."""
    setting, sampling, total = model.setting, model.setting.sampling, 0.0
    if jumps := set(sampling.jumps):
        at_gaps = len(jumps.intersection(gaps := sampling.after_gaps))
        total += prior.log_jump_places(
            at_gaps, len(gaps), len(jumps) - at_gaps, setting.y.size
        )
    if ramps := len(sampling.ramps):
        total += prior.log_ramp_places(ramps, 2 * len(sampling.edges[0]))
    if jumps or ramps:
        sizes = model.offsets[np.r_[sampling.jump_rows, sampling.ramp_rows]]
        error = math.sqrt(np.exp(model.noise.x[:2]).sum())
        total += prior.log_jump_sizes(sizes, error).sum()
    total -= prior.SMALL_OFFSETS * sampling.has_small_offsets
    if sampling.pattern.order:
        size = (
            model.pattern_size() * setting.prior.usual_magnitudes / prior.PATTERN_SIZE
        )
        total -= prior.PATTERN + size**2 / 2
    if setting.has_gains:
        signal = covariance.factor.whiten(model.signal_values()[None].copy())[0]
        spread = np.array(prior.GAIN_SPREAD)
        precision, logs = prior.student(model.gain_misses(), spread**-2)
        occam = np.log1p(np.bincount(sampling.groups, signal**2) / precision) / 2
        total += (logs - occam).sum() - prior.GAINS
    return total


def scored(model: Model, freedom: float, noise_steps: int, held: Shares) -> Fit:
    """Score a model, once its noise has taken up to ``noise_steps``.

    ``freedom`` is that of the fit before. Steady parts and lines that are in ``held``
    keep their parameters, and the share of the score that is given there.
    """
    setting, nuisance, lines = model.setting, model.setting.nuisance, model.lines
    shares = {part: held[part] for part in (*model.steady_parts, lines) if part in held}
    free, places = [one for one in model.steady_parts if one not in held], {}
    end = fixed = len(nuisance.rows)
    for steady in free:
        places[steady] = slice(end, end := end + steady.parameters.size)

    # The residual, its derivatives, and the Gaussians that stand for the priors.
    rows, (pull, precision) = np.empty((end, setting.y.size)), np.zeros((2, end))
    rows[:fixed], pull[:fixed] = nuisance.rows, nuisance.mean - model.offsets
    precision[:fixed], logs = prior.student(pull[:fixed], nuisance.precision)
    residual = setting.y - model.offsets @ nuisance.rows - lines.values
    residual -= sum(one.values for one in model.steady_parts if one in held)
    log_priors, room = {}, np.full((2, end), [[-np.inf], [np.inf]])
    for steady, own in places.items():
        residual -= steady.fill(setting.times, setting.band, rows[own])
        pull[own], precision[own], log_priors[steady] = steady.gaussian()
        room[:, own.start : own.start + steady.core.size] = steady.room()

    # The residual is smaller than the noise by what the parameters took.
    inflation = math.sqrt(setting.n_counted / freedom)
    covariance = learned(
        setting, inflation * residual, model.noise, model.wandering_parts, noise_steps
    )
    white = covariance.residual
    white /= inflation
    score = covariance.evidence + (inflation**2 - 1) * (white @ white) / 2 + logs.sum()

    covariance.factor.whiten(rows)
    gram, factor = rows @ rows.T, np.zeros((end, end))
    dense.posterior(gram, 1.0, precision, factor, RIDGE)
    volumes = np.log(factor.diagonal())
    along = factor @ (rows @ white + precision * pull)
    promise, moved_lines, step = along @ along / 2 + covariance.promise, lines, along
    if len(lines) and lines not in held:
        line_fit = _line_fit(model, covariance, factor @ rows, along)
        shares[lines] = Share(
            line_fit.score, 3 * len(lines) - (lines.anchors[1] == 0).sum()
        )
        promise += line_fit.gradient @ line_fit.step / 2
        moved_lines, step = line_fit.moved(), along.copy()
        for part in line_fit.parts:
            step[: len(part.columns.shared)] -= (
                part.columns.shared @ line_fit.step[part.places]
            )
    step, variance = step @ factor, np.einsum("ij,ij->j", factor, factor)
    promise -= dense.confine(step, factor, room)

    moved: dict[Steady | None, Steady] = {}
    for steady, own in places.items():
        moved[steady], log_prior, gain = steady.moved(step[own], variance[own])
        log_prior += (
            log_priors[steady] + (volumes[own] + np.log(precision[own]) / 2).sum()
        )
        shares[steady] = Share(log_prior, (1 - precision[own] * variance[own]).sum())
        promise += gain

    def with_noise(x: Array, steady_parts: dict[Steady | None, Steady]) -> Model:
        learned_parts = iter(x[covariance.layout.start :].reshape(-1, WANDERING))
        signals = tuple(
            Signal(
                steady_parts.get(steady, steady),
                None if part is None else next(learned_parts),
            )
            for steady, part in model.signals
        )
        noise = Noise(x[: covariance.layout.start], covariance.tails)
        return model._replace(signals=signals, noise=noise)

    now, then = with_noise(covariance.x, {}), with_noise(covariance.next, moved)
    score += (
        volumes[:fixed].sum() + _log_prior(now) + _instrument_score(now, covariance)
    )
    score += np.log(precision[setting.sampling.small_rows]).sum() / 2
    score += sum(share.score for share in shares.values())
    fit = Fit(
        model=now,
        covariance=covariance,
        residual=residual,
        rows=rows,
        places=places,
        factor=factor,
        variances=variance,
        along=along,
        shares=shares,
        evidence=float(score),
        next=then._replace(offsets=model.offsets + step[:fixed], lines=moved_lines),
        promise=float(promise),
    )
    if len(lines) and lines not in held:
        vars(fit)["lines"] = line_fit
    return fit
