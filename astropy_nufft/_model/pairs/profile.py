"""The evidence for each lag, with the covariance fitted again wherever it matters."""

import numpy as np
import scipy

from ..._base.typing import Array
from .apart import Apart
from .climb import Summit, climb
from .echo import Kind, Related
from .likelihood import Merged
from .scan import Scan

#: Lags this far below the best, in the logarithm of their probability, are negligible.
DEPTH = 7.0
#: A step between fitted lags is halved if it might hide this share of the probability.
_HIDDEN = 0.02
#: The narrowest step, as a share of the cadence.
FINEST = 1e-5


class Profile:
    """The evidence by lag, for one `Kind` of relation. Lags not yet fitted have none.

    The logarithm of the evidence is divided by ``bunching``.
    """

    def __init__(
        self, apart: Apart, scan: Scan, kind: Kind, prior: float, bunching: float
    ) -> None:
        self._apart, self.scan, self.kind = apart, scan, kind
        self._step = float(np.median(np.diff(scan.lags)))
        self._bunching = bunching
        self._level = (
            np.log(prior / np.ptp(scan.lags)) - apart.summit.evidence / bunching
        )
        self.lags = scan.lags.copy()
        self.summits: dict[float, Summit] = {}

    def family(self, lag: float) -> Related:
        return Related(self._apart.family, self.kind, lag)

    def fit(self, lag: float, odds: float, start: Array) -> None:
        """``odds`` is the logarithm of those found so far, against unrelated series."""
        apart, family = self._apart, self.family(lag)
        self.lags = np.union1d(self.lags, [lag])
        floor = max(odds, 0) - DEPTH - self._level - np.log(self._step)
        merged = Merged(apart.pair, apart.family.poles, lag)
        summit = climb(merged, family, start, floor * self._bunching)
        old = self.summits.get(lag, summit)
        self.summits[lag] = max(summit, old, key=lambda one: one.evidence)

    @property
    def log_density(self) -> Array:
        """The log odds against unrelated series for each unit of lag, at `lags`."""
        out = np.full(self.lags.size, -np.inf)
        places = np.searchsorted(self.lags, list(self.summits))
        out[places] = [summit.evidence for summit in self.summits.values()]
        return out / self._bunching + self._level

    @property
    def odds(self) -> float:
        """The logarithm of the integral of the density."""
        values = self.log_density
        sides = np.logaddexp(values[1:], values[:-1]) + np.log(np.diff(self.lags) / 2)
        return float(np.logaddexp.reduce(sides))

    def needs(self) -> tuple[float, float, float]:
        """The log odds at stake in one more fit, its lag, and a lag to start from."""
        values, widths = self.log_density, np.diff(self.lags)
        is_fitted = np.isin(self.lags, list(self.summits))
        higher = np.arange(widths.size) + (values[1:] > values[:-1])
        lower = 2 * np.arange(widths.size) + 1 - higher
        with np.errstate(invalid="ignore"):
            drop = np.nan_to_num(values[higher] - values[lower], nan=0, posinf=np.inf)
        # Between lags of like evidence there is less room for surprise.
        stakes = values[higher] + np.log(widths * np.minimum(0.15 + drop / 6, 1))
        # What lies beyond the last fitted lag may go on for many steps.
        beyond = values[higher] + np.log(self._step * _HIDDEN) + DEPTH
        stakes = np.where(is_fitted[lower], stakes, beyond)
        stakes[widths < FINEST * self._apart.pair.cadences.min()] = -np.inf
        worst = int(stakes.argmax())
        ends = self.lags[[higher[worst], lower[worst]]]
        return (
            stakes[worst],
            ends.mean() if is_fitted[lower[worst]] else ends[1],
            ends[0],
        )

    def curve(self, lags: Array) -> Array:
        """`log_density` between the fitted lags."""
        values = self.log_density
        if not np.isfinite(top := values.max()):
            return np.full(lags.size, -np.inf)
        # An unfitted lag is put well below its fitted neighbours.
        padded = np.pad(values, 1, constant_values=-np.inf)
        beside = np.maximum(np.maximum(padded[:-2], padded[2:]) - DEPTH, top - 100)
        values = np.maximum(np.where(np.isfinite(values), values, beside), top - 100)
        return scipy.interpolate.PchipInterpolator(self.lags, values)(lags)


def total_odds(profiles: list[Profile]) -> float:
    return float(np.logaddexp.reduce([profile.odds for profile in profiles]))


def refine(profiles: list[Profile], budget: int) -> bool:
    """Fit more lags until the probability is resolved; false if that takes too many."""
    for _ in range(budget):
        odds = total_odds(profiles)
        needs = [profile.needs() for profile in profiles]
        chosen = int(np.argmax([need[0] for need in needs]))
        (stake, lag, beside), profile = needs[chosen], profiles[chosen]
        if stake < np.logaddexp(odds, 0) + np.log(_HIDDEN):
            return True
        profile.fit(lag, odds, profile.summits[beside].parameters)
    return False
