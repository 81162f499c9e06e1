"""What the figure of a lag shows."""

from typing import Any, NamedTuple

from .._model.pairs.lag import Delay
from .._model.series.samples import Samples
from .coordinate import Coordinate


class LagPlot(NamedTuple):
    delay: Delay
    samples: tuple[Samples, Samples]
    coordinate: Coordinate
    #: Of the first series' values.
    unit: Any
