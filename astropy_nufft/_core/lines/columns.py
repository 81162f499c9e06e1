"""Inner products between sinusoids on the sampling.

A set of K lines has the columns ``cos(f tau)``, then ``sin(f tau)``, with
``tau = 2 pi t``. Given amplitudes, a third block follows: the derivative of each
line, at unit amplitude, by its frequency. Products are weighted, and taken after
each group's mean is removed.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._kernels import direct
from ..._kernels.phase import TwoDouble
from ..._kernels.sums import SumTable
from ..._typing import Array


class Columns(Protocol):
    def __call__(self, frequency: Array, amplitude: Array | None = None) -> Any:
        """The columns of these lines, in a form that the other methods take."""

    def products(self, left: Any, right: Any) -> Array:
        """The matrix of inner products."""

    def own_products(self, columns: Any) -> Array:
        """Rows cos.cos, sin.sin and cos.sin, for each line by itself."""

    def project(self, columns: Any, values: Array) -> Array:
        """Inner products with ``values``, whose group means must be zero."""


def _direction(amplitude: Array) -> Array:
    return 1j * np.exp(1j * np.angle(amplitude))


class DenseColumns:
    """Columns held as arrays, for few samples."""

    def __init__(self, t: TwoDouble, weights: Array, groups: Array) -> None:
        self._t, self._root = t, np.sqrt(weights)
        members = (groups == np.arange(groups.max() + 1)[:, None]) * self._root
        self._offsets = members / np.linalg.norm(members, axis=1, keepdims=True)

    def __call__(self, frequency: Array, amplitude: Array | None = None) -> Array:
        direction = None if amplitude is None else _direction(amplitude)
        return direct.design(frequency, self._t, direction, self._root, self._offsets)

    def products(self, left: Array, right: Array) -> Array:
        return left @ right.T

    def own_products(self, columns: Array) -> Array:
        cos, sin = columns.reshape(2, -1, columns.shape[1])
        pairs = (cos, cos), (sin, sin), (cos, sin)
        return np.array([np.einsum("ij,ij->i", *pair) for pair in pairs])

    def project(self, columns: Array, values: Array) -> Array:
        return columns @ (values * self._root)


class _Named(NamedTuple):
    frequency: Array
    #: The derivative column is ``Re(direction tau exp(i f tau))``.
    direction: Array | None
    #: Each column's product with each group's unit vector.
    means: Array


class WindowColumns:
    """Columns known by their frequencies alone, for many samples.

    The product of two sinusoids is the spectral window at the sum and difference of
    their frequencies: the Toeplitz matrix, read between its entries.
    """

    def __init__(
        self, t: TwoDouble, weights: Array, groups: Array, highest: float
    ) -> None:
        self._t, self._weights = t, weights
        self.window = SumTable(t, weights, 2 * highest)
        self._groups = []
        for label in range(groups.max() + 1 if groups.any() else 0):
            index = np.flatnonzero(groups == label)
            unit = weights[index] / np.sqrt(weights[index].sum())
            self._groups.append((t.take(index), unit))

    def _moment(self, frequency: Array, order: int) -> Array:
        """``sum w tau**order exp(i f tau)``."""
        return self.window(-frequency, order) * 1j**order

    def __call__(self, frequency: Array, amplitude: Array | None = None) -> _Named:
        direction = None if amplitude is None else _direction(amplitude)
        if self._groups:
            means = [_sums(frequency, direction, *group) for group in self._groups]
        else:
            plain = self._moment(frequency, 0)
            parts = [plain.real, plain.imag]
            if direction is not None:
                parts.append((direction * self._moment(frequency, 1)).real)
            means = [np.concatenate(parts)]
        return _Named(frequency, direction, np.array(means))

    def products(self, left: _Named, right: _Named) -> Array:
        a, b = left.frequency[:, None], right.frequency
        both = np.array([a - b, a + b])
        minus, plus = self._moment(both, 0) / 2
        rows = [
            [minus.real + plus.real, plus.imag - minus.imag],
            [minus.imag + plus.imag, minus.real - plus.real],
        ]
        if left.direction is not None:
            z = left.direction[:, None] / 2
            minus, plus = self._moment(both, 1) * z
            rows.append([minus.real + plus.real, plus.imag - minus.imag])
            if right.direction is not None:
                assert right is left
                minus, plus = self._moment(both, 2) * z
                rows[0].append(rows[2][0].T)
                rows[1].append(rows[2][1].T)
                rows[2].append((minus * z.T.conj() + plus * z.T).real * 2)
        return np.block(rows) - left.means.T @ right.means

    def own_products(self, columns: _Named) -> Array:
        double = self._moment(2 * columns.frequency, 0)
        cos, sin = np.split(columns.means, 2, axis=1)
        raw = np.array([1 + double.real, 1 - double.real, double.imag]) / 2
        return raw - np.array([cos * cos, sin * sin, cos * sin]).sum(axis=1)

    def project(self, columns: _Named, values: Array) -> Array:
        return _sums(*columns[:2], self._t, values * self._weights)


def _sums(frequency: Array, direction: Array | None, t: TwoDouble, w: Array) -> Array:
    rows = w[None] if direction is None else np.array([w, 2 * np.pi * t.high[0] * w])
    sums = direct.analyse(frequency, t, rows).conj()
    parts = [sums[0].real, sums[0].imag]
    if direction is not None:
        parts.append((direction * sums[1]).real)
    return np.concatenate(parts)
