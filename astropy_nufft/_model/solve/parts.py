"""The normal matrix of some of a model's lines."""

from functools import cached_property

import numpy as np

from ..._base.typing import Array
from ..._kernels.dense import inverse_root
from .columns import Columns


class Part:
    """The normal matrix of some of a model's lines."""

    def __init__(
        self,
        lines: Array,
        count: int,
        columns: Columns,
        normal: Array,
        amplitude: Array,
    ) -> None:
        self.lines, self.columns, self.normal = lines, columns, normal
        #: The places of its columns among those of all ``count`` lines.
        self.places = (lines + count * np.arange(3)[:, None]).ravel()
        self._amplitude = amplitude
        #: The inverse of the normal matrix's Cholesky factor; half its log-determinant.
        self.root, self.volume = inverse_root(normal)

    @cached_property
    def inverse(self) -> Array:
        """The covariance of the columns' coefficients."""
        return self.root.T @ self.root

    @cached_property
    def blocks(self) -> Array:
        """Each line's own 3 x 3 block of `inverse`."""
        count = self.lines.size
        index = np.arange(count)
        return self.inverse.reshape(3, count, 3, count)[:, index, :, index]

    @cached_property
    def whitening(self) -> Array:
        """Each line's matrix that gives its three coefficients unit covariance."""
        values, vectors = np.linalg.eigh(self.blocks)
        return vectors.transpose(0, 2, 1) / np.sqrt(np.abs(values))[..., None]

    @cached_property
    def whitened(self) -> Array:
        """Each line's coefficients after `whitening`; shape (K, 3)."""
        cos, sin, a = self.whitening[..., 0], self.whitening[..., 1], self._amplitude
        return cos * a.real[:, None] - sin * a.imag[:, None]

    @property
    def losses(self) -> Array:
        """The rise in chi-square if a line were removed and the others refitted."""
        return (self.whitened**2).sum(axis=1)

    @property
    def sizes(self) -> Array:
        """Each line's own chi-square, as if there were no others."""
        count, a = self.lines.size, self._amplitude
        cc, ss = self.normal.diagonal()[: 2 * count].reshape(2, -1)
        cs = self.normal.diagonal(count)[:count]
        return cc * a.real**2 + ss * a.imag**2 - 2 * cs * a.real * a.imag

    @property
    def correlation(self) -> Array:
        """The largest correlation between the coefficients of each two lines."""
        scale, count = np.sqrt(np.abs(self.inverse.diagonal())), self.lines.size
        whole = np.abs(self.inverse / scale / scale[:, None])
        return whole.reshape(3, count, 3, count).max(axis=(0, 2))
