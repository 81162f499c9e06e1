"""The tables of orbits and of eclipses."""

from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._model.curves import Kind
from .._model.meaning import Measure
from .._model.results.eclipses import Eclipse, eclipse_of, with_discs
from .._model.results.listing import Listing
from .._model.results.orbits import Orbit, keplerian, orbit_of
from .._model.results.periods import main_dip
from .._records.arrays import difference_unit, with_unit
from .periods import Limits, listed, period_doubt, period_meta
from .star import Star

#: Values in these units are no measure of light.
_NOT_LIGHT = u.m / u.s, u.m, u.s, u.K, u.rad


def _columns(star: Star, rows: list[Any], units: dict[str, Any]) -> dict[str, Any]:
    """Each value and its error. A unit of Ellipsis stands for the caller's times."""
    columns = {}
    for name, unit in units.items():
        value, error = np.reshape([getattr(row, name) for row in rows], (-1, 2)).T
        is_time = unit is ...
        columns[name] = star.time(value) if is_time else with_unit(value, unit)
        unit = star.coordinate.unit if is_time else unit
        columns[f"{name}_error"] = with_unit(error, unit)
    return columns


def _chances(listing: Listing, places: list[int]) -> dict[str, Any]:
    return {
        "false_alarm_probability": listing.odds.false_alarm[places],
        "probability": listing.probability[places],
    }


def _as_velocities(
    star: Star, limits: Limits, threshold: float
) -> tuple[Listing, list[int]]:
    """The fit behind the table of periods, if velocities could have its curves."""
    if star.curve.meaning.measure is not Measure.VELOCITY and star.unit not in (
        None,
        u.one,
    ):
        raise ValueError(
            f"Orbits are fitted to radial velocities, but y is in {star.unit}. Give it "
            "a unit such as m / s. For light, use eclipses() or periods()."
        )
    listing, places = listed(star, limits, threshold)
    kinds = {one.curve.kind for one in listing.solution.fit.model.steady_parts}
    if kinds <= {Kind.SINUSOID, Kind.ORBIT} and not star.curve.meaning.measure.is_light:
        return listing, places
    return listed(replace(star, curve=star.curve.as_velocities), limits, threshold)


def check_light(star: Star) -> None:
    if star.unit is not None and difference_unit(star.unit).is_equivalent(_NOT_LIGHT):
        raise ValueError(
            f"Eclipses, minima and maxima are those of light, but y is in {star.unit}. "
            "Give fluxes or magnitudes. For radial velocities, use orbits()."
        )


def orbit_table(star: Star, limits: Limits, threshold: float) -> tuple[QTable, str]:
    """The table, and any doubt about it."""
    listing, places = _as_velocities(star, limits, threshold)
    places = [i for i in places if listing.solution.signal(i).steady]
    solution = keplerian(listing.solution) if places else listing.solution
    time = star.coordinate.unit
    units = time, star.unit, None, None if time is None else u.rad, ...
    rows = [orbit_of(solution, i) for i in places]
    columns = _columns(star, rows, dict(zip(Orbit._fields, units))) | _chances(
        listing, places
    )
    return QTable(columns, meta=period_meta(star, listing, limits)), period_doubt(
        listing, places
    )


def eclipse_table(star: Star, limits: Limits, threshold: float) -> tuple[QTable, str]:
    """The table, and any doubt about it."""
    check_light(star)
    listing, places = listed(star, limits, threshold)
    places = [i for i in places if main_dip(listing.solution.signal(i))]
    solution = with_discs(listing.solution, places)
    time, depth = star.coordinate.unit, difference_unit(star.unit)
    units = time, ..., depth, time, depth, None, None, None
    rows = [eclipse_of(solution, i) for i in places]
    columns = _columns(star, rows, dict(zip(Eclipse._fields, units)))
    columns["n_events"] = np.array([row.n_events for row in rows], int)
    columns |= _chances(listing, places)
    return QTable(columns, meta=period_meta(star, listing, limits)), period_doubt(
        listing, places
    )
