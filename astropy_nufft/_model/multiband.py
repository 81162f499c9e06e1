"""A series in several bands. Its periodogram is restored from its signals."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base.typing import Array
from .._kernels import direct
from .._kernels.phase import TwoDouble, shift
from .light_curve import LightCurve
from .restoration.building import Restorer
from .restoration.periodogram import Restoration
from .series.options import Options
from .series.samples import Samples, group_means
from .signals.bands import Bands
from .signals.found import Found
from .signals.harmonics import harmonics
from .signals.meaning import Meaning, Measure
from .signals.measures import doubt, mean_wandering, white_weights
from .signals.setting import Setting, setting_of

#: Bands whose scatters differ by more than this are taken to be on different scales.
_UNLIKE = 4.0
#: A range of fewer cycles than this is a close-up, and does not choose the fit.
_CLOSE_UP = 100


class MultibandCurve(LightCurve):
    def __init__(
        self,
        samples: Samples,
        options: Options,
        nterms: int,
        meaning: Meaning,
        bands: Bands,
    ) -> None:
        super().__init__(samples, options, nterms, meaning)
        self.bands = bands

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return MultibandCurve, (*super().__reduce__()[1], self.bands)

    @property
    def band(self) -> Array:
        return self.bands.index

    @cached_property
    def scales(self) -> Array:
        y, even = self.samples.y[0], np.ones(self.samples.size)
        levels = group_means(y, even, self.band)
        spreads = np.sqrt(group_means((y - levels[self.band]) ** 2, even, self.band))
        scales = np.ones(levels.size)
        if self.meaning.measure is Measure.FLUX and (levels > 2 * spreads).all():
            scales = levels
        elif self.meaning.measure is not Measure.MAGNITUDE:
            is_known = (np.bincount(self.band) >= 5) & (spreads > 0)
            if is_known.any() and np.ptp(np.log(spreads[is_known])) > np.log(_UNLIKE):
                scales = np.where(is_known, spreads, np.median(spreads[is_known]))
        return scales / scales.mean()

    def setting(self, lowest: float, highest: float) -> Setting:
        samples, scale = self.samples, self.scales[self.band]
        weights = samples.weights * scale**2
        samples = replace(samples, y=samples.y / scale, weights=weights)
        bands = self.bands if len(self.bands) > 1 else None
        return setting_of(samples, self.meaning, bands, lowest, highest)

    def _found(self, lowest: float, highest: float) -> Found:
        span = self.samples.axes[0].span
        is_beyond = highest > self.samples.default_band + 0.5 / span
        if is_beyond and (highest - lowest) * span > _CLOSE_UP:
            return self.signals(lowest, highest)
        return self.signals(0.0, None if highest <= self.usual_top else highest)

    def _common(self, found: Found) -> tuple[Array, Array]:
        """The residual as the mean band would show it, and its weights."""
        fit, setting, residual = found.fit, found.fit.setting, found.fit.residual
        for index in range(len(fit.signals)):
            residual = residual - mean_wandering(fit, index, setting.times)
        gain = np.mean(setting.gains * self.scales)
        residual = setting.sign * setting.units.scale * gain * residual
        return residual, white_weights(fit) / gain**2

    def _sinusoids(self, found: Found) -> tuple[Array, Array]:
        """Frequencies, and amplitudes in the mean band at the first sample."""
        units, listed = found.fit.setting.units, harmonics(found, self.scales)
        return listed.frequency / units.span, listed.amplitude[:, -1] * units.scale

    def reconstruct(
        self, x: TwoDouble, lowest: float, highest: float
    ) -> tuple[Array, str]:
        frequency, amplitude = self._sinusoids(found := self._found(lowest, highest))
        t = shift(x, self.samples.axes[0].first)
        values = direct.synthesise(frequency, t, amplitude[None])[0]
        return values + self.samples.mean[0, 0], doubt(found)

    def levelled(self, lowest: float = 0.0, highest: float = 0.0) -> Array:
        """The values, with every band brought to the mean level and amplitude."""
        model = self.reconstruct(self.samples.x, lowest, highest)[0]
        return model + self._common(self._found(lowest, highest))[0]

    def levels(self, lowest: float, highest: float) -> None:
        return None

    def restoration(
        self, lowest: float, highest: float, centre: bool
    ) -> tuple[Restoration, str]:
        found = self._found(lowest, highest)
        restorer = Restorer(self.samples, self.options, self.nterms)
        parts = *self._sinusoids(found), *self._common(found)
        return restorer.of_sinusoids(*parts, highest), doubt(found)
