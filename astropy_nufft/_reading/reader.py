"""Read a light curve or a radial-velocity series from a file, as downloaded."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.timeseries import TimeSeries

from . import values
from .assembly import EVERY_BAND, Plan, assemble
from .columns import ColumnName, assign_roles, lookup
from .fields import Field, Source, as_value_unit, one_line
from .files import load
from .flags import as_quality, find_quality
from .objects import separate
from .surveys import identify
from .times import as_time_unit

__all__ = ["EVERY_BAND", "interpret", "is_light_curve", "read_light_curve"]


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
        A local FITS, VOTable, ECSV, IPAC, CDS, RDB, QDP, ALCDEF, Parquet, xlsx or
        delimited text file, which may be compressed with gzip, bzip2 or xz. The content
        tells the format, and the survey.
    time, value, error : str or int, optional
        Columns, by name in any letter case, as ``"col3"``, or by number from 1. By
        default they are recognised by name. With no header, two or three columns of
        numbers are taken in this order.
    band : str, optional
        The band to read, by default the one with the most good rows. ``"all"``
        reads every band, and names each row's in ``band``. The sheets of a
        workbook and the elements of an array, numbered from 1, count as bands.
    groups : str or int, optional
        The column of labels for ``group``. By default these come from columns such as
        ``tel`` and ``cam``, if they show more than one zero point.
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
        labels the rows that share a zero point, if there are several. ``meta`` holds
        ``file``, ``columns`` (the source of each role), ``band``, ``rows_read``,
        ``rows_used``, ``notes`` (what was assumed, dropped or replaced) and, if known,
        ``object``, and a mission's ``TARGETID`` and ``TEFF``.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is empty, damaged or ambiguous, holds several objects, or has no good
        rows.

    Notes
    -----
    Rows are dropped, and counted in ``notes``, for a missing time or value, a
    placeholder such as -99.99, a limit, or a quality flag. :ref:`reading` has the
    rules, and the surveys that are known.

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


def is_light_curve(path: os.PathLike[str]) -> bool:
    """Whether a file is a table in which times and values can be told."""
    try:
        source = load(os.fsdecode(path))
        assign_roles(source, identify(source), None, None, None, None)
    except (OSError, ValueError):
        return False
    return True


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
    # The notes of one reading must not show in the next of the same columns.
    source = replace(source, notes=list(source.notes))
    survey = identify(source)
    # A table in memory may still have the separators that loading a file removes.
    separate(source, survey)
    flags = find_quality(source, as_quality(quality))
    value = source.value if value is None else value
    given = {"time": time, "value": value, "error": error}
    times, measured, errors = (lookup(source, given[role], role) for role in given)
    roles = assign_roles(source, survey, times, measured, errors, flags.column)
    remarks = values.value_notes(source, survey, roles[0].value, value is not None)
    for one in roles:
        one.unit = values.value_unit(one.value, survey, as_value_unit(value_unit))
    if value is None:
        roles = [values.with_signs(source, survey, one) for one in roles]
    plan = Plan(
        file,
        source,
        survey,
        roles,
        None if band is None else str(band).strip(),
        lookup(source, groups, "groups"),
        time_unit,
        flags,
        _extras(source, keep),
        remarks,
    )
    return assemble(plan)


def _extras(source: Source, keep: Sequence[ColumnName]) -> dict[str, Field]:
    extras = {}
    for name in [keep] if isinstance(keep, str | int) else keep:
        column = lookup(source, name, "extra")
        if column is None or np.isnan(column.numbers).all():
            raise ValueError(f"the column {name!r} holds no numbers; choose another")
        if str(name) in ("time", "value", "error", "group"):
            raise ValueError(f"the name {name!r} is taken; give that column by number")
        extras[str(name)] = column
    return extras
