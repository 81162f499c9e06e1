"""When a signal is worth proposing above the Nyquist frequency of a steady cadence.

Small changes in a star can make any mirror image of a line fit a little better than the
line, until those changes have been fitted too.
"""

import numpy as np

from ..._base.typing import Array
from ..solve.score import Fit

#: Real stars differ from a steady signal by this share of their power, so a smaller
#: gain is no reason to cross a Nyquist frequency, unless it is this share of the whole
#: misfit.
_UNSTEADY, _DECISIVE = 0.03, 0.3


def mirror_doubt(fit: Fit, frequency: Array, chi_square: Array) -> Array:
    """The gain that signals need beyond the usual, in a Nyquist zone that has none."""
    cadence = fit.setting.prior.cadence
    is_new = ~np.isin(
        frequency // cadence, np.append(fit.model.frequencies // cadence, 0)
    )
    return is_new * np.minimum(_UNSTEADY * chi_square, _DECISIVE * fit.freedom) / 2
