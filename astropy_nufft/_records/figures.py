"""What the figures of a light curve show, as plain numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from astropy.table import QTable

from .._base.typing import Array
from .._model.results.precision import Levels
from .coordinate import Coordinate


class Curve(NamedTuple):
    frequency: Array
    values: Array


@dataclass(frozen=True, eq=False)
class PowerPlot:
    coordinate: Coordinate
    #: Of the power, or None.
    unit: Any
    ours: Curve
    lomb_scargle: Curve | None
    levels: Levels | None


class TrackPlot(NamedTuple):
    table: QTable
    coordinate: Coordinate
    #: The first sample's time, and the segments' centres after it.
    first: float
    centres: Array


class TimingPlot(NamedTuple):
    """The table of a signal's minima or maxima, and a like one of its fitted O-C."""

    table: QTable
    curve: QTable
    is_maximum: bool


@dataclass(frozen=True, eq=False)
class Spectrogram:
    coordinate: Coordinate
    unit: Any
    first: float
    centres: Array
    frequency: Array
    #: With a row for each segment.
    amplitude: Array


class Peaks(NamedTuple):
    """Columns of the peak table. Phases refer to the first sample."""

    name: Array
    frequency: Array
    amplitude: Array
    phase: Array
    combination: Array
    false_alarm_probability: Array


@dataclass(frozen=True, eq=False)
class Fold:
    """The samples against phase, with a model for each band."""

    period: float
    false_alarm: float
    #: Another period that fits nearly as well, or None.
    rival: float | None
    phase: Array
    #: Each sample's cycle, if the cycles differ.
    cycle: Array | None
    #: Less any other signals, and changes much slower than the period.
    y: Array
    band: Array
    #: The bands' names, if there are several.
    names: tuple[str, ...]
    #: At even steps, for ``reach`` turns each way from phase zero.
    curves: Array
    reach: float
    #: How many other signals were taken out, and whether any slow changes were.
    n_others: int
    is_levelled: bool


@dataclass(frozen=True, eq=False)
class OscillationPlot:
    coordinate: Coordinate
    #: Of the data, or None; and of the frequencies, or None.
    unit: Any
    frequency_unit: Any
    t: Array
    y: Array
    #: One-sided densities: the periodogram's, the background's, and with the envelope.
    density: Curve
    background: Curve
    total: Curve
    #: NaN if they are not significant. ``seen`` is numax, or its image below Nyquist.
    numax: float
    seen: float
    delta_nu: float
    #: The envelope's standard deviation.
    width: float


@dataclass(frozen=True, eq=False)
class Page:
    title: str
    coordinate: Coordinate
    #: Of the data, or None.
    unit: Any
    #: Ascending times, and values less any group offsets and jumps.
    t: Array
    y: Array
    dy: Array | None
    #: The times of the jumps.
    jumps: Array
    #: The reconstruction at any times.
    model: Callable[[Array], Array]
    peaks: Peaks
    #: In amplitudes, with LombScargle's.
    spectrum: PowerPlot
    #: The spectral window's amplitude, and the peaks in it that stand for the rest.
    window: Curve
    aliases: Curve
    #: On the first period, or on every orbit.
    folds: list[Fold]
    #: The samples around a narrow eclipse.
    zoom: Fold | None
    doubt: str

    @property
    def span(self) -> float:
        return float(self.t[-1] - self.t[0])
