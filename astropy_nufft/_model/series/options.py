"""What the caller asked of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..._base.typing import Array
from ..._kernels.phase import TwoDouble

PRIORS = ("auto", "none", "flat", "adaptive")


@dataclass(frozen=True, eq=False)
class Options:
    """Checked options in the units of the samples, with one entry an axis."""

    n_modes: tuple[int | None, ...]
    bandwidth: tuple[float | None, ...]
    width: tuple[float | None, ...]
    period: tuple[float | None, ...]
    taper: tuple[Any, ...]
    origin: TwoDouble
    #: One of `PRIORS`, or a function from frequency axes to prior variances.
    prior: str | Callable[[list[Array]], Array]
    solver: str
    #: Whether a callable prior leaves the mean alone, as the flat prior does.
    centre: bool = False

    @property
    def is_tapered(self) -> bool:
        return any(taper is not None for taper in self.taper)
