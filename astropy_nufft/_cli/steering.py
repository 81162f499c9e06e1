"""The options that steer a fit, and the file of its residuals."""

import json
import os
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from .._interface.periodogram import ToeplitzPeriodogram

RESIDUAL_FORMATS = {".csv": "ascii.csv", ".ecsv": "ascii.ecsv", ".txt": "ascii.basic"}


def split(text: str | None) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, (text or "").split(","))))


def _known_table(path: Path) -> Any:
    """A table with a column ``frequency``, or else a plain list."""
    if path.suffix.lower() == ".json":
        document = json.loads(path.read_text())
        table = Table(document.get("peaks") or document.get("periods"))
        for name in {"frequency", "frequency_error"} & set(table.colnames):
            table[name].unit = document["units"].get(name)
        return table
    try:
        return np.loadtxt(path, ndmin=2)[:, 0]
    except ValueError:
        is_fits = path.suffix.lower() == ".fits"
        return Table.read(path, format="fits" if is_fits else "ascii")


def read_known(text: str | None) -> Any:
    if text is None:
        return None
    is_file = os.path.isfile(text)
    try:
        if not is_file:
            return u.Quantity([u.Quantity(part) for part in split(text)])
        known = _known_table(Path(text))
    except (AttributeError, KeyError, TypeError, ValueError):
        raise ValueError(
            f"--known needs frequencies with commas between, as in '2.5,7.1', or a "
            f"file with a column of them; {text!r} is neither"
        ) from None
    if isinstance(known, Table) and "frequency" not in known.colnames:
        raise ValueError(f"{text} has no column 'frequency'; write it with --output")
    return known


def read_exposure(text: str | None) -> Any:
    """A duration, or else a column's name."""
    if text is None or not text.lstrip().startswith((*"0123456789.-+",)):
        return text
    try:
        duration = u.Quantity(text)
        if duration.unit.is_equivalent((u.s, u.one)) and duration.value >= 0:
            return duration
    except (TypeError, ValueError):
        pass
    raise ValueError(f"--exposure needs a duration such as '30 s', not {text!r}")


def residual_table(periodogram: ToeplitzPeriodogram) -> QTable:
    """The residuals, in columns that the reader knows, so they can be searched
    again.
    """
    values = periodogram.residuals()
    t: Any = periodogram.t
    columns = {f"jd_{t.scale}": t.jd} if isinstance(t, Time) else {"time": t}
    columns["residual"] = values[np.isfinite(values)]
    if periodogram.dy is not None:
        columns["error"] = periodogram.dy
    return QTable(columns)
