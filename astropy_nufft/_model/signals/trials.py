"""The frequencies worth a closer look, from sums of harmonics in one transform."""

import numpy as np

from ..._base.config import conf
from ..._base.typing import Array
from ..._kernels import periodic
from ..lines.scan import OVERSAMPLING, Scanner, highest_peaks
from .fit import Fit, Target
from .screen import usual_gain
from .setting import CELLS, Setting

#: The transform reaches this many times the top of the range, or more if the values
#: are skewed, as narrow eclipses make them.
_REACH, _SKEWED_REACH = 2, 6
#: Skewness beyond this, and beyond four of its standard errors, counts.
_SKEWED = 1.5
#: The most harmonics that are summed.
_ORDERS = 32
#: Where a transform is this short, it may as well reach further.
_CHEAP = 20_000
#: So few cycles make no peak of their own. These frequencies are always tried.
_SLOW = np.geomspace(0.3, 4, 30)
#: The noise's local level is judged from this many frequencies on each side.
_NEIGHBOURS = 20


class Trials:
    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._scanners: dict[float, Scanner] = {}

    def _scanner(self, is_skewed: bool) -> Scanner:
        setting = self._setting
        top, sampling = setting.top, setting.data.sampling
        reach = max(top * (_SKEWED_REACH if is_skewed else _REACH), _CHEAP)
        reach = min(reach, _ORDERS * top, sampling.cadence, conf.max_size / CELLS)
        reach = max(reach, top)
        if reach not in self._scanners:
            self._scanners[reach] = Scanner(sampling, reach)
        return self._scanners[reach]

    def power(self, target: Target, values: Array, is_skewed: bool = False) -> Array:
        """Each frequency's power in whitened values, over the mean for noise."""
        scanner, gain = self._scanner(is_skewed), usual_gain(target)
        weighed = target.noise.covariance.weigh(values[None])[0] * gain
        scale = (values @ values + 1e-300) / target.freedom
        weights = 1 / target.noise.covariance.white
        scale *= weights @ gain**2 / weights.sum()
        return scanner.flatten(scanner.power(weighed), target.noise, scale)

    def peaks(self, target: Target, values: Array, count: int) -> Array:
        """The highest peaks in the range."""
        power = self.power(target, values)[: int(self._setting.top * OVERSAMPLING) + 3]
        power[: max(int(self._setting.lowest * OVERSAMPLING) - 1, 0)] = 0
        return highest_peaks(power, count, 0.0)[0]

    def level(self, fit: Fit, frequency: float) -> tuple[float, float]:
        """The residual's relative power near a frequency, and how much it rests on."""
        power = self.power(fit.target, fit.residual * fit.weights)
        middle, half = round(frequency * OVERSAMPLING), _NEIGHBOURS * OVERSAMPLING
        near = power[max(middle - half, 1) : middle + half]
        if near.size < half:
            return 1.0, np.inf
        return float(np.median(near) / np.log(2)), near.size / OVERSAMPLING / 2

    def __call__(
        self, target: Target, values: Array, known: Array, count: int
    ) -> Array:
        """About ``count`` frequencies for each number of harmonics.

        The multiples of the ``known`` frequencies are passed over.
        """
        setting = self._setting
        skewness = np.mean(values**3) / (np.mean(values**2) ** 1.5 + 1e-300)
        is_skewed = abs(skewness) > max(_SKEWED, 10 / np.sqrt(values.size))
        power = self.power(target, values, is_skewed)
        for frequency in known[known > 5]:
            centres = np.arange(1, power.size / OVERSAMPLING / frequency) * frequency
            near = np.rint(centres * OVERSAMPLING).astype(int)[:, None] + range(-2, 3)
            power[np.minimum(near, power.size - 1)] = 1.0
        sums, found, order = power.copy(), [_SLOW], 1
        # A strong signal outside the range is fitted too, or its aliases would be.
        found.append(highest_peaks(power[: int(setting.reach * OVERSAMPLING)], 1, 1)[0])
        while order <= (_ORDERS if is_skewed or sums.size < 10 * _CHEAP else 8):
            end = int(min(setting.top * order * OVERSAMPLING + 3, sums.size))
            start = min(int(setting.lowest * order * OVERSAMPLING), end)
            if order > 1:
                periodic.add_harmonics(power, order.bit_length() - 1, sums, end)
            part = sums[(start := max(start - 1, 0)) : end]
            least = order + 0.25 * (part.max(initial=order) - order)
            peaks = highest_peaks(part, count if order <= 2 else count // 2, least)[0]
            found.append((peaks + start / OVERSAMPLING) / order)
            order *= 2
        frequency = np.concatenate(found)
        return frequency[frequency >= _SLOW[0]]
