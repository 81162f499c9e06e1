"""The continuum measured with more freedom than a search can afford.

It is a sum of damped oscillators at fixed, log-spaced frequencies. Each is flat below
its frequency and falls as ``f**-4`` above, so together they follow any such slope.
"""

import math

import numpy as np

from ..._base.typing import Array
from ..prior import CURVATURE, NOISE_LEVELS, SLOPE, TRUST
from .covariance import Covariance, climbed
from .parameters import NEXT, Layout

#: The oscillators, and the slowest one's frequency in cycles over the span.
_TERMS, _SLOWEST = 8, 0.5
_STEPS = 30


def flexible(covariance: Covariance, values: Array) -> Covariance:
    """Fitted to ``values``, which hold no signal, starting from ``covariance``."""
    setting, nights = covariance.setting, covariance.layout.continuum.start
    step, first = setting.sampling.step, 2 + nights
    # Power from above the usual step's Nyquist frequency folds into the band.
    fastest = np.clip(_SLOWEST * 3.0 ** (_TERMS - 1), 0.35 / step, 1.5 / step)
    bends = np.geomspace(_SLOWEST, max(fastest, 30), _TERMS)
    density = covariance.density(bends, covariance.continuum_terms)
    variances = np.log(bends * density + 1e-4 * covariance.continuum / bends)
    x = np.r_[covariance.x[:first], variances, np.log(math.sqrt(2) * np.pi * bends)]
    rows = [(i, i + _TERMS, i + _TERMS, 1) for i in range(first, first + _TERMS)]
    terms = np.vstack([covariance.layout.terms[:nights], rows])

    own, place = slice(first, first + _TERMS), np.log(bends) - np.log(bends).mean()
    bounds, prior = np.zeros((NEXT + 1, x.size)), np.zeros((x.size,) * 2)
    bounds[:NEXT] = np.array([[-35.0, 20, 1, 0, NOISE_LEVELS**-2]]).T
    bounds[3, own], bounds[4, own] = -place, (_TERMS * NOISE_LEVELS) ** -2
    bend = np.diff(np.eye(_TERMS), 2, axis=0) / (place[1] - place[0]) ** 1.5
    slope = place / (place @ place)
    prior[own, own] = bend.T @ bend / CURVATURE**2 + np.outer(slope, slope) / SLOPE**2
    if claimed := setting.errors.claimed:
        # With so free a continuum, only ``dy`` tells fast flicker from white noise.
        x[:2], prior[0, 0] = (
            np.minimum(x[:2], np.log([claimed, 0.1 * claimed])),
            TRUST**-2,
        )
    layout = Layout(terms, bounds, prior, slice(nights, len(terms)), x.size)
    return climbed(
        setting, values, layout, x, [*range(own.stop)], covariance.tails, _STEPS
    )
