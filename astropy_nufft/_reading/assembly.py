"""From columns that have roles to a table of the good rows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.timeseries import TimeSeries

from .._model.series.copies import originals
from .._records.arrays import with_unit
from . import bands as labelling
from .bands import Band
from .columns import Roles
from .fields import Field, Floats, Mask, Source, counted, one_line, quiet
from .flags import Quality, flag_notes, flagged_rows
from .groups import find_groups
from .objects import object_name
from .quality import (
    bad_rows,
    placeholder_notes,
    repair_errors,
    weight_note,
)
from .survey import Survey
from .times import Times, bin_middles, read_times
from .values import common_scale, errors_of, zero_points

#: For ``band``: all of them if there are several alike, and otherwise the default.
EVERY_BAND = "\0"
# Copies of up to this share of the rows hardly change the noise.
_HARMLESS_COPIES = 0.05
# The keywords that lightkurve's periodograms use, by its names for them.
_FOR_LIGHTKURVE = {"TARGETID": ("KEPLERID", "TICID"), "TEFF": ("TEFF",)}


@dataclass
class Plan:
    """A file's columns, and the user's choices as they apply to it."""

    file: str
    source: Source
    survey: Survey
    #: One set, or one for each band that has its own columns.
    roles: list[Roles]
    band: str | None
    groups: Field | None
    time_unit: u.UnitBase | None
    quality: Quality
    extras: dict[str, Field]
    #: On the choice of values.
    remarks: list[str]


def assemble(plan: Plan) -> TimeSeries | QTable:
    """The result of `read_light_curve`."""
    source, survey = plan.source, plan.survey
    wanted, band_column, group_column = _label_columns(plan)
    series = labelling.series_column(source, plan.groups)
    bands = _split_bands(plan, band_column, series)
    if wanted == EVERY_BAND:
        kinds = [one.kind for one in bands if one.good.any()]
        # Energy bands may overlap, and sheets may be of different stars.
        is_alike = series is None and len(set(kinds)) == 1
        wanted = "all" if is_alike and len(kinds) > 1 else None
    if series is not None and wanted is None:
        source.note(
            f"Took each {series.name} for a band; to read another, give the band."
        )
    band_column = band_column or series
    if plan.band is None:
        # The fullest band may hold only one of several objects.
        every = [one.good for one in bands]
        object_name(replace(source, notes=[]), survey, every, group_column)
    bands = labelling.choose_bands(source, survey, bands, wanted)
    by_band = (wanted or "").lower() == "all" and bands[0].name is not None

    bands = _usable(source, bands)
    good = [one.good for one in bands]
    rows = np.any(good, axis=0)
    name = object_name(source, survey, good, group_column)
    if not (group_column or plan.groups):
        group_column = find_groups(source, survey, bands)
    labels = labelling.group_labels(bands, by_band, group_column)

    times, values, raw_errors = _stack(plan, bands, rows)
    columns = _source_columns(
        bands, band=band_column, group=group_column or (by_band and band_column) or None
    )
    errors, error_note = None, "Found no error column."
    if "error" in columns:
        errors, error_note = repair_errors(raw_errors, labels, columns["error"])
    if errors is None:
        columns.pop("error", None)
    else:
        source.note(weight_note(errors, columns["error"]))
    notes = [*source.notes, *_doubts(plan, bands, rows), error_note, times.note]
    meta: dict[str, Any] = {
        "file": plan.file,
        "columns": columns,
        "band": "all" if by_band else bands[0].name,
        # Where each band has its own columns, a line of the file is a row of each.
        "rows_read": len(source) * (len(plan.roles) if by_band else 1),
        "rows_used": len(values),
        "notes": [one_line(text) for text in dict.fromkeys(notes) if text],
    }
    if name is not None:
        meta["object"] = one_line(name)
    for key, keywords in _FOR_LIGHTKURVE.items():
        stated = (source.keywords.get(keyword) for keyword in keywords)
        if number := next((n for n in stated if isinstance(n, int | float)), None):
            meta[key] = number
    unit = bands[0].roles.unit
    data = {"value": with_unit(values, unit)}
    if errors is not None:
        data["error"] = with_unit(errors, unit)
    if labels is not None:
        data["group"] = labels
    if by_band:
        data["band"] = labelling.group_labels(bands, by_band, None)
    for key, extra in plan.extras.items():
        numbers = np.concatenate([extra.numbers[chosen] for chosen in good])
        data[key] = with_unit(numbers, extra.unit)
    return _table(times, data, meta)


def _label_columns(plan: Plan) -> tuple[str | None, Field | None, Field | None]:
    """The band to read, the column of bands and the column of groups."""
    source, roles, wanted = plan.source, plan.roles[0], plan.band
    if len(plan.roles) > 1:
        return wanted, None, plan.groups
    column = labelling.label_column(source, plan.survey, roles)
    is_open = wanted in (None, EVERY_BAND)
    if column is None or column is plan.quality.column:
        return wanted, None, plan.groups
    if column is plan.groups:
        return "all" if is_open else wanted, column, None
    if is_open and 2 * (column.labels == "").sum() > len(source):
        source.note(
            f"Most rows name no band in {column.name}, so all were read, with an "
            "offset for each band."
        )
        return EVERY_BAND, column, plan.groups
    is_free = is_open and plan.groups is None and len(set(column.labels.tolist())) > 1
    if is_free and labelling.names_instruments(source, roles, column):
        source.note(
            f"Took {column.name} for instruments, and gave each an offset; to read "
            "only one, give it as the band."
        )
        return wanted, None, column
    return wanted, column, plan.groups


def _split_bands(plan: Plan, column: Field | None, series: Field | None) -> list[Band]:
    source, survey, bands = plan.source, plan.survey, []
    for roles in plan.roles:
        if roles.time_end is None:
            times = read_times(source, survey, roles.time, plan.time_unit)
        else:
            edges = roles.time, roles.time_end
            times = bin_middles(source, survey, *edges, plan.time_unit)
        reasons = bad_rows(source, survey, roles, np.isnan(times.whole))
        if scale := zero_points(source, survey, roles):
            reasons[f"without a zero point in {scale.name}"] = ~(scale.numbers > 0)
        flags = flagged_rows(source, survey, roles, plan.quality)
        reasons |= {f"flagged in {field.name}": rows for field, rows in flags.items()}
        rows = labelling.divide(source, roles, column, series)
        for name, own in rows.items():
            band = Band(name, roles, times, own, dict(reasons), list(flags))
            band.reasons["repeating an earlier time, value and error"] = _copies(band)
            bands.append(band)
    return bands


def _copies(band: Band) -> Mask:
    """Which good rows were given twice, as by two downloads that overlap.

    If they are few, or have no varying errors to confirm them, they are left in.
    """
    times, roles, errors = band.times, band.roles, errors_of(band.roles)
    is_copy = band.good & (errors > 0)
    if np.unique(errors[index := np.flatnonzero(is_copy)]).size < 2:
        return np.zeros_like(is_copy)
    t = (times.whole - times.whole[index[0]]) + times.fraction
    columns = t[index], roles.value.numbers[index], errors[index]
    is_copy[index] = originals(*columns, 0 * index) != np.arange(index.size)
    return is_copy & (is_copy.sum() > _HARMLESS_COPIES * index.size)


def _usable(source: Source, bands: list[Band]) -> list[Band]:
    """The bands that have good rows, after noting what was dropped."""
    counts = labelling.count_dropped(bands)
    dropped = [f"{counted(number, 'row')} {why}" for why, number in counts.items()]
    if not (bands := [band for band in bands if band.good.any()]):
        remedy = "check the choice of columns and band"
        if any(why.startswith("flagged") for why in counts):
            remedy += ", or give the quality none"
        raise ValueError(
            f"no good rows are left after dropping {' and '.join(dropped)}; {remedy}"
        )
    source.notes += [f"Dropped {what}." for what in dropped]
    return bands


def _doubts(plan: Plan, bands: list[Band], rows: Mask) -> list[str]:
    """Notes on what was kept, and may not have deserved it."""
    notes = list(plan.remarks)
    for band in bands:
        notes += placeholder_notes(band.roles, band.good)
    if plan.quality.level != "none":
        used = {field for band in bands for field in band.flags}
        notes += flag_notes(plan.source, [band.roles for band in bands], used, rows)
    return notes


def _stack(plan: Plan, bands: list[Band], rows: Mask) -> tuple[Times, Floats, Floats]:
    """The times, values and errors of the good rows of all the bands."""
    if len({band.kind for band in bands}) > 1:
        raise ValueError("the bands have different units; read one band at a time")
    column = zero_points(plan.source, plan.survey, bands[0].roles)
    scale = 1.0 if column is None else common_scale(plan.source, column, rows)
    parts = []
    for band in bands:
        measured = scale * band.roles.value.numbers, scale * errors_of(band.roles)
        numbers = np.array([band.times.whole, band.times.fraction, *measured])
        parts.append(numbers[:, band.good])
    whole, fraction, values, errors = np.hstack(parts)
    return replace(bands[0].times, whole=whole, fraction=fraction), values, errors


def _source_columns(bands: list[Band], **labels: Field | None) -> dict[str, str]:
    columns = {}
    for role in ("time", "value", "error"):
        fields = [getattr(band.roles, role) for band in bands]
        fields += [band.roles.time_end for band in bands if role == "time"]
        if used := dict.fromkeys(field.name for field in fields if field):
            columns[role] = ", ".join(used)
    return columns | {role: field.name for role, field in labels.items() if field}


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
