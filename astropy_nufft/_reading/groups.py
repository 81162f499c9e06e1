"""Groups: the rows that share a zero point, and so an offset."""

import numpy as np

from . import names
from .bands import Band, are_velocities, count_labels, joined_labels
from .fields import Field, Source
from .survey import Survey

# The AAVSO's codes for differential photometry and for the step method.
_DIFFERENTIAL = ("dif", "diff", "differential", "step")


def find_groups(source: Source, survey: Survey, bands: list[Band]) -> Field | None:
    """The labels of the zero points, if the good rows of some band have several."""
    good = [band.good for band in bands]
    keys: tuple[str, ...] = names.INSTRUMENT_COLUMNS
    keys += names.SPECTROGRAPH_COLUMNS * are_velocities(bands[0].roles)
    keys += names.ZERO_POINT_COLUMNS * (not survey.is_calibrated)
    columns = [
        source.match(survey.groups),
        *_present(source, keys),
        _differential(source, bands[0].roles.value),
        _eras(survey, bands[0]),
    ]
    if groups := joined_labels(list(filter(None, columns)), good):
        count = count_labels(groups, np.any(good, axis=0))
        source.note(
            f"Gave an offset to each of {count} groups of rows, by {groups.name}, as "
            "their zero points may differ."
        )
    return groups


def _present(source: Source, keys: tuple[str, ...]) -> list[Field]:
    return [column for key in keys if (column := source.find(key))]


def _differential(source: Source, value: Field) -> Field | None:
    """Each observer and comparison star of the rows that are on no standard scale."""
    method = source.find(*names.METHOD_COLUMNS)
    if method is None:
        rows = np.full(len(source), names.is_differential(value.key))
    else:
        rows = method.holds(_DIFFERENTIAL)
    own = joined_labels(_present(source, names.DIFFERENTIAL_COLUMNS), [rows])
    if not rows.any() or not (columns := [one for one in (method, own) if one]):
        return None
    labels = map("/".join, zip(*(column.labels for column in columns)))
    return Field(
        "/".join(column.name for column in columns),
        [label if is_own else "standard" for label, is_own in zip(labels, rows)],
    )


def _eras(survey: Survey, band: Band) -> Field | None:
    """Whether each row is from before the instrument's upgrade, or after it."""
    if survey.upgrade is None or band.times.scale is None:
        return None
    is_later = band.times.whole + band.times.fraction > survey.upgrade
    return Field("upgrade", np.where(is_later, "after", "before").tolist())
