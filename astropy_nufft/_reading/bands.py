"""Bands: the labels of the rows, and which rows are read."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy import units as u
from numpy.typing import NDArray

from . import cells, names
from .columns import Roles
from .fields import Field, Mask, Source, listing
from .survey import Survey
from .times import Times

_NO_LABEL = "unknown"


@dataclass
class Band:
    """The rows of one band, and the reasons to drop some."""

    name: str | None
    roles: Roles
    times: Times
    rows: Mask
    reasons: dict[str, Mask]
    #: The columns of flags that are among the reasons.
    flags: list[Field]

    @property
    def good(self) -> Mask:
        return self.rows & ~np.any(list(self.reasons.values()), axis=0)

    @property
    def kind(self) -> tuple[Any, ...]:
        """What must agree for bands to be read together."""
        return self.times.scale, self.times.unit, self.roles.unit


def labels_of(field: Field) -> NDArray[np.str_]:
    return np.where(field.labels == "", _NO_LABEL, field.labels)


def joined_labels(columns: list[Field], parts: list[Mask]) -> Field | None:
    """The labels of those columns that divide any of these sets of rows further."""
    joined = None
    for column in columns:
        column = column if joined is None else _joined(joined, column)
        if any(
            count_labels(column, rows) > count_labels(joined, rows) for rows in parts
        ):
            joined = column
    return joined


def _joined(one: Field, other: Field) -> Field:
    labels = np.char.add(np.char.add(labels_of(one), "/"), labels_of(other))
    return Field(f"{one.name}/{other.name}", labels.tolist())


def count_labels(column: Field | None, rows: Mask) -> int:
    return 1 if column is None else np.unique(column.labels[rows]).size


def label_column(source: Source, survey: Survey, roles: Roles) -> Field | None:
    """The column that says which band each row is in, or what may pass for that."""
    if source.named:
        column = _survey_bands(source, survey) or source.find(*names.BAND_COLUMNS)
        # ATLAS calls it F, which elsewhere is a flux.
        if column is None and (short := source.find("f")) and not short.count:
            column = short
        return column if column and (column.labels != "").any() else None
    # With no header, words that repeat beside the numbers could well be bands.
    for field in source.fields:
        is_taken = field.labels_series or field in (
            roles.time,
            roles.value,
            roles.error,
        )
        if not field.count and not is_taken:
            words = {cell for cell in field.data if not cells.is_missing(cell)}
            repeats = 1 < len(words) <= len(source) / 2
            if repeats and not any(map(cells.CLOCK.fullmatch, words)):
                return field
    return None


def _survey_bands(source: Source, survey: Survey) -> Field | None:
    rule = survey.bands
    if rule is None or (column := source.match(rule.column)) is None:
        return None
    labels = column.labels.tolist()
    if rule.part:
        matches = (re.search(rule.part, label) for label in labels)
        return Field(column.name, [match[1] if match else "" for match in matches])
    if rule.legend:
        legend = dict(re.findall(rule.legend, source.keyword("COMMENT")))
        return Field(column.name, [legend.get(label, label) for label in labels])
    return column


def are_velocities(roles: Roles) -> bool:
    """Whether the unit of the values, or else their name, is that of velocities."""
    if roles.unit is not None:
        return bool(roles.unit.is_equivalent(u.m / u.s))
    return names.is_velocity(roles.value.key)


def names_instruments(source: Source, roles: Roles, column: Field) -> bool:
    """Whether the result of `label_column` holds instruments, and not bands."""
    if source.named:
        return are_velocities(roles)
    labels = set(column.labels.tolist())
    # These may be stars, which must not be joined.
    leads = source.fields.index(column) < source.fields.index(roles.time)
    if any(map(names.is_star_name, labels)) or (leads and not are_velocities(roles)):
        return False
    bands = sum(map(names.is_band_name, labels))
    return are_velocities(roles) or 2 * bands <= len(labels)


def series_column(source: Source, groups: Field | None) -> Field | None:
    """The labels of series that the file keeps apart, unless they have a role."""
    found = (f for f in source.fields if f.labels_series and f is not groups)
    return next((field for field in found if (field.labels != "").any()), None)


def divide(
    source: Source, roles: Roles, column: Field | None, series: Field | None
) -> dict[str | None, Mask]:
    """The rows of each band, in the file's order, which settles a tie for the most."""
    everything = np.ones(len(source), dtype=bool)
    if roles.band and series and column is None:
        column = Field("band", [roles.band] * len(source))
    if column is not None and series is not None:
        both = _joined(column, series)
        if count_labels(both, everything) > count_labels(column, everything):
            column = both
    if (column := column or series) is None:
        return {roles.band or source.keyword("FILTER") or None: everything}
    labels = labels_of(column)
    return {name: labels == name for name in dict.fromkeys(labels.tolist())}


def choose_bands(
    source: Source, survey: Survey, bands: list[Band], wanted: str | None
) -> list[Band]:
    """The band of this name, or all, or by default the one with the most good rows."""
    bands = sorted(bands, key=lambda band: -band.good.sum())
    census = listing([f"{band.name} ({band.good.sum()})" for band in bands])
    if wanted is None:
        if len(bands) > 1:
            source.note(
                f"Used band {bands[0].name}, which has the most good rows of {census}."
            )
        return bands[:1]
    if wanted.lower() == "all":
        return bands
    alias = survey.bands.aliases.get(wanted.lower(), "") if survey.bands else ""
    matches = [band for band in bands if band.name in (wanted, alias)] or [
        band for band in bands if (band.name or "").lower() == wanted.lower()
    ]
    if len(matches) == 1:
        return matches
    # Of a name such as V/Sheet1, either part will do.
    partly = [
        b for b in bands if {wanted, alias} & {*(b.name or "/").split("/")} - {""}
    ]
    if partly and not matches:
        return choose_bands(source, survey, partly, None)
    if bands[0].name is None:
        raise ValueError(
            f"the file names no bands, so {wanted!r} cannot be chosen; "
            "leave out the band, and give its columns if it has its own"
        )
    raise ValueError(f"there is no band {wanted!r}; choose all or one of {census}")


def count_dropped(bands: list[Band]) -> dict[str, int]:
    """How many rows each reason cost, counting a row under its first reason only."""
    counts: dict[str, int] = {}
    for band in bands:
        left = band.rows.copy()
        for reason, rows in band.reasons.items():
            if dropped := int((left & rows).sum()):
                counts[reason] = counts.get(reason, 0) + dropped
            left &= ~rows
    return counts


def group_labels(
    bands: list[Band], by_band: bool, column: Field | None
) -> NDArray[np.str_] | None:
    """Label each good row by its band, by its entry in ``column``, or by both."""
    if column is None and not by_band:
        return None
    parts = []
    for band in bands:
        if column is None:
            parts.append(np.full(band.good.sum(), band.name))
        else:
            prefix = f"{band.name}/" if by_band else ""
            parts.append(np.char.add(prefix, labels_of(column)[band.good]))
    return np.concatenate(parts)
