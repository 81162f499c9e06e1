"""The fit that a search starts from: the noise, and any lines that were given."""

import numpy as np

from ..._base.typing import TINY, Array
from ..components.model import Lines, Model
from ..inputs.setting import Setting
from ..noise.parameters import Noise
from .fitting import fitted, levelled
from .lines import LOWEST
from .score import Fit

#: A known frequency is first sought this often in each cycle within four of its errors,
#: and at no more places than the second figure.
_DENSITY, _MOST_STARTS = 5, 20_000


def _likeliest(
    setting: Setting, values: Array, frequency: float, error: float
) -> float:
    """The best frequency for a sinusoid in white noise, under a Gaussian prior."""
    count = min(int(4 * error * _DENSITY), _MOST_STARTS // 2)
    steps = np.arange(-count, count + 1) * (4 / max(count, 1))
    trial = np.maximum(frequency + steps * error, min(frequency, LOWEST))
    power = np.abs(setting.sampling.analyse(trial, values)[0]) ** 2
    left = 1 - 2 * power / (values.size * values @ values + TINY)
    cost = values.size * np.log(np.maximum(left, 1 / values.size)) + steps**2
    return float(trial[cost.argmin()])


def first_fit(setting: Setting) -> Fit:
    """The noise, and a line near each known frequency."""
    known, sampling = setting.known, setting.sampling
    lines = Lines(sampling, np.zeros(0), np.zeros(0, complex), np.zeros((2, 0)))
    offsets, noise = np.zeros(len(setting.nuisance.rows)), Noise(*np.zeros((2, 2)))
    model, rest = levelled(Model(setting, offsets, (), lines, noise))
    if known.frequency.size:
        start = np.array([_likeliest(setting, rest, *one) for one in zip(*known)])
        lines = Lines(sampling, start, 0j * start, np.array(known))
        # A continuum would be made of the very lines that are to be fitted.
        noise = Noise.guess(setting, rest).white(rest).gaussian()
        fit = fitted(model._replace(lines=lines, noise=noise))
        model, rest = fit.model, fit.residual
    return fitted(model._replace(noise=Noise.guess(setting, rest)))
