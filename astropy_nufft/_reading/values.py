"""The measurements and their errors, in one unit and on one zero point."""

from dataclasses import replace

import numpy as np
from astropy import units as u

from . import names
from .columns import Roles
from .fields import FALSE, Field, Floats, Mask, Source, as_value_unit, listing
from .survey import Survey

# The AB magnitude of one microjansky.
_MICROJANSKY = 23.9


def value_unit(
    column: Field, survey: Survey, given: u.UnitBase | None
) -> u.UnitBase | None:
    """The unit that the file states, or the user, or the survey, or the name."""
    if column.unit is not None:
        if given not in (None, column.unit):
            raise ValueError(
                f"the file gives {column.name} in {column.unit}, not {given}; "
                "leave out the value unit"
            )
        return column.unit
    if given is not None:
        return given
    if usual := survey.value(column)[0].unit:
        return as_value_unit(usual)
    if "mmag" in column.key.split("_"):
        return u.mmag
    return u.mag if names.is_magnitude(column.key) else None


def errors_of(roles: Roles) -> Floats:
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


def with_signs(source: Source, survey: Survey, roles: Roles) -> Roles:
    """Fluxes in place of magnitudes that hide the sign of a difference."""
    signs = source.match(survey.value(roles.value)[0].sign)
    if signs is None or not (negative := signs.holds(("-1", *FALSE))).any():
        return roles
    magnitudes = np.where(np.abs(roles.value.numbers) < 90, roles.value.numbers, np.nan)
    flux = 10 ** (0.4 * (_MICROJANSKY - magnitudes))
    source.note(
        f"Turned {roles.value.name} into fluxes, with the signs in {signs.name}."
    )
    value = Field(roles.value.name, np.where(negative, -flux, flux))
    error = roles.error and Field(
        roles.error.name, 0.4 * np.log(10) * flux * roles.error.numbers
    )
    return replace(roles, value=value, error=error, unit=u.uJy)


def zero_points(source: Source, survey: Survey, roles: Roles) -> Field | None:
    """The column of the fluxes' zero points, if each row has its own."""
    return source.match(survey.value(roles.value)[0].zero_point)


def common_scale(source: Source, column: Field, rows: Mask) -> Floats:
    """The factors that put every row on the median zero point of ``rows``."""
    common = np.median(column.numbers[rows])
    source.note(f"Scaled the fluxes by {column.name} to a zero point of {common:.6g}.")
    return 10 ** (0.4 * (common - np.where(rows, column.numbers, common)))


def value_notes(
    source: Source, survey: Survey, column: Field, chosen: bool
) -> list[str]:
    """What may make another column the better one. ``chosen`` is by the user."""
    known = survey.value(column)[0]
    if known.caution:
        return [f"{column.name} {known.caution}."]
    if chosen:
        return []
    if known.column:
        others = [
            field
            for value in survey.values
            for field in source.fields
            if survey.value(field)[0] is value
        ]
    elif raw := [
        f for f in source.fields if names.is_corrected_form(column.key, f.key)
    ]:
        others = raw
    else:
        others = [field for field in source.fields if names.is_corrected(field.key)]
        others = [] if column in others else others
    if not (rest := [field.name for field in others if field is not column]):
        return []
    return [f"Took {column.name} as the value ({listing(rest, 6)} could be given)."]
