"""Read a light curve or a radial-velocity series from a file, as downloaded."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.timeseries import TimeSeries
from numpy.typing import NDArray

from .._records.arrays import with_unit
from . import names
from .columns import ColumnName, Roles, assign_roles, find_band_column, lookup
from .fields import (
    Field,
    Floats,
    Mask,
    Source,
    as_value_unit,
    counted,
    listing,
    one_line,
    quiet,
)
from .files import load
from .flags import Quality, as_quality, find_quality, flagged_rows
from .quality import bad_rows, repair_errors
from .surveys import identify
from .times import Times, as_time_unit, read_times

__all__ = ["read_light_curve"]

_NO_LABEL = "unknown"
#: For ``band``: all of them if there are several alike, and otherwise the default.
EVERY_BAND = "\0"


def read_light_curve(
    path: str | os.PathLike[str],
    *,
    time: ColumnName | None = None,
    value: ColumnName | None = None,
    error: ColumnName | None = None,
    band: str | int | None = None,
    groups: ColumnName | None = None,
    time_unit: str | u.UnitBase | None = None,
    keep: Sequence[ColumnName] = (),
    quality: str | int | None = None,
    value_unit: str | u.UnitBase | None = None,
) -> TimeSeries | QTable:
    """Read the good measurements of one object from a file.

    Parameters
    ----------
    path : str or path-like
        A local FITS, VOTable, ECSV, IPAC, CDS, RDB or delimited text file, which may
        be compressed with gzip, bzip2 or xz. The content tells the format.
    time, value, error : str or int, optional
        Columns, by name in any letter case, as ``"col3"``, or by number from 1. By
        default they are recognised by name. With no header, two or three columns of
        numbers are taken in this order.
    band : str, optional
        The band to read, by default the one with the most good rows. ``"all"``
        reads every band and labels each row with its own in ``group``.
    groups : str or int, optional
        The column of labels for ``group``. By default this is an instrument column
        such as ``tel``, if it names more than one instrument.
    time_unit : str or `~astropy.units.Unit`, optional
        The unit of times for which the file states none. The default is days.
    keep : list of str or int, optional
        More columns of numbers, such as regressors. They follow the others, under the
        names given here.
    quality : str or int, optional
        Which flagged rows to drop. The levels are ``"none"``, ``"default"``, ``"hard"``
        and ``"hardest"``, which drops every flagged row. For Kepler, K2 and TESS they
        are lightkurve's masks. A number, or text such as ``"0b101"``, is a bit mask.
        Other text names the one column whose flags count.
    value_unit : str or `~astropy.units.Unit`, optional
        The unit of values for which the file states none, such as ``"mag"``.

    Returns
    -------
    `~astropy.timeseries.TimeSeries` or `~astropy.table.QTable`
        A ``TimeSeries`` if the times have a known epoch, and otherwise a ``QTable``
        whose ``time`` is a Quantity. Rows are sorted by time. ``value`` and, if there
        are errors, ``error`` are float64, with units where these are known. ``group``
        is present if rows have labels. ``meta`` holds ``file``, ``columns`` (the
        source of each role), ``band``, ``rows_read``, ``rows_used``, ``notes`` (what
        was assumed, dropped or replaced) and, if known, ``object``.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is empty, damaged or ambiguous, or has no good rows.

    Notes
    -----
    Rows are dropped, and counted in ``notes``, for a missing time or value, a
    placeholder such as -99.99, a limit, or any quality flag that is set.

    Errors are always positive. Where one is empty, zero or negative, the row gets the
    median error of its group. If that holds for most of a group, ``error`` is left out.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "star.csv")
    ...     _ = path.write_text("MJD,mag\\n58002,12.4\\n58001,12.1\\n58003,-99\\n")
    ...     curve = read_light_curve(path)
    >>> curve["value"]
    <Quantity [12.1, 12.4] mag>
    >>> curve.meta["rows_read"], curve.meta["rows_used"]
    (3, 2)
    """
    file = os.fsdecode(path)
    unit = as_time_unit(time_unit)
    choices = time, value, error, band, groups, unit, keep
    more = as_quality(quality), as_value_unit(value_unit)
    try:
        return interpret(load(file), file, *choices, *more)
    except (OSError, ValueError) as failure:
        kind = type(failure) if isinstance(failure, OSError) else ValueError
        raise kind(one_line(f"{file}: {failure}")) from None


def interpret(
    source: Source,
    file: str,
    time: ColumnName | None,
    value: ColumnName | None,
    error: ColumnName | None,
    band: str | int | None,
    groups: ColumnName | None,
    time_unit: u.UnitBase | None,
    keep: Sequence[ColumnName] = (),
    quality: str | int | None = None,
    value_unit: str | u.UnitBase | None = None,
) -> TimeSeries | QTable:
    """`read_light_curve`, for columns that are in memory."""
    if not len(source):
        raise ValueError("the table has no rows; download or export it again")
    roles = assign_roles(
        source,
        lookup(source, time, "time"),
        lookup(source, value, "value"),
        lookup(source, error, "error"),
    )
    for one in roles:
        one.unit = _value_unit(one, as_value_unit(value_unit))
    flags = find_quality(source, as_quality(quality))
    group_column = lookup(source, groups, "groups")
    extras = {}
    for name in [keep] if isinstance(keep, str | int) else keep:
        column = lookup(source, name, "extra")
        if column is None or np.isnan(column.numbers).all():
            raise ValueError(f"the column {name!r} holds no numbers; choose another")
        if str(name) in ("time", "value", "error", "group"):
            raise ValueError(f"the name {name!r} is taken; give that column by number")
        extras[str(name)] = column
    return _build(file, source, roles, band, group_column, time_unit, extras, flags)


@dataclass
class _Band:
    """The rows of one band, and the reasons to drop some."""

    name: str | None
    roles: Roles
    times: Times
    rows: Mask
    reasons: dict[str, Mask]

    @property
    def good(self) -> Mask:
        return self.rows & ~np.any(list(self.reasons.values()), axis=0)


def _labels(field: Field) -> NDArray[np.str_]:
    return np.where(field.labels == "", _NO_LABEL, field.labels)


def _value_unit(roles: Roles, given: u.UnitBase | None) -> u.UnitBase | None:
    stated = roles.value.unit
    if stated is not None and given not in (None, stated):
        raise ValueError(
            f"the file gives {roles.value.name} in {stated}, not {given}; "
            "leave out the value unit"
        )
    if stated is not None or given is not None:
        return given if stated is None else stated
    if "mmag" in roles.value.key.split("_"):
        return u.mmag
    return u.mag if names.is_magnitude(roles.value.key) else None


def _errors(roles: Roles) -> Floats:
    """The errors in the unit of the values, or NaN if there are none."""
    if roles.error is None:
        return np.full_like(roles.value.numbers, np.nan)
    own, wanted = roles.error.unit, roles.unit
    if own is None or wanted is None:
        return roles.error.numbers
    if not own.is_equivalent(wanted):
        raise ValueError(
            f"{roles.value.name} is in {wanted} but {roles.error.name} is in {own}; "
            "give the error column that belongs to the values"
        )
    return roles.error.numbers * own.to(wanted)


def _split_bands(
    source: Source,
    all_roles: list[Roles],
    column: Field | None,
    unit: u.UnitBase | None,
    quality: Quality,
) -> list[_Band]:
    bands = []
    for roles in all_roles:
        times = read_times(source, roles.time, unit)
        in_magnitudes = roles.unit == u.mag
        reasons = bad_rows(source, roles, np.isnan(times.whole), in_magnitudes)
        reasons |= flagged_rows(source, identify(source), roles, quality)
        if column is None:
            name = roles.band or str(source.keywords.get("FILTER") or "") or None
            rows = {name: np.ones(len(source), dtype=bool)}
        else:
            labels = _labels(column)
            # In the file's order, which settles a tie for the most rows.
            rows = {name: labels == name for name in dict.fromkeys(labels.tolist())}
        bands += [_Band(name, roles, times, rows[name], reasons) for name in rows]
    return bands


def _choose_bands(
    bands: list[_Band], wanted: str | None, notes: list[str]
) -> list[_Band]:
    bands = sorted(bands, key=lambda band: -band.good.sum())
    census = listing([f"{band.name} ({band.good.sum()})" for band in bands])
    if wanted is None:
        if len(bands) > 1:
            notes.append(
                f"Used band {bands[0].name}, which has the most good rows of {census}."
            )
        return bands[:1]
    if wanted.lower() == "all":
        return bands
    matches = [band for band in bands if band.name == wanted] or [
        band for band in bands if (band.name or "").lower() == wanted.lower()
    ]
    if len(matches) == 1:
        return matches
    if bands[0].name is None:
        raise ValueError(
            f"the file names no bands, so {wanted!r} cannot be chosen; "
            "leave out the band, and give its columns if it has its own"
        )
    raise ValueError(f"there is no band {wanted!r}; choose all or one of {census}")


def _count_dropped(bands: list[_Band]) -> dict[str, int]:
    """How many rows each reason cost, counting a row under its first reason only."""
    counts: dict[str, int] = {}
    for band in bands:
        left = band.rows.copy()
        for reason, rows in band.reasons.items():
            if dropped := int((left & rows).sum()):
                counts[reason] = counts.get(reason, 0) + dropped
            left &= ~rows
    return counts


def _object_name(source: Source, rows: Mask, grouped_by: Field | None) -> str | None:
    column = source.find(*names.OBJECT_COLUMNS)
    if column is not None and column is not grouped_by:
        labels = column.labels[rows & (column.labels != "")]
        count = np.unique(np.char.upper(labels)).size
        if count == 1:
            return str(labels[0])
        # Names and ZTF's identifiers vary for one star; Gaia's source_id does not.
        if count > 1 and column.key == "source_id":
            raise ValueError(
                f"the file holds {count} objects ({column.name}); "
                "save each one's rows in a file of its own"
            )
        if count > 1:
            source.notes.append(f"Combined rows with {count} values of {column.name}.")
    keys = ("OBJECT", "NAME", "TARGET", "STAR")
    name = next((source.keywords[key] for key in keys if source.keywords.get(key)), "")
    return str(name).strip() or None


def _group_labels(
    bands: list[_Band], by_band: bool, column: Field | None
) -> NDArray[np.str_] | None:
    if column is None and not by_band:
        return None
    parts = []
    for band in bands:
        if column is None:
            parts.append(np.full(band.good.sum(), band.name))
        else:
            prefix = f"{band.name}/" if by_band else ""
            parts.append(np.char.add(prefix, _labels(column)[band.good]))
    return np.concatenate(parts)


def _instrument_column(source: Source, rows: Mask) -> Field | None:
    column = source.find(*names.INSTRUMENT_COLUMNS)
    if column is None or np.unique(column.labels[rows]).size < 2:
        return None
    return column


def _kinds(bands: list[_Band]) -> set[tuple[Any, ...]]:
    return {(b.times.scale, b.times.unit, b.roles.unit) for b in bands}


def _stack(bands: list[_Band]) -> tuple[Times, Floats, Floats]:
    """The times, values and errors of the good rows of all the bands."""
    if len(_kinds(bands)) > 1:
        raise ValueError("the bands have different units; read one band at a time")
    whole, fraction, values, errors = np.hstack(
        [
            np.array(
                [
                    b.times.whole,
                    b.times.fraction,
                    b.roles.value.numbers,
                    _errors(b.roles),
                ]
            )[:, b.good]
            for b in bands
        ]
    )
    return replace(bands[0].times, whole=whole, fraction=fraction), values, errors


def _source_columns(bands: list[_Band], **labels: Field | None) -> dict[str, str]:
    columns = {}
    for role in ("time", "value", "error"):
        fields = (getattr(band.roles, role) for band in bands)
        if used := dict.fromkeys(field.name for field in fields if field):
            columns[role] = ", ".join(used)
    return columns | {role: field.name for role, field in labels.items() if field}


def _build(
    file: str,
    source: Source,
    roles: list[Roles],
    band: str | int | None,
    group_column: Field | None,
    time_unit: u.UnitBase | None,
    extras: dict[str, Field],
    quality: Quality,
) -> TimeSeries | QTable:
    notes = source.notes
    wanted = None if band is None else str(band).strip()
    band_column = find_band_column(source, roles[0]) if len(roles) == 1 else None
    if group_column is not None and group_column is band_column:
        wanted, group_column = "all" if wanted in (None, EVERY_BAND) else wanted, None
    bands = _split_bands(source, roles, band_column, time_unit, quality)
    is_free = wanted == EVERY_BAND
    if is_free:
        usable = [one for one in bands if one.good.any()]
        wanted = "all" if len(usable) > 1 and len(_kinds(usable)) == 1 else None
    bands = _choose_bands(bands, wanted, notes)
    by_band = (wanted or "").lower() == "all" and bands[0].name is not None

    dropped = [f"{counted(n, 'row')} {why}" for why, n in _count_dropped(bands).items()]
    bands = [chosen for chosen in bands if chosen.good.any()]
    if not bands:
        raise ValueError(
            f"no good rows are left after dropping {' and '.join(dropped)}; "
            "check the choice of columns and band"
        )
    notes += [f"Dropped {what}." for what in dropped]
    rows = np.any([chosen.good for chosen in bands], axis=0)
    name = _object_name(source, rows, group_column)
    if group_column is None and (is_free or not by_band):
        group_column = _instrument_column(source, rows)
    labels = _group_labels(bands, by_band, group_column)

    times, values, raw_errors = _stack(bands)
    columns = _source_columns(
        bands, band=band_column, group=group_column or (by_band and band_column) or None
    )
    errors, note = None, "Found no error column."
    if "error" in columns:
        errors, note = repair_errors(raw_errors, labels, columns["error"])
    if errors is None:
        columns.pop("error", None)
    meta = {
        "file": file,
        "columns": columns,
        "band": "all" if by_band else bands[0].name,
        # Where each band has its own columns, a line of the file is a row of each.
        "rows_read": len(source) * (len(roles) if by_band else 1),
        "rows_used": len(values),
        "notes": [one_line(text) for text in (*notes, note, times.note) if text],
    }
    if name is not None:
        meta["object"] = one_line(name)
    unit = bands[0].roles.unit
    data = {"value": with_unit(values, unit)}
    if errors is not None:
        data["error"] = with_unit(errors, unit)
    if labels is not None:
        data["group"] = labels
    for key, extra in extras.items():
        numbers = np.concatenate([extra.numbers[chosen.good] for chosen in bands])
        data[key] = with_unit(numbers, extra.unit)
    return _table(times, data, meta)


def _table(
    times: Times, data: dict[str, Any], meta: dict[str, Any]
) -> TimeSeries | QTable:
    order = np.argsort(times.whole - times.whole[0] + times.fraction, kind="stable")
    times = replace(times, whole=times.whole[order], fraction=times.fraction[order])
    data = {name: column[order] for name, column in data.items()}
    if times.scale is None:
        return QTable({"time": times.column(), **data}, meta=meta)
    with quiet():
        return TimeSeries(data, time=times.column(), meta=meta)
