"""The data folded on one signal, in the samples' own units."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from .fit import Fit
from .measures import epoch, group_offsets, nuisance, scatter

#: The model's curve has this many points.
_POINTS = 1000


class Folding(NamedTuple):
    frequency: float
    #: From the centre of the samples' span.
    epoch: float
    #: For each sample: in turns after the epoch.
    phase: Array
    #: The data, with the regressors taken off, and groups within a band made equal.
    value: Array
    #: The signal, at its band's level.
    model: Array
    #: ``value`` less the other signals, the drift and the continuum.
    isolated: Array
    #: The model from phase 0 to 1, in each band.
    curves: Array


def _slow(fit: Fit, rest: Array) -> Array:
    """The drift and the continuum, within ``rest``."""
    noise, sampling = fit.target.noise, fit.target.setting.data.sampling
    if not noise.covariance.is_red:
        drift = slice(sampling.n_fixed, sampling.n_fixed + noise.degree)
        return nuisance(fit)[drift] @ sampling.nuisance[drift]
    weighed = noise.covariance.weigh(fit.residual[None])[0]
    return rest - weighed * noise.covariance.white


def fold(fit: Fit, index: int, scales: Array) -> Folding:
    """``scales`` is what each band's values were divided by."""
    setting, signal = fit.target.setting, fit.signals[index]
    groups, times = setting.data.sampling.groups, setting.times
    band = setting.bands.index if setting.bands else np.zeros(times.size, int)
    levels = np.bincount(band, group_offsets(fit)[groups]) / np.bincount(band)
    zero, rest, gains = epoch(signal), scatter(fit), signal.ties[0]
    model = levels[band] + gains[band] * signal.curve(signal.phase(times, band))
    cycle = zero + np.linspace(0, 1, _POINTS) / signal.frequency
    curves = [
        level + gains[b] * signal.curve(signal.phase(cycle, b))
        for b, level in enumerate(levels)
    ]
    value = rest + fit.target.held + fit.values + levels[band]
    units = setting.units

    def restored(part: Array, scale: Array) -> Array:
        return (units.level + setting.sign * units.scale * part) * scale

    return Folding(
        signal.frequency / units.span,
        zero * units.span,
        (times - zero) * signal.frequency % 1,
        restored(value, scales[band]),
        restored(model, scales[band]),
        restored(model + rest - _slow(fit, rest), scales[band]),
        restored(np.array(curves), scales[:, None]),
    )
