"""Times that are not what was measured: placeholders, and dates that lost digits."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from .._base.typing import Array
from .._model.inputs.request import default_top
from .._model.series.samples import Samples
from .._records.arrays import numbers

_MJD_ZERO = 2_400_000.5
#: The ranges of Julian dates since the year 1, and of modified ones since 1968.
_JULIAN, _MODIFIED = (1.72e6, 2.6e6), (4e4, 8e4)
#: What files hold in place of a missing date.
_PLACEHOLDERS = (0, -1, *(s * (10**n - 1) for s in (1, -1) for n in range(2, 10)))
#: Above this, times count from some epoch. A placeholder lies this many spans from
#: them: if they are Julian dates of either kind, and otherwise.
_EPOCH, _FAR = 1000.0, (2.0, 20.0)
#: The steps of single precision at Julian dates, and at modified ones.
_STEPS = 2.0**-2, 2.0**-8
#: Printing a single moves it by up to this share of a step.
_PRINTED = 0.21
#: Fewer distinct times than this might lie on such steps by chance.
_FEWEST = 12
#: A true grid has no repeats, and at least this share of its samples one step apart.
_FILLED = 0.1
#: Steps matter if they are this share of a cycle, at the highest likely frequency.
_CYCLE, _PER_DAY = 0.05, 24.0


def dates_of(t: Any) -> tuple[Array, bool]:
    """The times as numbers, with NaN for missing ones; and whether they may be days."""
    if isinstance(t, Time | TimeDelta):
        first, second = (np.asarray(getattr(p, "unmasked", p)) for p in (t.jd1, t.jd2))
        days = first - _MJD_ZERO * isinstance(t, Time) + second
        return np.where(t.mask, np.nan, days), True
    given = numbers(t, "t")
    return given.as_float(), given.unit is None or given.unit == u.day


def strays(t: Any) -> tuple[Array, str]:
    """Which times are no dates like the rest, and a message that names them."""
    values, are_days = dates_of(t)
    is_stray = np.zeros(values.shape, bool)
    is_known = ~np.isnan(values)
    if values.ndim != 1 or not is_known.any():
        return is_stray, ""
    middle, is_time = np.median(values[is_known]), isinstance(t, Time)
    dates = values + _MJD_ZERO * is_time
    if are_days and _JULIAN[0] < middle + _MJD_ZERO * is_time < _JULIAN[1]:
        is_stray = (dates < _JULIAN[0]) | (dates > _JULIAN[1])
    if middle > _EPOCH and (is_blank := np.isin(values, _PLACEHOLDERS)).any():
        rest = values[is_known & ~is_blank & ~is_stray]
        is_date = are_days and (is_time or _MODIFIED[0] < middle < _MODIFIED[1])
        if rest.size > is_blank.sum():
            reach = _FAR[not is_date] * np.ptp(rest)
            is_far = (values < rest.min() - reach) | (values > rest.max() + reach)
            is_stray |= is_blank & is_far
    if not is_stray.any():
        return is_stray, ""
    first, count = int(is_stray.argmax()), int(is_stray.sum())
    value = f"{t[first].value}" if is_time else f"{values[first]:.10g}"
    more = f", and {count - 1} more like it" * (count > 1)
    return is_stray, (
        f"Dropped the sample t[{first}] = {value}{more}: it is no date like the "
        "others, and may stand for a missing one. Correct it, or set it to NaN."
    )


def _has_steps_of(step: float, values: Array, samples: Samples) -> bool:
    """Whether the times lie on these steps, on no longer ones, and on no true grid."""
    count = values / step
    if np.abs(count - count[0] - np.rint(count - count[0])).max() > 2 * _PRINTED:
        return False
    offset = count - np.rint(count)
    if min(np.abs(offset).max(), np.ptp(offset) * 1e3) > _PRINTED:
        return False
    count = np.rint(count - count[0]).astype(np.int64)
    steps = np.diff(count)
    if np.count_nonzero(steps) < _FEWEST or np.gcd.reduce(steps) != 1:
        return False
    groups = np.zeros(count.size, int) if samples.groups is None else samples.groups
    has_repeats = np.unique(count * samples.n_groups + groups).size < count.size
    return has_repeats or np.mean(steps[steps > 0] == 1) < _FILLED


def lost_digits(t: Any, places: Array, samples: Samples) -> str:
    """A warning, if the times passed through single precision and that matters.

    ``places`` are those of the samples in ``t``.
    """
    values, are_days = dates_of(t)
    values = values[places]
    size = float(np.abs(values).min())
    steps = [float(np.spacing(np.float32(min(size, 1e38))))] if size > 1 else []
    steps += _STEPS if are_days and size > _EPOCH else ()
    for step in steps:
        if _has_steps_of(step, values, samples):
            gaps = np.diff(samples.axes[0].offsets)
            fastest = max(0.5 / np.median(gaps), _PER_DAY * are_days)
            if step * min(default_top(samples), fastest) > _CYCLE:
                return (
                    f"The times lack digits: they come in steps of {step:g}, as dates "
                    "do that passed through single precision (float32). Short periods "
                    "may be wrong, however sure they look. Read the times from their "
                    "source again, as float64."
                )
    return ""
