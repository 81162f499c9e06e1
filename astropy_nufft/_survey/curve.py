"""The work on one light curve."""

import pickle
from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time, TimeDelta

from .._interface.multiband import ToeplitzPeriodogramMultiband
from .._interface.periodogram import ToeplitzPeriodogram, star_of
from .._reading.fields import Source, one_line
from .._reading.reader import EVERY_BAND, interpret, read_light_curve
from .._records.arrays import difference_unit
from .._records.coordinate import as_time
from .columns import BY_BAND
from .items import Item
from .request import READING, Request
from .scope import Settings, scope
from .steering import known_lines, with_time_unit
from .stored.rows import gather
from .timing import timed_table

Periodogram = ToeplitzPeriodogram | ToeplitzPeriodogramMultiband

_ONLY_A_CANDIDATE = {
    False: "no line is significant, so f1 is only a candidate",
    True: "no period is significant, so this one is only a candidate",
}


@dataclass
class Outcome:
    """A light curve's rows or its error. Rows are far smaller than a table."""

    rows: list[tuple[Any, ...]] = field(default_factory=list)
    time_unit: Any = None
    value_unit: Any = None
    #: The columns that are a band's own.
    by_band: dict[str, list[float]] = field(default_factory=dict)
    #: The ``meta`` of their table, and that of the reader.
    fit: dict[str, Any] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    file: str | None = None
    #: If epochs are Julian dates, their time scale.
    time_scale: str | None = None
    id: str | None = None
    checksum: int | None = None
    #: Whether the error was the executor's or the disk's, and no search was made.
    was_cut_off: bool = False

    def belongs_to(self, item: Item) -> None:
        self.file, self.id, self.checksum = item.file, item.id, item.checksum
        if item.id is not None:
            # In a long table, one object that is all flagged may well be all bad.
            notes = self.reading.get("notes", [])
            self.warnings += [note for note in notes if "flags every row" in note]


def describe(error: BaseException) -> str:
    """An exception on one line. Only an unexpected kind is named."""
    text = " ".join(one_line(str(error)).split())
    if text and isinstance(error, ValueError | OSError):
        return text
    return f"{type(error).__name__}: {text}".removesuffix(": ")


def _load(item: Any, request: Request) -> tuple[Periodogram, dict[str, Any]]:
    """The periodogram, and the reader's account of what it used."""
    choices = {name: getattr(request, name) for name in READING}
    choices["keep"] = request.extra_columns
    is_pooled = request.search not in ("peaks", "orbits", "oscillations")
    if is_pooled and request.band is None:
        choices["band"] = EVERY_BAND
    if isinstance(item, str):
        table = read_light_curve(item, **choices)
    elif isinstance(item, Source):
        # The reader's own tables hold their labels under this name.
        if request.groups is None and item.find("value") and item.find("group"):
            choices["groups"] = "group"
            choices["band"] = request.band or EVERY_BAND
        table = interpret(item, "", **choices)
    else:
        t = as_time(item[0])
        if not isinstance(t, Time | TimeDelta):
            t = _with_time_unit(t, request.time_unit or u.day)
        if request.extra_columns:
            raise ValueError("columns can be named only in a table or a file")
        values = _with_value_unit(item[1:], request.value_unit)
        return ToeplitzPeriodogram(t, *values, **_steering(request, t, None)), {}
    is_multiband = is_pooled and table.meta["band"] == "all"
    kind = ToeplitzPeriodogramMultiband if is_multiband else ToeplitzPeriodogram
    options = _steering(request, table["time"], table)
    return kind.from_timeseries(table, **options), dict(table.meta)


def _steering(request: Request, t: Any, table: Any) -> dict[str, Any]:
    unit, exposure = getattr(t, "unit", u.day), request.exposure
    if isinstance(exposure, str):
        exposure = table[exposure]
        if exposure.unit is None:
            # Archives give exposures in seconds, whatever their times are in.
            exposure = np.asarray(exposure) * u.s
    return {
        "known": known_lines(request.known, unit),
        "regressors": [str(name) for name in request.regressors] or None,
        "exposure": with_time_unit(exposure, unit),
    }


def _with_time_unit(t: Any, default: Any) -> Any:
    unit = getattr(t, "unit", None)
    if not isinstance(unit, u.UnitBase):
        return _floats(t) << default
    if not unit.is_equivalent(u.day):
        raise ValueError(f"t must be in a unit of time, not in {str(unit)!r}")
    return t


def _with_value_unit(columns: tuple[Any, ...], unit: Any) -> tuple[Any, ...]:
    """Values and errors, in ``unit`` if they state none."""
    stated = getattr(columns[0], "unit", None)
    if unit is None or stated == unit:
        return columns
    if stated is not None:
        raise ValueError(f"y is in {stated}, not {unit}; leave out the value unit")
    return tuple(
        column
        if column is None or getattr(column, "unit", None) is not None
        else _floats(column) << unit
        for column in columns
    )


def _floats(column: Any) -> Any:
    return np.ma.filled(np.ma.asarray(column, dtype=float), np.nan)


def _table(periodogram: Periodogram, request: Request) -> QTable:
    limits = request.limits(star := star_of(periodogram))
    if request.is_timing or request.search == "track":
        return timed_table(star, request)
    if request.search not in ("peaks", "periods"):
        fitted = getattr(periodogram, request.search)
        return fitted(*limits, threshold=request.threshold)[: request.most]

    def rows(most: int | None, threshold: float) -> QTable:
        if request.periods:
            return periodogram.periods(*limits, max_periods=most, threshold=threshold)
        return periodogram.peaks(*limits, max_peaks=most, threshold=threshold)

    table = rows(request.most, request.threshold)
    if request.wants_candidate and not len(table) and len(doubtful := rows(1, 1)):
        doubtful.meta["stop_reason"] = _ONLY_A_CANDIDATE[request.periods]
        return doubtful
    return table


def analyse(
    data: bytes | Source, request: Request, settings: Settings
) -> tuple[Outcome, tuple[Periodogram, QTable] | None]:
    """The outcome and, unless that is an error, the periodogram and table behind it."""
    with scope(settings) as caught:
        reading: dict[str, Any] = {}
        try:
            item = pickle.loads(data) if isinstance(data, bytes) else data
            periodogram, reading = _load(item, request)
            table = _table(periodogram, request)
        # Whatever goes wrong with one light curve must not cost the others.
        except Exception as error:
            return Outcome(reading=reading, error=describe(error)), None
    columns, scale = [table[name] for name in request.columns], None
    for place, column in enumerate(columns):
        if isinstance(column, Time):
            columns[place], scale = column.jd, column.scale
    rows = list(zip(*(np.asarray(column).tolist() for column in columns)))
    star = star_of(periodogram)
    names = (f"{name}_{band}" for name in BY_BAND for band in star.bands)
    outcome = Outcome(
        rows=rows,
        time_unit=star.coordinate.unit,
        value_unit=difference_unit(star.unit),
        by_band={n: table[n].value.tolist() for n in names if n in table.colnames},
        fit=dict(table.meta),
        reading=reading,
        warnings=list(dict.fromkeys(caught)),
        time_scale=scale,
    )
    return outcome, (periodogram, table)


def search(packed: bytes, request: Request, settings: Settings) -> Outcome:
    """The task that an executor runs."""
    return analyse(packed, request, settings)[0]


def search_stored(packed: bytes, request: Request, settings: Settings) -> list[Outcome]:
    """The task for some objects of a long table, whose rows it reads itself."""
    sources = gather(pickle.loads(packed))
    return [analyse(source, request, settings)[0] for source in sources]
