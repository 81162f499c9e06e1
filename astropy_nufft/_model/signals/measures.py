"""The measured properties of fitted signals, in the samples' own units."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from .fit import Fit
from .found import Found
from .shapes import DELAY, ECLIPSES, WIDTH
from .signal import FREQUENCY, ZERO, Signal

#: Harmonics count until those that remain have less chi-square than this, in all.
_NEGLIGIBLE = 4.0
#: More than this share of the samples in the noise's tails is a cause for doubt.
_FAR_OUT = 0.15
#: A harmonic is restored if the exposure left this share of it.
_RESTORED = 0.3


class Period(NamedTuple):
    frequency: float
    frequency_error: float
    #: From the centre of the samples' span.
    epoch: float
    #: In each band.
    peak_to_peak: Array
    n_harmonics: int
    false_alarm: float
    probability: float
    rival_frequency: float
    rival_probability: float


def deepest_phase(signal: Signal) -> float:
    """The phase of the curve's minimum, or the middle of the eclipse that has it."""
    curve = signal.cycle
    i = int(curve.argmin())
    left, middle, right = curve[[i - 1, i, (i + 1) % curve.size]]
    phase = (
        i + 0.5 * (left - right) / (left - 2 * middle + right + 1e-300)
    ) / curve.size
    if signal.kind.family is ECLIPSES and signal.amplitude > 0:
        for centre in 0.0, 0.5 + signal.shape[DELAY]:
            if abs((phase - centre + 0.5) % 1 - 0.5) < 1.5 * np.exp(
                signal.shape[WIDTH]
            ):
                return float(centre)
    return float(phase)


def epoch(signal: Signal) -> float:
    """The time of the deepest minimum that lies nearest to the middle of the span."""
    turns = deepest_phase(signal) + signal.parameters[ZERO] + signal.ties[1].mean()
    return float((turns - np.rint(turns)) / signal.frequency)


def chi_squares(fit: Fit, signal: Signal) -> Array:
    """What each harmonic of a signal removes from the chi-square."""
    sizes = 2 * np.abs(np.fft.rfft(signal.cycle)[1:]) / signal.cycle.size
    frequency = signal.frequency * np.arange(1, sizes.size + 1)
    return sizes**2 * fit.target.noise.response(frequency) / (2 * fit.tails.scale)


def harmonic_count(fit: Fit, signal: Signal) -> int:
    squares = chi_squares(fit, signal)
    # A shape is known to a few digits at most, however small the noise.
    least = max(_NEGLIGIBLE, 1e-10 * squares.sum())
    return max(int((np.cumsum(squares[::-1]) > least).sum()), 1)


def _range(signal: Signal) -> float:
    """The curve's range, before any exposure averaged it."""
    series, sampling = np.fft.rfft(signal.cycle), signal.setting.data.sampling
    response = sampling.response(signal.frequency * np.arange(series.size))
    # Beyond the first null, only the fundamental is known well enough to restore.
    is_restored = np.minimum.accumulate(response) > _RESTORED
    is_restored[:2] = True
    return float(np.ptp(np.fft.irfft(series / np.where(is_restored, response, 1))))


def regression(fit: Fit) -> Array:
    """Rows for the regressors' coefficients and their errors, in the samples' units."""
    setting, (basis, mix) = fit.target.setting, fit.target.noise.nuisance
    sampling, units = setting.data.sampling, setting.units
    weights = fit.target.basis @ basis.T @ mix[:, sampling.n_groups : sampling.n_fixed]
    covariance = fit.covariance[: len(weights), : len(weights)]
    errors = np.sqrt(np.diag(weights.T @ covariance @ weights))
    return (
        np.array([setting.sign * fit.offsets @ weights, errors])
        * units.scale
        / units.regressors
    )


def period_of(found: Found, index: int) -> Period:
    fit, odds = found.fit, found.odds[index]
    assert odds is not None
    signal, units = fit.signals[index], fit.target.setting.units
    has_rival, anchor = len(odds.rivals) > 1, signal.setting.anchor
    return Period(
        signal.frequency / units.span,
        0.0 if anchor and not anchor[1] else fit.error(index, FREQUENCY) / units.span,
        epoch(signal) * units.span,
        _range(signal) * signal.ties[0] * units.scale,
        harmonic_count(fit, signal),
        odds.false_alarm,
        float(odds.probability[0]),
        odds.rivals[1].frequency / units.span if has_rival else np.nan,
        float(odds.probability[1]) if has_rival else 0.0,
    )


def nuisance(fit: Fit) -> Array:
    """The factors on the nuisance rows: offsets, regressors and the drift."""
    basis, mix = fit.target.noise.nuisance
    return (basis @ (fit.offsets @ fit.target.basis)) @ mix


def group_offsets(fit: Fit) -> Array:
    """The level about which the signals vary in each group, in the model's units."""
    return nuisance(fit)[: fit.target.setting.data.sampling.n_groups]


def scatter(fit: Fit) -> Array:
    """The data less offsets, regressors and signals, in the model's units."""
    data = fit.target.setting.data
    fixed = slice(data.sampling.n_fixed)
    return (
        data.y
        - fit.target.held
        - fit.values
        - nuisance(fit)[fixed] @ data.sampling.nuisance[fixed]
    )


def white_weights(fit: Fit) -> Array:
    """The white noise's weights, lowered for samples in its tails."""
    return fit.weights / fit.target.noise.covariance.white


def residual_rms(fit: Fit) -> float:
    square = np.average(scatter(fit) ** 2, weights=white_weights(fit))
    return float(np.sqrt(square)) * fit.target.setting.units.scale


def doubt(found: Found, is_enough: bool = False) -> str:
    """``is_enough`` says that the caller wants no more signals than were found."""
    fit, texts = found.fit, []
    if "limit" in found.limit and not is_enough:
        texts.append(
            f"Not every signal may have been fitted: {found.limit}. Ask for more "
            "periods, or use peaks() for a star with many modes."
        )
    if not fit.target.noise.converged:
        texts.append(
            "The fit of the noise did not converge, so errors and odds are rough."
        )
    if fit.chance.mean() > _FAR_OUT and fit.chance.sum() > 10:
        texts.append(
            "False-alarm probabilities and errors are uncertain, since "
            f"{fit.chance.mean():.0%} of the samples lie far from the model. Inspect "
            "the fold: the star may change from cycle to cycle."
        )
    return " ".join(texts)
