"""What a unit tells about the values that carry it."""

import math
from typing import Any

import astropy.units as u

from .._model.meaning import Meaning, Measure
from .arrays import difference_unit

_COUNTS = u.electron, u.count, u.photon, u.adu, u.DN
_FLUXES = (
    *_COUNTS,
    *(unit / u.s for unit in _COUNTS),
    *(unit / u.s / u.m**2 for unit in _COUNTS),
    *(u.W, u.W / u.m**2, u.W / u.m**3, u.Jy),
)


def measure_of(unit: Any) -> Measure:
    if unit is None:
        return Measure.UNKNOWN
    unit = difference_unit(unit)
    # dex and dB convert to mag too, but they grow with brightness.
    if unit.is_equivalent(u.mag) and "mag" in str(unit):
        return Measure.MAGNITUDE
    if unit.is_equivalent(u.m / u.s):
        return Measure.VELOCITY
    is_flux = unit.is_equivalent((u.one, *_FLUXES))
    return Measure.FLUX if is_flux else Measure.UNKNOWN


def meaning_of(unit: Any, time_unit: Any) -> Meaning:
    measure, step, day = measure_of(unit), 1.0, None
    if measure is Measure.MAGNITUDE:
        step = float(difference_unit(unit).to(u.mag))
    if time_unit is not None and time_unit.is_equivalent(u.day):
        day = float(u.day.to(time_unit))
    is_share = measure is Measure.FLUX and unit.is_equivalent(u.one)
    return Meaning(measure, step, day, float(u.one.to(unit)) if is_share else math.inf)
