"""What the units of the values and of the times tell the search for signals."""

import math
from enum import Enum
from typing import NamedTuple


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
    #: The length of a day in the times' unit, if they have one.
    day: float | None = None
    #: If the values are shares of the light, such as ppm, all of it in their unit.
    whole: float = math.inf

    def share_of_light(self, level: float, scatter: float) -> float:
        """The values' unit as a share of the star's light, or zero if that is unknown.

        A flux from which its mean was taken has no level, unless its unit is a share.
        """
        if self.measure is Measure.MAGNITUDE:
            return self.step * math.log(10) / 2.5
        light = level if level > scatter else self.whole + level
        return (self.measure is Measure.FLUX and light > scatter) / light
