"""The record of a curve that a signal may have, with what is expected of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.typing import Array
from .._kernels import periodic

#: The places of the parameters of `periodic.eclipses`.
RADIUS, WIDTH, IMPACT, LIMB, RATIO, DELAY, WIDER = range(7)
#: Even phases that resolve any smooth curve.
CYCLE = np.linspace(0, 1, 256, endpoint=False)


class Kind(Enum):
    """What a curve stands for. An event is one dip that never repeats."""

    SINUSOID, WAVE, ECLIPSES, EVENT, ORBIT = range(5)


class Population(NamedTuple):
    """How common a curve is, and at which periods and amplitudes.

    Each field may be an array, for many curves at once.
    """

    #: Its share of the signals in light, of those in light if it is turned upside
    #: down, of those in velocities, and of those in any other values.
    light: float
    inverted: float = 0.0
    velocity: float = 0.0
    other: float = 0.0
    #: The share of its frequencies that are even over the band, and not in logarithm.
    even: float = 0.0
    #: One if red noise could mimic a few of its cycles. Zero if it is too sharp, or if
    #: catalogues tell how common it is.
    smooth: float = 1.0
    #: One if the next four come from catalogued stars, and zero if they say nothing.
    catalogued: float = 0.0
    #: The mean and the spread of the logarithm of the period in days.
    period: float = 0.0
    period_spread: float = 1.0
    #: The mean and the spread of the logarithm of the amplitude in magnitudes.
    amplitude: float = 0.0
    amplitude_spread: float = 1.0


class Form(NamedTuple):
    """The prior on a curve's own parameters, and their bounds."""

    mean: Array
    spread: Array
    lower: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class Curve:
    """One cycle of unit amplitude, as a function of phase and of its form."""

    kind: Kind
    population: Population
    #: The mean and the spread of the power of the wavelength that amplitudes fall with.
    colour: tuple[float, float]
    #: Rows for the mean and the spread of the law of the harmonics that are fitted
    #: beside it, relative to its amplitude. None if it has no such harmonics.
    law: Array | None = None
    kernel: Callable[[Array, Array, Array, Array], None] = periodic.template
    form: Form = Form(*np.zeros((4, 0)))  # noqa: RUF009
    #: A template's cosines and sines, in turn.
    series: Array = field(default_factory=lambda: np.array([1.0, 0.0]))
    #: Whether a template is that of eclipsing binaries.
    is_binary: bool = False

    @cached_property
    def has_dips(self) -> bool:
        return self.kind in (Kind.ECLIPSES, Kind.EVENT)

    @cached_property
    def leading(self) -> int:
        """The order of a template's strongest harmonic."""
        return 1 + int(np.abs(self.series.view(complex)).argmax())

    @property
    def may_be_twins(self) -> bool:
        """Whether it has one main eclipse, which may be two like ones in turn."""
        return self.has_dips or (self.is_binary and np.hypot(*self.series[:2]) > 1 / 3)

    def __call__(
        self, phase: Array, form: Array, magnitudes: float = 0.0, slopes: bool = True
    ) -> Array:
        """Rows for the values, and their derivatives by the phase and by the form.

        ``magnitudes`` is the depth of an eclipse, if the values are magnitudes. Without
        ``slopes``, eclipses give only the first row.
        """
        out = np.empty(
            (2 + form.size if slopes or not self.has_dips else 1, phase.size)
        )
        constants = np.array([magnitudes]) if self.has_dips else self.series
        self.kernel(phase, form, constants, out)
        return out
