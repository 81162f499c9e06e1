"""The prior that a star's mean magnitudes run smoothly with wavelength.

With a handful of samples in each band, a wrong period often fits by moving the bands'
levels apart. This prior charges for that. It has heavy tails, since spectra have jumps.
"""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels import dense
from .setting import Setting
from .shapes import Measure

#: Prior, in magnitudes against the logarithm of the wavelength: the mean and the spread
#: of a parabola's leading term, and the scatter about it.
_BEND, _BEND_SPREAD, _SCATTER = 1.0, 0.7, 0.025


class Colours(NamedTuple):
    """Independent priors on the first few offsets of a fit."""

    mean: Array
    variance: Array


NO_COLOURS = Colours(np.zeros(0), np.zeros(0))


def with_colours(setting: Setting, basis: Array, mix: Array) -> tuple[Array, Colours]:
    """Turn the nuisance's orthonormal basis so that the prior is diagonal in it."""
    bands, count = setting.bands, setting.data.sampling.n_groups
    is_known = bands and np.unique(bands.colour).size > 2 and count == len(bands)
    if not (bands and is_known and setting.measure is Measure.MAGNITUDE):
        return basis, NO_COLOURS
    # The contrasts between bands that neither a level nor a slope changes.
    contrasts = np.linalg.svd(np.vander(bands.colour, 2))[0][:, 2:].T
    bend = contrasts @ bands.colour**2
    spread = _BEND_SPREAD**2 * np.outer(bend, bend) + _SCATTER**2 * np.eye(bend.size)
    whiten = dense.inverse_root(spread)[0]
    magnitudes = (
        setting.sign * setting.units.scale * setting.meaning.step * mix.T[:count]
    )
    left, sizes, right = np.linalg.svd(whiten @ contrasts @ magnitudes)
    return right @ basis, Colours(_BEND * (whiten @ bend) @ left / sizes, sizes**-2)
