"""One table from the rows of many light curves."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .columns import PEAK_COLUMNS
from .curve import Outcome

_EMPTY = {"text": "", "count": 0, "flag": False}


def _converts(unit: Any, target: Any) -> bool:
    # Values with no unit might be anything, so they are not taken for fractions.
    if unit == u.one or target == u.one:
        return unit == target
    return unit.is_equivalent(target)


class Stack:
    """Gathers outcomes, in the units of the first that has any."""

    def __init__(self, columns: dict[str, str]) -> None:
        self._columns = columns
        self._blank = tuple(_EMPTY.get(kind, np.nan) for kind in columns.values())
        self._rows: list[tuple[Any, ...]] = []
        self._curves: list[dict[str, Any]] = []

    def add(self, outcome: Outcome) -> None:
        rows = outcome.rows or [self._blank]
        self._rows += rows
        top = outcome.fit.get("maximum_frequency")
        self._curves.append(
            {
                "rows": len(rows),
                "file": outcome.file or "",
                "band": outcome.reading.get("band") or "",
                "n_samples": outcome.fit.get("n_samples", 0),
                "top": np.nan if top is None else top.value,
                "error": outcome.error,
                "time_scale": outcome.time_scale,
                "time_unit": outcome.time_unit,
                "value_unit": outcome.value_unit,
            }
        )

    def _each(self, key: str) -> list[Any]:
        return [curve[key] for curve in self._curves]

    def _spread(self, values: Any, dtype: type) -> np.ndarray:
        """One value for each light curve, repeated for each of its rows."""
        return np.repeat(np.array(values, dtype), np.array(self._each("rows"), int))

    def _common(self, key: str, default: Any) -> tuple[Any, Any]:
        """The unit that all convert to, or None, and each row's factor."""
        units = self._each(key)
        distinct = [unit for unit in dict.fromkeys(units) if unit is not None]
        target = distinct[0] if distinct else default
        if not all(_converts(unit, target) for unit in distinct):
            return None, 1.0
        factors = {unit: unit.to(target) for unit in distinct}
        return target, self._spread([factors.get(unit, 1.0) for unit in units], float)

    def _epochs(self, epochs: u.Quantity) -> Any:
        """Times, if every light curve had them on one scale. Otherwise, as they are."""
        scales = {curve["time_scale"] for curve in self._curves if not curve["error"]}
        if len(scales) != 1 or None in scales:
            return epochs
        return Time(np.ma.masked_invalid(epochs.value), format="jd", scale=scales.pop())

    def table(self) -> QTable:
        time_unit, to_time = self._common("time_unit", u.day)
        value_unit, to_value = self._common("value_unit", u.one)
        scales = {
            "frequency": (1 / to_time, time_unit**-1),
            "time": (to_time, time_unit),
            "epoch": (to_time, time_unit),
            "value": (to_value, value_unit),
            "angle": (1.0, u.rad),
            "number": (1.0, None),
        }

        def measure(numbers: np.ndarray, kind: str) -> Any:
            factor, unit = scales[kind]
            return numbers * factor if unit is None else numbers * factor << unit

        columns = {"index": self._spread(range(len(self._curves)), int)}
        for key in "file", "band":
            if any(self._each(key)):
                columns[key] = self._spread(self._each(key), str)
        for place, (name, kind) in enumerate(self._columns.items()):
            cells = [row[place] for row in self._rows]
            if kind in _EMPTY:
                columns[name] = np.array(cells, type(_EMPTY[kind]))
            else:
                columns[name] = measure(np.array(cells, float), kind)
            if kind == "epoch":
                columns[name] = self._epochs(columns[name])
            if name in ("amplitude_error", "peak_to_peak") and value_unit is None:
                units = self._each("value_unit")
                labels = ["" if unit is None else str(unit) for unit in units]
                columns["amplitude_unit"] = self._spread(labels, str)
        columns["n_samples"] = self._spread(self._each("n_samples"), int)
        top = self._spread(self._each("top"), float)
        columns["maximum_frequency"] = measure(top, "frequency")
        columns["error"] = self._spread(self._each("error"), str)
        if self._columns is PEAK_COLUMNS:
            # Scripts may count on the places of the other columns.
            for name in "probability", "steady", "known":
                columns[name] = columns.pop(name)
        return QTable(columns, copy=False)
