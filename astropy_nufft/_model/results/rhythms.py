"""The rhythms of observing from the ground, which systematic errors share."""

import numpy as np

from ..._base.typing import Array
from ..inputs.setting import Setting

#: The year, in days.
_YEAR = 365.2422
#: The sampling has a yearly rhythm if its window is this high there.
_SEASONAL = 0.2
#: The highest multiples of one cycle a day, and of one a year, that count.
_DAILY, _YEARLY = 6, 3
#: A frequency matches one within three of its errors, but within these many cycles.
_TOLERANCE = 0.1, 0.5


def daily_rhythms(setting: Setting) -> Array:
    """Multiples of one cycle in a solar and in a sidereal day."""
    return np.outer(np.arange(1, _DAILY + 1), setting.days).ravel()


def rhythm_of(setting: Setting, frequency: Array, error: Array) -> Array:
    """The name of the rhythm that each frequency matches, or nothing."""
    yearly = setting.units.span / (setting.meaning.day or 1.0) / _YEAR
    has_days = setting.meaning.day or setting.daily
    is_seasonal = has_days and yearly > 1.5 and abs(setting.window(yearly)) > _SEASONAL
    day, year = (
        np.abs(frequency[:, None] - rhythms).min(axis=1, initial=np.inf)
        for rhythms in (
            daily_rhythms(setting),
            yearly * np.arange(1, _YEARLY * bool(is_seasonal) + 1),
        )
    )
    is_daily = day < np.maximum(3 * error, _TOLERANCE[0])
    return np.select(
        [is_daily, year < np.clip(3 * error, *_TOLERANCE)], ["day", "year"], ""
    )
