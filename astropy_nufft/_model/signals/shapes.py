"""The prior on the shapes of periodic signals.

A shape is a wave or a pair of eclipses, plus free harmonics. Values are turned so that
light rises upwards. Each `Kind` is one Gaussian part of the prior.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels import periodic


class Measure(Enum):
    """What the values are, as far as their unit tells."""

    MAGNITUDE, FLUX, VELOCITY, UNKNOWN = range(4)

    @property
    def is_light(self) -> bool:
        return self in (Measure.MAGNITUDE, Measure.FLUX)


class Meaning(NamedTuple):
    measure: Measure
    #: If the values are magnitudes, the size of their unit in magnitudes.
    step: float = 1.0


@dataclass(frozen=True, eq=False)
class Family:
    """A curve of `periodic`, with the bounds of its parameters."""

    curve: Callable[[Array, Array, Array], None]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    #: The mean and the spread of the power of the wavelength that amplitudes fall with.
    colour: tuple[float, float]

    def __call__(self, phase: Array, parameters: Array) -> Array:
        out = np.empty((2 + len(self.lower), phase.size))
        self.curve(phase, parameters, out)
        return out


#: Pulsation changes a star's temperature, and so its blue light. Eclipses are greyer.
WAVE = Family(periodic.wave, (-5, -5), (5, 5), (0.95, 0.22))
ECLIPSES = Family(
    periodic.eclipses,
    (np.log(5e-4), 0.1, -0.1, -0.45, -0.1),
    (np.log(0.27), 2.7, 3, 0.45, 5),
    (0.15, 0.2),
)
#: The places of the parameters of `ECLIPSES`.
WIDTH, POWER, RATIO, DELAY, TIDE = range(5)


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    family: Family
    mean: Array
    spread: Array
    #: Its share of the signals in light, in velocities, and in values of no known kind.
    shares: tuple[float, float, float]
    #: Whether its two halves look alike, so that odd harmonics may be weak.
    is_double: bool

    def share(self, measure: Measure) -> float:
        return self.shares[max(measure.value - 1, 0)]


def _kind(
    name: str, shares: tuple[float, float, float], *parameters: tuple[float, float]
) -> Kind:
    family = WAVE if len(parameters) == 2 else ECLIPSES
    mean, spread = np.array(parameters, float).T.copy()
    is_double = family is ECLIPSES and mean[RATIO] > 0.8
    return Kind(name, family, mean, spread, shares, bool(is_double))


def _log(middle: float, spread: float) -> tuple[float, float]:
    return float(np.log(middle)), spread


_NONE = 0.0, 1e-5
SINUSOID = _kind("sinusoid", (0.12, 0.35, 0.4), _NONE, _NONE)
ORBIT = _kind("orbit", (0.005, 0.3, 0.1), (0, 0.6), (0, 0.6))
SAWTOOTH = _kind("sawtooth", (0.2, 0, 0), (0.25, 0.15), (-0.5, 0.2))
CONTACT = _kind(
    "contact",
    (0.25, 0, 0.002),
    *(_log(0.07, 0.2), _log(2, 0.1), (0.82, 0.2), _NONE, (1.1, 0.6)),
)
TWINS = _kind(
    "twins",
    (0.08, 0, 0.02),
    *(_log(0.025, 0.7), _log(2, 0.2), (0.95, 0.07), _NONE, (0.08, 0.12)),
)
UNEQUAL = _kind(
    "unequal",
    (0.08, 0, 0.05),
    *(_log(0.03, 0.6), _log(2, 0.2), (0.4, 0.25), _NONE, (0.12, 0.15)),
)
ECCENTRIC = _kind(
    "eccentric",
    (0.01, 0, 0.01),
    *(_log(0.008, 0.8), _log(2, 0.2), (0.7, 0.3), (0, 0.1), (0, 0.01)),
)
DARK = _kind(
    "dark companion",
    (0.04, 0, 0.08),
    *(_log(0.012, 0.9), _log(2.8, 0.6), (0.02, 0.04), _NONE, (0, 0.02)),
)
KINDS = (
    SINUSOID,
    _kind("nearly a sinusoid", (0.03, 0.35, 0.3), (0, 0.15), (0, 0.15)),
    ORBIT,
    # Pulsators brighten faster than they fade, and their maxima are the sharper.
    _kind("leaning", (0.185, 0, 0), (0.04, 0.08), (-0.14, 0.1)),
    SAWTOOTH,
    CONTACT,
    TWINS,
    UNEQUAL,
    ECCENTRIC,
    DARK,
)


@cache
def kinds_of(family: Family, measure: Measure) -> tuple[Kind, ...]:
    return tuple(k for k in KINDS if k.family is family and k.share(measure))


def depth_odds(depth: float, shape: Array) -> float:
    """The log of a factor on the prior of eclipses, which hide this share of the light.

    Two eclipses cannot hide more than all the light between them. A shallow one is
    more often a planet's or a spot's, with no second one to speak of.
    """
    excess = max(depth * (1 + shape[RATIO]) - 1.05, 0) / 0.07
    is_shallow = 1 / (1 + (depth * (1 + shape[TIDE]) / 0.03) ** 4)
    return float(-min(excess**2 / 2, 6) - 3 * is_shallow * np.clip(shape[RATIO], 0, 1))
