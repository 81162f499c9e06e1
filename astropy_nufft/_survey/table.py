"""One table from the peaks of many light curves."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .curve import Outcome

#: The columns of `ToeplitzPeriodogram.peaks`, and what each one measures.
PEAK_COLUMNS = {
    "name": "text",
    "frequency": "frequency",
    "frequency_error": "frequency",
    "period": "time",
    "period_error": "time",
    "amplitude": "value",
    "amplitude_error": "value",
    "phase": "angle",
    "phase_error": "angle",
    "snr": "number",
    "false_alarm_probability": "number",
    "combination": "text",
    "alias": "frequency",
    "probability": "number",
}
_NO_PEAK = tuple("" if kind == "text" else np.nan for kind in PEAK_COLUMNS.values())


def _converts(unit: Any, target: Any) -> bool:
    # Values with no unit might be anything, so they are not taken for fractions.
    if unit == u.one or target == u.one:
        return unit == target
    return unit.is_equivalent(target)


class Stack:
    """Gathers outcomes, in the units of the first that has any."""

    def __init__(self) -> None:
        self._rows: list[tuple[Any, ...]] = []
        self._curves: list[dict[str, Any]] = []

    def add(self, outcome: Outcome) -> None:
        rows = outcome.rows or [_NO_PEAK]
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

    def table(self) -> QTable:
        time_unit, to_time = self._common("time_unit", u.day)
        value_unit, to_value = self._common("value_unit", u.one)
        scales = {
            "frequency": (1 / to_time, time_unit**-1),
            "time": (to_time, time_unit),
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
        for place, (name, kind) in enumerate(PEAK_COLUMNS.items()):
            cells = [row[place] for row in self._rows]
            if kind == "text":
                columns[name] = np.array(cells, str)
            else:
                columns[name] = measure(np.array(cells, float), kind)
            if name == "amplitude_error" and value_unit is None:
                units = self._each("value_unit")
                labels = ["" if unit is None else str(unit) for unit in units]
                columns["amplitude_unit"] = self._spread(labels, str)
        columns["n_samples"] = self._spread(self._each("n_samples"), int)
        top = self._spread(self._each("top"), float)
        columns["maximum_frequency"] = measure(top, "frequency")
        columns["error"] = self._spread(self._each("error"), str)
        # Scripts may count on the places of the other columns.
        columns["probability"] = columns.pop("probability")
        return QTable(columns, copy=False)
