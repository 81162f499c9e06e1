"""What orbits and eclipses share: a curve under the exposure, and its posterior."""

import math
from dataclasses import replace

import numpy as np

from ..._base.typing import Array
from ..curves import Curve
from ..inputs.setting import Setting
from .periods import matrix_root

#: The most points over which an exposure is averaged.
_MOST_POINTS = 15


def exposed(curve: Curve, setting: Setting, frequency: float, detail: float) -> Curve:
    """The curve as the exposures average it. ``detail`` is its finest, in turns."""
    if not (exposure := setting.sampling.exposure):
        return curve
    turns = exposure.durations * frequency
    count = min(math.ceil(4 * turns.max() / detail) + 1, _MOST_POINTS)
    nodes, weights = np.polynomial.legendre.leggauss(count)

    def averaged(phase: Array, form: Array, constants: Array, out: Array) -> None:
        width = turns if phase.size == turns.size else turns.mean()
        part, out[:] = np.empty_like(out), 0
        for node, weight in zip(nodes / 2, weights / 2):
            curve.kernel(phase + node * width, form, constants, part)
            out += weight * part

    return replace(curve, kernel=averaged)


def draws(covariance: Array, count: int) -> Array:
    """Rows of seeded draws that have exactly this covariance, and a mean of zero."""
    normal = np.random.default_rng(0).normal(size=(count, len(covariance)))
    normal = np.linalg.qr(normal - normal.mean(axis=0))[0] * math.sqrt(count)
    return normal @ matrix_root(covariance)
