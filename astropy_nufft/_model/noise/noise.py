"""A learned noise model, and how it treats a sinusoid of each frequency."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.typing import Array
from ..._kernels import direct
from ..._kernels.semiseparable import TOGETHER
from ..._kernels.threads import in_pieces
from .covariance import Covariance, orthonormal

#: The response is measured at this many frequencies for each factor of e, from this
#: frequency up. Between them it is good to a few percent.
_PROBES, _LOWEST_PROBE = 2.5, 0.4
#: About this many values in the rows are held at a time, so as to stay in the cache.
_HELD = 2**18
#: Rough nanoseconds for one probe at one sample.
_PROBE_COST = 8.0


@dataclass(frozen=True, eq=False)
class Noise:
    covariance: Covariance
    #: The drift's degree.
    degree: int
    #: The noise's own part of the log-evidence: determinants, priors, Occam's factor.
    log_weight: float
    #: The posterior covariance of the logarithms of the variances.
    spread: Array
    converged: bool
    #: If there is a continuum, the best model without one.
    rival: "Noise | None"

    @property
    def white(self) -> "Noise":
        return self.rival or self

    @cached_property
    def nuisance(self) -> tuple[Array, Array]:
        """Offsets, regressors and the drift, whitened and then `orthonormal`."""
        sampling = self.covariance.data.sampling
        rows = sampling.nuisance[: sampling.n_fixed + self.degree].copy()
        return orthonormal(self.covariance.whiten(rows))

    @cached_property
    def _probes(self) -> Array:
        sampling = self.covariance.data.sampling
        top = min(sampling.cadence, 3 * sampling.bends[-1])
        count = 2 + int(_PROBES * np.log(top / _LOWEST_PROBE))
        return np.geomspace(_LOWEST_PROBE, top, count)

    def _at_probes(self, with_shares: bool) -> Array:
        covariance, probes = self.covariance, self._probes
        t = covariance.data.sampling.t
        step = TOGETHER // 2 * max(_HELD // (TOGETHER * t.high.size), 1)
        starts, parts = range(0, probes.size, step), {}

        def task(first: int, last: int) -> None:
            for start in starts[first:last]:
                rows = direct.tabulate(probes[start : start + step], t)
                rows = covariance.whiten(rows.reshape(-1, t.high.size))
                if with_shares:
                    values = covariance.shares(rows)[1]
                else:
                    values = np.einsum("ij,ij->i", rows, rows)
                parts[start] = values[: len(rows) // 2] + values[len(rows) // 2 :]

        in_pieces(task, len(starts), _PROBE_COST * probes.size * t.high.size)
        return np.concatenate([parts[start] for start in starts])

    @cached_property
    def _log_response(self) -> Array:
        # The continuum never rises, so a dip is a narrow alias of low frequencies.
        return np.maximum.accumulate(np.log(self._at_probes(False)))

    def _between_probes(self, frequency: Array, values: Array) -> Array:
        folded = self.covariance.data.sampling.fold(frequency)
        return np.interp(np.log(folded + 1e-9), np.log(self._probes), values)

    def response(self, frequency: Array) -> Array:
        """``q = e^H K^-1 e`` for ``e = exp(2 pi i f t)``, without its narrow dips."""
        if not self.covariance.is_red:
            return np.full(frequency.shape, self.covariance.weight)
        return np.exp(self._between_probes(frequency, self._log_response))

    @cached_property
    def _level_variance(self) -> Array:
        shares = self._at_probes(True)
        shares /= shares.sum(axis=1, keepdims=True)
        return np.einsum("ij,jk,ik->i", shares, self.spread, shares)

    def support(self, frequency: Array) -> Array:
        """How many independent frequencies the noise's level at each rests on."""
        most = max(self.covariance.data.freedom, 1) / 2
        if not self.covariance.is_red:
            return np.full(frequency.shape, most)
        variance = self._between_probes(frequency, self._level_variance)
        return np.clip(1 / (variance + 1e-300), 1, most)
