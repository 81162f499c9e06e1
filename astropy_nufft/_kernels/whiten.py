"""Lomb-Scargle's least-squares problem at each frequency, from Fourier sums.

With ``G = L L^T`` the normal matrix of the sines and cosines and ``b`` their products
with the data, the misfit removed is ``|L^-1 b|^2``. Vectors ``L^-1 b`` from two
samplings can be added before they are squared.
"""

import numpy as np

from .._base.typing import Array
from .jit import kernel
from .phase import cos_sin
from .threads import in_pieces

#: The sums are good to about 1e-14, so a column with less norm than this is void.
_VOID = 1e-12


@kernel
def _one_term(
    window: Array, sums: Array, mean: float, out: Array, a: int, b: int
) -> None:
    once, twice, data = window[0, a:b], window[1, a:b], sums[0, a:b]
    first, second = out[0, a:b], out[1, a:b]
    for j in range(once.size):
        c, s = mean * once[j].real, mean * once[j].imag
        cc = 0.5 + 0.5 * twice[j].real - c * c
        ss = 0.5 - 0.5 * twice[j].real - s * s
        scale = 1 / np.sqrt(cc) if cc > _VOID else 0.0
        cs = (0.5 * twice[j].imag - c * s) * scale
        ss -= cs * cs
        along = data[j].real * scale
        first[j] += along
        second[j] += (data[j].imag - cs * along) / np.sqrt(ss) if ss > _VOID else 0.0


@kernel
def _many_terms(
    window: Array, sums: Array, mean: float, out: Array, a: int, b: int
) -> None:
    terms = len(sums)
    lower, solved = np.zeros((2 * terms, 2 * terms)), np.zeros(2 * terms)
    for j in range(a, b):
        for row in range(2 * terms):
            m = row // 2
            for column in range(row + 1):
                n = column // 2
                plus = window[m + n + 1, j]
                minus = window[m - n - 1, j] if m > n else 1.0 + 0j
                # Odd rows and columns are the imaginary parts.
                pair = minus + plus if column % 2 == 0 else 1j * (minus - plus)
                entry = 0.5 * pair - mean * window[m, j] * (
                    window[n, j].imag if column % 2 else window[n, j].real
                )
                value = entry.imag if row % 2 else entry.real
                for k in range(column):
                    value -= lower[row, k] * lower[column, k]
                if column < row:
                    lower[row, column] = value * lower[column, column]
                else:
                    lower[row, row] = 1 / np.sqrt(value) if value > _VOID else 0.0
            value = sums[m, j].imag if row % 2 else sums[m, j].real
            for k in range(row):
                value -= lower[row, k] * solved[k]
            solved[row] = value * lower[row, row]
            out[row, j] += solved[row]


def add_whitened(window: Array, sums: Array, fit_mean: bool, out: Array) -> None:
    """Add ``L^-1 b`` to ``out``, of shape (2 n, F).

    Rows of ``window`` hold the sums of the weights, which add up to one, at 1 to
    2 n times each frequency; rows of ``sums`` those of the weighted data at 1 to n.
    """
    compute = _one_term if len(sums) == 1 else _many_terms
    in_pieces(
        lambda a, b: compute(window, sums, float(fit_mean), out, a, b),
        out.shape[1],
        5.0 * out.size * len(sums) ** 2,
    )


@kernel
def even_window(cycles_per_step: Array, count: int) -> Array:
    """The sums of ``count`` equal weights on an even grid centred on zero."""
    out = np.empty(cycles_per_step.size, np.complex128)
    for j in range(out.size):
        whole = np.rint(cycles_per_step[j])
        part = cycles_per_step[j] - whole
        ratio = cos_sin(0.5 * count * part)[1] / (count * cos_sin(0.5 * part)[1])
        sign = cos_sin(0.5 * whole * (count - 1))[0]
        out[j] = sign * (ratio if part != 0 else 1.0)
    return out
