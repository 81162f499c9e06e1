"""Matplotlib's axes, and their labels."""

import importlib
import math
from typing import Any

import astropy.units as u

from .._base.typing import Array
from .._records.arrays import difference_unit
from .._records.choices import choose
from .._records.coordinate import Coordinate
from .._records.measure import Measure, measure_of
from .curves import draw_curve

#: Text may come from a user's file, so neither mathtext nor TeX may interpret it.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def load(module: str) -> Any:
    """One of Matplotlib's modules, or an error that says how to get it."""
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError as failure:
        raise ImportError(
            "Plotting needs Matplotlib. Install it with: pip install matplotlib"
        ) from failure


def or_current(ax: Any) -> Any:
    return load("pyplot").gca() if ax is None else ax


def unit_text(unit: Any) -> str:
    return "" if unit is None else unit.to_string("unicode", fraction=False).strip()


def label(name: str, unit: Any) -> str:
    text = unit_text(unit)
    return f"{name} ({text})" if text else name


def _is_a(unit: Any, other: Any) -> bool:
    return unit is not None and difference_unit(unit).is_equivalent(other)


def is_magnitude(unit: Any) -> bool:
    return measure_of(unit) is Measure.MAGNITUDE


def value_label(unit: Any) -> str:
    if is_magnitude(unit):
        return label("Magnitude", unit)
    if any(_is_a(unit, flux) for flux in (u.electron / u.s, u.count / u.s, u.Jy)):
        return label("Flux", unit)
    return label("Velocity" if _is_a(unit, u.m / u.s) else "Value", unit)


def set_value_axis(ax: Any, unit: Any) -> None:
    """Label the vertical axis, with brighter magnitudes at the top."""
    ax.set_ylabel(value_label(unit), **PLAIN)
    if is_magnitude(unit):
        ax.yaxis.set_inverted(True)


def position_axis(
    coordinate: Coordinate, first: float, span: float
) -> tuple[float, str]:
    """What to subtract from plain positions for short tick labels, and the label."""
    unit, epoch = coordinate.unit, coordinate.epoch
    minus = "\N{MINUS SIGN}"
    if epoch is not None:
        day = math.floor(epoch.jd + first)
        zero = day - epoch.jd1 - epoch.jd2
        return zero, f"Time {minus} JD {day} (d, {epoch.scale.upper()})"
    name = "Time" if _is_a(unit, u.s) else "Position"
    if first > max(20 * span, 1e4):
        return math.floor(first), label(f"{name} {minus} {math.floor(first)}", unit)
    return 0.0, label(name, unit)


def by_period(by: str) -> bool:
    return choose(by, "by", ("frequency", "period")) == "period"


def draw_spectrum(
    ax: Any,
    coordinate: Coordinate,
    frequency: Array,
    values: Array,
    is_period: bool,
    **style: Any,
) -> Any:
    """One curve against ascending frequencies, or their periods."""
    if is_period:
        positive = frequency > 0
        x, values = 1 / frequency[positive][::-1], values[positive][::-1]
        ax.set_xscale("log")
        ax.set_xlabel(label("Period", coordinate.unit), **PLAIN)
    else:
        x = frequency
        ax.set_xlabel(label("Frequency", coordinate.frequency_unit), **PLAIN)
    return draw_curve(ax, x, values, **style)
