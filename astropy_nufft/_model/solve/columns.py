"""Inner products between sinusoids on the sampling, by arrays or by the window.

A set of K lines has the columns ``cos(f tau)``, then ``sin(f tau)``, with
``tau = 2 pi t``. Given amplitudes, a third block follows: the derivative of each
line, at unit amplitude, by its frequency. Products are ``u^T K^-1 v``, less what the
nuisance and the signals would take up.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..._base.typing import Array
from ..._kernels.products import products
from ..noise.covariance import Covariance

#: Columns are arrays up to this many samples. Strong aliases make the window a poor
#: guide in red noise, so with those they are arrays up to the second figure.
DENSE, DENSE_IF_GAPPED = 1500, 20_000


class Columns(NamedTuple):
    frequency: Array
    #: The derivative column is ``Re(direction tau exp(i f tau))``.
    direction: Array | None
    #: The whitened columns, or for the window the root of the noise's response to each.
    rows: Array
    #: Each column's products with the fit's other parameters, whitened.
    shared: Array


class Algebra(Protocol):
    def __call__(self, frequency: Array, amplitude: Array | None = None) -> Columns:
        """The columns of these lines."""

    def products(self, left: Columns, right: Columns) -> Array:
        """The matrix of inner products."""

    def own_products(self, columns: Columns) -> Array:
        """Rows cos.cos, sin.sin and cos.sin, for each line by itself."""

    def project(self, columns: Columns) -> Array:
        """Inner products with the residual."""


def direction_of(amplitude: Array | None) -> Array | None:
    return None if amplitude is None else 1j * np.exp(1j * np.angle(amplitude))


def pair_products(left: Array, right: Array) -> Array:
    """Rows cos.cos, sin.sin and cos.sin, summed over the second last axis."""
    (cos, sin), (other_cos, other_sin) = (np.split(a, 2, -1) for a in (left, right))
    pairs = (cos, other_cos), (sin, other_sin), (cos, other_sin)
    return np.array([np.einsum("...ij,...ij->...j", *pair) for pair in pairs])


class DenseAlgebra:
    """Exact products. ``basis`` spans the fit's other parameters, and ``residual`` is
    free of them. Both are whitened.
    """

    def __init__(self, covariance: Covariance, basis: Array, residual: Array) -> None:
        self._covariance, self._basis, self._residual = covariance, basis, residual

    def __call__(self, frequency: Array, amplitude: Array | None = None) -> Columns:
        direction = direction_of(amplitude)
        rows = self._covariance.setting.sampling.design(frequency, direction)
        self._covariance.factor.whiten(rows)
        return Columns(frequency, direction, rows, self._basis @ rows.T)

    def products(self, left: Columns, right: Columns) -> Array:
        return left.rows @ right.rows.T - left.shared.T @ right.shared

    def own_products(self, columns: Columns) -> Array:
        rows, shared = columns.rows.T, columns.shared
        return pair_products(rows, rows) - pair_products(shared, shared)

    def project(self, columns: Columns) -> Array:
        return columns.rows @ self._residual


class WindowAlgebra:
    """Products read from the spectral window, at the sum and the difference of two
    frequencies: the Toeplitz matrix, between its entries.

    They are scaled by the noise's response, and leave out the fit's other parameters.
    Projections stay exact, so the fit ends at the same optimum as with arrays.
    """

    def __init__(self, covariance: Covariance, basis: Array, residual: Array) -> None:
        self._covariance, self._sums = covariance, covariance.setting.scans.sums
        self._weighed = covariance.factor.weigh(residual[None].copy())[0]

    def __call__(self, frequency: Array, amplitude: Array | None = None) -> Columns:
        root = np.sqrt(self._covariance.line_response(frequency))
        root = np.tile(root, 2 + (amplitude is not None))
        return Columns(
            frequency, direction_of(amplitude), root, np.zeros((0, root.size))
        )

    def products(self, left: Columns, right: Columns) -> Array:
        other = right.frequency if right.direction is None else None
        matrix = products(self._sums, left.frequency, left.direction, other)
        return matrix * left.rows[:, None] * right.rows

    def own_products(self, columns: Columns) -> Array:
        double = self._sums(-2 * columns.frequency)
        raw = np.array([1 + double.real, 1 - double.real, double.imag]) / 2
        return raw * columns.rows[: double.size] ** 2

    def project(self, columns: Columns) -> Array:
        sampling, direction = self._covariance.setting.sampling, columns.direction
        sums = sampling.analyse(columns.frequency, self._weighed, direction is not None)
        slope = [] if direction is None else (direction * sums[1].conj()).real
        return np.concatenate([sums[0].real, -sums[0].imag, slope])


def algebra_for(covariance: Covariance) -> type[DenseAlgebra | WindowAlgebra]:
    """The quicker of the two that serves this series."""
    setting = covariance.setting
    is_dense = setting.y.size <= DENSE or (
        setting.y.size <= DENSE_IF_GAPPED
        and (setting.sampling.is_mixed or setting.scans.has_strong_aliases)
    )
    return DenseAlgebra if is_dense else WindowAlgebra
