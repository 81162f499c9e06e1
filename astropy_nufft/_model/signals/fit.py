"""Signals fitted together under one noise model, and the evidence for them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.progress import report
from ..._base.typing import Array
from ..._kernels import dense
from ..noise.covariance import RED, Covariance
from ..noise.learn import learn
from ..noise.noise import Noise
from .colours import Colours, with_colours
from .setting import Setting
from .signal import AMPLITUDE, FREQUENCY, Signal
from .tails import Tails, student

#: The most values in the signals' rows that a noise fit marginalises exactly.
_MARGINALISED = 200_000
#: The most that one step changes a frequency, in cycles over the span.
_STRIDE = 0.3
#: The normal matrix's diagonal, once scaled to one, is raised by this.
_RIDGE = 1e-12


@dataclass(frozen=True, eq=False)
class Target:
    """Whitened values, and orthonormal whitened rows that are marginalised."""

    setting: Setting
    noise: Noise
    values: Array
    basis: Array
    colours: Colours
    #: Lines that were subtracted from the data, and are not fitted again.
    held: Array | float

    @classmethod
    def of(cls, setting: Setting, noise: Noise, held: Array | float = 0.0) -> "Target":
        """The data under a noise that may have been learned from a part of them."""
        learned = noise.covariance
        if learned.data is not setting.data:
            whole = Covariance(setting.data, learned.variances)
            change = (learned.log_determinant - whole.log_determinant) / 2
            rival = noise.rival and cls.of(setting, noise.rival).noise
            weight = noise.log_weight + change
            noise = replace(noise, covariance=whole, log_weight=weight, rival=rival)
        values = noise.covariance.whiten(setting.data.y[None] - held)[0]
        return cls(
            setting, noise, values, *with_colours(setting, *noise.nuisance), held
        )

    def under(self, noise: Noise) -> "Target":
        return Target.of(self.setting, noise, self.held)

    @cached_property
    def least_scale(self) -> float:
        """The least variance that whitened noise may have."""
        return self.setting.least_variance / float(
            np.median(self.noise.covariance.white)
        )

    @property
    def freedom(self) -> int:
        return max(self.values.size - len(self.basis), 1)


class _Linear(NamedTuple):
    #: Its transpose times itself is the posterior covariance, with this diagonal.
    factor: Array
    variance: Array
    #: Half the log-determinant of the posterior's precision.
    volume: float
    step: Array
    promise: float


class Fit:
    """The model at one set of parameters, and its linear expansion there."""

    def __init__(
        self,
        target: Target,
        signals: tuple[Signal, ...],
        offsets: Array | None,
        tails: Tails,
    ) -> None:
        self.target, self.signals, self.tails = target, signals, tails
        basis = target.basis
        self.starts = [len(basis)]
        for signal in signals:
            self.starts.append(self.starts[-1] + signal.parameters.size)
        #: The basis, each parameter's whitened derivative, and last the residual.
        self.rows = rows = np.empty((self.starts[-1] + 1, basis.shape[1]))
        rows[: len(basis)], rows[-1] = basis, 0.0
        self.pull, self.precision = np.zeros((2, self.starts[-1]))
        self._penalty = 0.0
        for index, signal in enumerate(signals):
            places = self.places(index)
            rows[-1] -= signal.fill(rows[places])
            self.pull[places], self.precision[places], paid = signal.prior
            self._penalty += paid
        #: The sum of the signals at the samples.
        self.values = -rows[-1]
        target.noise.covariance.whiten(rows[len(basis) :])
        self.residual = rows[-1]
        self.residual += target.values
        self.offsets = basis @ self.residual if offsets is None else offsets
        self.residual -= self.offsets @ basis
        if count := target.colours.mean.size:
            self.pull[:count] = pull = target.colours.mean - self.offsets[:count]
            self.precision[:count], paid = student(pull, target.colours.variance)
            self._penalty += paid
        self._weigh(tails)

    def _weigh(self, tails: Tails) -> None:
        self.tails = tails
        likelihood, self.weights, self.chance = tails.weigh(self.residual)
        #: The logarithm of the likelihood times the Gaussian prior.
        self.height = likelihood - self._penalty
        self.height -= self.target.freedom * math.log(tails.scale) / 2

    def places(self, index: int) -> slice:
        return slice(self.starts[index], self.starts[index + 1])

    @cached_property
    def _linear(self) -> _Linear:
        rows, scale = self.rows * np.sqrt(self.weights), float(self.tails.scale)
        gram, factor = rows @ rows.T, np.zeros((self.precision.size,) * 2)
        volume = dense.posterior(gram, scale, self.precision, factor, _RIDGE)
        along = factor @ (gram[-1, :-1] / scale + self.precision * self.pull)
        variance = np.einsum("ij,ij->j", factor, factor)
        return _Linear(
            factor, variance, volume, along @ factor, float(along @ along) / 2
        )

    @cached_property
    def covariance(self) -> Array:
        """The posterior covariance of the offsets and the parameters."""
        return self._linear.factor.T @ self._linear.factor

    @property
    def step(self) -> tuple[Array, float]:
        """The Gauss-Newton step, and the gain in `height` that it promises."""
        return self._linear.step, self._linear.promise

    @property
    def freedom(self) -> float:
        """The samples, less the parameters that they determine."""
        used = self.precision.size - self.precision @ self._linear.variance
        return max(self.residual.size - float(used), 1.0)

    @property
    def redness(self) -> float:
        """The continuum's variance over a usual sample's white variance."""
        covariance = self.target.noise.covariance
        return float(covariance.variances[RED].sum() / np.median(covariance.white))

    def error(self, index: int, parameter: int) -> float:
        place = self.starts[index] + parameter
        return math.sqrt(self._linear.variance[place])

    @cached_property
    def evidence(self) -> float:
        """The log of the marginal likelihood times the prior, by Laplace's method."""
        first = self.starts[0]
        occam = np.log(self.precision[first:]).sum() / 2 - self._linear.volume
        occam -= first * np.log(self.tails.scale) / 2
        for index, signal in enumerate(self.signals):
            occam += signal.log_odds(self.error(index, AMPLITUDE))
        return float(self.height + occam + self.target.noise.log_weight)

    def _moved(self, step: Array, tails: Tails) -> "Fit":
        signals = (s.moved(step[self.places(i)]) for i, s in enumerate(self.signals))
        offsets = self.offsets + step[: self.starts[0]]
        return Fit(self.target, tuple(signals), offsets, tails)

    def converged(self, steps: int = 30, tolerance: float = 0.05) -> "Fit":
        fit = self
        for _ in range(steps):
            (step, promise), before = fit.step, fit.tails
            changes = [abs(step[start + FREQUENCY]) for start in fit.starts[:-1]]
            share = _STRIDE / max([_STRIDE, *changes])
            for _ in range(4):
                new = fit._moved(share * step, before)
                if new.height >= fit.height:
                    break
                share /= 4
            else:
                new, promise = Fit(fit.target, fit.signals, fit.offsets, before), 0.0
            gain = new.height - fit.height
            misfit = float(new.weights @ new.residual**2)
            freedom = fit.freedom
            scale = max(misfit / freedom, fit.target.least_scale)
            new._weigh(tails := before.updated(scale, new.chance))
            drift = math.log(tails.scale / before.scale) ** 2 * freedom / 2
            fit = new
            if min(promise, 3 * abs(gain)) + drift < tolerance:
                break
        return fit

    def with_signals(self, signals: tuple[Signal, ...]) -> "Fit":
        return Fit(self.target, signals, self.offsets, self.tails)

    def replaced(self, index: int, signal: Signal) -> "Fit":
        return self.with_signals(
            (*self.signals[:index], signal, *self.signals[index + 1 :])
        )

    def relearned(self) -> "Fit":
        """The same signals, under the noise that they leave."""
        setting, signals = self.target.setting, self.signals
        report(len(signals), "signals")
        data, is_far = setting.data, self.chance > 0.5
        groups = data.sampling.groups
        is_far &= (np.bincount(groups, ~is_far) > 0)[groups]
        if is_far.any() and is_far.mean() < 0.5:
            data = replace(data, stated=np.where(is_far, np.inf, data.stated))
        rows = np.empty((self.starts[-1], data.y.size))
        for index, signal in enumerate(signals):
            signal.fill(rows[self.places(index)])
        # A parameter counts if the data, more than the prior, determine it.
        known = 1 - self.precision * self._linear.variance
        known[: self.starts[0]] = 0
        order = np.argsort(-known, kind="stable")
        count = max(min(round(known.sum()), data.freedom - 2), 0)
        taken = order[: min(count, _MARGINALISED // data.y.size)]
        values, start = data.y - self.target.held - self.values, self.target.noise
        noise = learn(data, values, rows[taken], count - taken.size, start)
        return robust_fit(self.target.under(noise), signals, self.tails.share)


def robust_fit(target: Target, signals: tuple[Signal, ...], share: float = 0.02) -> Fit:
    """The fit from signals that are nearly right, in noise of unknown scale."""
    fit = Fit(target, signals, None, Tails(1.0, 0.0))
    offsets, basis = fit.offsets, target.basis
    residual = fit.residual
    # Far-out samples pull the offsets, so those are first found without them.
    for _ in range(2):
        limit = 3 * np.sqrt(Tails.guess(residual, target.least_scale).scale)
        shift = basis @ np.clip(residual, -limit, limit)
        offsets, residual = offsets + shift, residual - shift @ basis
    scale = (
        Tails.guess(residual, target.least_scale).scale * residual.size / fit.freedom
    )
    return Fit(target, signals, offsets, Tails(scale, share)).converged()
