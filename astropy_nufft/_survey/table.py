"""One table from the rows of many light curves."""

from itertools import starmap
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._reading.fields import one_line
from .columns import COLUMNS, epoch_column
from .curve import Outcome

_EMPTY = {"text": "", "count": 0, "flag": False}
_BEFORE_UNIT = "amplitude_error", "peak_to_peak", "semi_amplitude_error", "depth_error"


def _converts(unit: Any, target: Any) -> bool:
    # Values with no unit might be anything, so they are not taken for fractions.
    if unit == u.one or target == u.one:
        return unit == target
    return unit.is_equivalent(target)


class Stack:
    """Gathers outcomes. ``id_type`` is that of their ids, if they have any."""

    def __init__(self, search: str, id_type: str | None = None) -> None:
        self._columns, self._id_type = COLUMNS[search], id_type
        self._epoch = epoch_column(search)
        self._curves: list[dict[str, Any]] = []

    def __len__(self) -> int:
        return len(self._curves)

    def add(self, outcome: Outcome) -> None:
        fit = outcome.fit

        def blank(name: str, kind: str) -> Any:
            """A light curve with no row keeps what is said of it as a whole."""
            is_whole = kind in ("value", "time") and name in fit and name != "period"
            return fit[name].value if is_whole else _EMPTY.get(kind, np.nan)

        top = fit.get("maximum_frequency")
        # One step, so that a Ctrl-C cannot leave half of a light curve here.
        self._curves.append(
            {
                "rows": outcome.rows or [tuple(starmap(blank, self._columns.items()))],
                "by_band": {
                    n: c or [blank(n, "value")] for n, c in outcome.by_band.items()
                },
                "id": outcome.id,
                "file": outcome.file or "",
                "band": outcome.reading.get("band") or "",
                "n_samples": fit.get("n_samples", 0),
                "top": np.nan if top is None else top.to_value(outcome.time_unit**-1),
                "error": outcome.error,
                "warnings": outcome.warnings,
                "checksum": outcome.checksum,
                "time_scale": outcome.time_scale,
                "time_unit": outcome.time_unit,
                "value_unit": outcome.value_unit,
            }
        )

    @property
    def band_columns(self) -> list[str]:
        """The names of the columns that are a band's own, such as mean_g."""
        return sorted({name for own in self._each("by_band") for name in own})

    def _each(self, key: str) -> list[Any]:
        return [curve[key] for curve in self._curves]

    def _spread(self, values: Any, dtype: Any) -> np.ndarray:
        """One value for each light curve, repeated for each of its rows."""
        counts = np.array([len(rows) for rows in self._each("rows")], int)
        return np.repeat(np.array(values, dtype), counts)

    def _common(self, key: str, default: Any) -> Any:
        """The first light curve's unit if all convert to it, or else None."""
        distinct = [unit for unit in dict.fromkeys(self._each(key)) if unit is not None]
        target = distinct[0] if distinct else default
        return target if all(_converts(unit, target) for unit in distinct) else None

    def _factors(self, key: str, target: Any) -> Any:
        if target is None:
            return 1.0
        units = self._each(key)
        factors = {unit: unit.to(target) for unit in set(units) - {None}}
        return self._spread([factors.get(unit, 1.0) for unit in units], float)

    def table(self) -> QTable:
        """The results in the first light curve's units, without columns that have no
        use.
        """
        columns = self._all(
            self._common("time_unit", u.day), self._common("value_unit", u.one)
        )
        for key in "file", "band":
            if not any(self._each(key)):
                del columns[key]
        scales = {curve["time_scale"] for curve in self._curves if not curve["error"]}
        if self._epoch and len(scales) == 1 and None not in scales:
            dates = np.ma.masked_invalid(columns[self._epoch].value)
            columns[self._epoch] = Time(dates, format="jd", scale=scales.pop())
        return QTable(columns, copy=False)

    def part(self, start: int) -> QTable:
        """The results for a file, with columns and units that do not depend on the
        data.
        """
        columns = self._all(u.day, None)
        columns["index"] += start
        texts = {key: self._each(key) for key in ("file", "band")}
        if self._epoch:
            texts["epoch_scale"] = [scale or "" for scale in self._each("time_scale")]
        texts["warnings"] = [" ".join(found) for found in self._each("warnings")]
        for name, cells in texts.items():
            columns[name] = self._spread(list(map(one_line, cells)), str)
        columns["checksum"] = self._spread(self._each("checksum"), np.int64)
        return QTable(columns, copy=False)

    def _all(self, time_unit: Any, value_unit: Any) -> dict[str, Any]:
        """Every column. With no ``value_unit``, amplitudes are bare beside a column of
        units.
        """
        to_time = self._factors("time_unit", time_unit)
        scales = {
            "frequency": (1 / to_time, time_unit**-1),
            "time": (to_time, time_unit),
            "epoch": (to_time, time_unit),
            "value": (self._factors("value_unit", value_unit), value_unit),
            "angle": (1.0, u.rad),
            "microhertz": (1.0, u.uHz),
            "number": (1.0, None),
        }

        def measure(numbers: np.ndarray, kind: str) -> Any:
            factor, unit = scales[kind]
            return numbers * factor if unit is None else numbers * factor << unit

        columns = {"index": self._spread(range(len(self)), np.int64)}
        if self._id_type is not None:
            exact = str if self._id_type == "str" else int
            ids = list(map(exact, self._each("id")))
            columns["id"] = self._spread(ids, self._id_type)
        for key in "file", "band":
            columns[key] = self._spread(self._each(key), str)
        rows = [row for rows in self._each("rows") for row in rows]
        for place, (name, kind) in enumerate(self._columns.items()):
            cells = [row[place] for row in rows]
            if kind in _EMPTY:
                columns[name] = np.array(cells, type(_EMPTY[kind]))
            else:
                columns[name] = measure(np.array(cells, float), kind)
            if name in _BEFORE_UNIT and value_unit is None:
                units = self._each("value_unit")
                labels = ["" if unit is None else str(unit) for unit in units]
                columns["amplitude_unit"] = self._spread(labels, str)
        for name in self.band_columns:
            cells = [
                cell
                for curve in self._curves
                for cell in curve["by_band"].get(name, [np.nan] * len(curve["rows"]))
            ]
            columns[name] = measure(np.array(cells), "value")
        columns["n_samples"] = self._spread(self._each("n_samples"), int)
        top = self._spread(self._each("top"), float)
        columns["maximum_frequency"] = measure(top, "frequency")
        columns["error"] = self._spread(self._each("error"), str)
        return columns
