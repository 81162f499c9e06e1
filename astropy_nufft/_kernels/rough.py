"""The power of real samples at whole frequencies, good enough to propose peaks."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._base.typing import Array
from . import direct
from .nudft import Nudft
from .phase import TwoDouble

#: A gridding this coarse is good to 1e-4.
_OVERSAMPLING = 1.3
#: Up to this many samples, a matrix product is quicker than gridding; measured.
_FEW_SAMPLES = 320


def rough_power(turns: TwoDouble, count: int) -> Callable[[Array], Array]:
    """A function that gives ``|sum(values exp(2 pi i k turns))|**2``, k <= count."""
    if turns.high.size > _FEW_SAMPLES:
        return partial(_by_gridding, Nudft(turns, (2 * count,), _OVERSAMPLING))
    # Each frequency is the centre of a block, plus or minus an offset.
    half = math.isqrt(count) // 2 + 1
    centres = np.arange(half - 0.5, count + half, 2 * half)
    tables = (direct.tabulate(f, turns) for f in (centres, np.arange(half) + 0.5))
    left, right = (t.reshape(-1, turns.high.size).astype(np.float32) for t in tables)
    return partial(_by_product, left, right, count)


def _by_gridding(transform: Nudft, values: Array) -> Array:
    sums = np.ascontiguousarray(transform.half_adjoint(values[None])[0])
    parts = sums.view(float)
    parts *= parts
    return parts[::2] + parts[1::2]


def _by_product(left: Array, right: Array, count: int, values: Array) -> Array:
    scale = float(np.abs(values).max()) or 1.0
    blocks, half = len(left) // 2, len(right) // 2
    weighted = (right * (values / scale).astype(np.float32)).reshape(2, half, -1)
    (cc, sc), (cs, ss) = (left @ weighted.transpose(0, 2, 1)).reshape(2, 2, -1, half)
    power = np.empty((blocks, 2 * half))
    power[:, half:] = (cc - ss) ** 2 + (sc + cs) ** 2
    power[:, half - 1 :: -1] = (cc + ss) ** 2 + (sc - cs) ** 2
    power *= scale**2
    return power.ravel()[: count + 1]
