"""What is asked of every light curve, and the range that is searched."""

from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from .._interface.star import Star
from .._model.fitting import widest_band
from .._reading.fields import as_value_unit
from .._reading.flags import as_quality
from .._reading.times import as_time_unit
from .._records.choices import choose, count, probability
from .columns import COLUMNS

#: Where the search ends if it starts above the default range. A period of 29 minutes
#: takes in most delta Scuti stars and all slower kinds.
_FASTEST_STARS = 50 / u.day
#: The options that go to the reader.
READING = (
    *("time", "value", "error", "band", "groups"),
    *("time_unit", "quality", "value_unit"),
)
#: The options that only some methods take.
_EXTREMA, _PREDICTIONS = ("frequency", "epoch"), ("frequency", "epoch", "start", "stop")
_OWN_OPTIONS = {
    **dict.fromkeys(("minima", "maxima"), _EXTREMA),
    **dict.fromkeys(("predict_minima", "predict_maxima"), _PREDICTIONS),
    "track": ("frequency", "segment", "step"),
}


@dataclass
class Request:
    """The options of a batch, checked as far as they can be without data."""

    minimum_frequency: Any = None
    maximum_frequency: Any = None
    #: The option ``max_peaks``, or ``max_periods``.
    most: int | None = None
    threshold: float = 0.01
    time: str | int | None = None
    value: str | int | None = None
    error: str | int | None = None
    band: str | int | None = None
    groups: str | int | None = None
    time_unit: Any = None
    known: Any = None
    #: Columns' names or numbers.
    regressors: Any = ()
    #: A duration, or a column's name.
    exposure: Any = None
    quality: str | int | None = None
    value_unit: Any = None
    #: For minima, maxima and tracks: the arguments of those methods. Times are Julian
    #: dates or calendar dates, or numbers if the light curves' own are.
    frequency: Any = None
    epoch: Any = None
    start: Any = None
    stop: Any = None
    segment: Any = None
    step: Any = None
    #: The method that makes the rows.
    search: str = "peaks"
    #: Whether to give the best candidate when nothing is significant.
    wants_candidate: bool = False

    @classmethod
    def of(cls, options: dict[str, Any], search: str) -> "Request":
        choose(search, "method", list(COLUMNS))
        known, limit = _option_names(search), _limit_name(search)
        for name in options:
            if name not in known:
                raise TypeError(f"{name!r} is not an option. Use {', '.join(known)}.")
        most = options.pop(limit, None)
        most = None if most is None else count(most, limit)
        return cls(most=most, search=search, **options)

    def __post_init__(self) -> None:
        self.time_unit = as_time_unit(self.time_unit)
        self.value_unit = as_value_unit(self.value_unit)
        quality = as_quality(self.quality)
        self.quality = None if quality == "default" else quality
        probability(self.threshold)
        self.frequency = _frequency(self.frequency, "ephemeris's")
        self.epoch, self.start, self.stop = map(
            _time, (self.epoch, self.start, self.stop)
        )
        if self.search.startswith("predict") and None in (self.start, self.stop):
            raise TypeError(f"{self.search} needs start and stop. Give both.")
        names = self.regressors or ()
        self.regressors = (names,) if isinstance(names, str | int) else tuple(names)
        if not all(isinstance(name, str | int) for name in self.regressors):
            raise TypeError("In a batch, regressors must be the names of columns.")
        low = self.minimum_frequency = _frequency(self.minimum_frequency, "minimum")
        high = self.maximum_frequency = _frequency(self.maximum_frequency, "maximum")
        if high is not None and high.value == 0:
            raise ValueError("The maximum frequency must be above zero.")
        if low is None or high is None:
            return
        if low.unit.is_equivalent(high.unit) and low > high:
            raise ValueError("The minimum frequency exceeds the maximum. Swap them.")

    @property
    def periods(self) -> bool:
        """Whether the rows come from the search for periods, and not for peaks."""
        return self.search != "peaks"

    @property
    def is_timing(self) -> bool:
        """Whether the rows are times of minima or maxima."""
        return self.search.endswith(("minima", "maxima"))

    @property
    def options(self) -> dict[str, Any]:
        """The options, by the names under which `of` takes them."""
        names = _option_names(self.search)
        return {name: getattr(self, name, self.most) for name in names}

    @property
    def extra_columns(self) -> tuple[Any, ...]:
        return self.regressors + (self.exposure,) * isinstance(self.exposure, str)

    @property
    def columns(self) -> dict[str, str]:
        return COLUMNS[self.search]

    def limits(self, star: Star) -> tuple[Any, Any]:
        """The range to search in one light curve. Either limit may be None."""
        per_time = star.coordinate.frequency_unit
        low, high = (
            limit.value * per_time
            if limit is not None and limit.unit == u.one
            else limit
            for limit in (self.minimum_frequency, self.maximum_frequency)
        )
        samples = star.samples
        usual = star.curve.usual_top if self.periods else samples.default_band
        usual = min(usual, samples.nyquist) * per_time
        if (
            high is None
            and low is not None
            and low >= usual
            and self.search != "oscillations"
        ):
            top = max(samples.default_band, _FASTEST_STARS.to_value(per_time))
            high = min(top, samples.nyquist, widest_band(samples)) * per_time
            if low >= high:
                raise ValueError(
                    f"the minimum frequency lies above the default range, which ends "
                    f"at {high:.4g}; give the maximum frequency too"
                )
        return low, high


def _limit_name(search: str) -> str:
    return "max_peaks" if search == "peaks" else "max_periods"


def _option_names(search: str) -> list[str]:
    others = set().union(*_OWN_OPTIONS.values()) - {*_OWN_OPTIONS.get(search, ())}
    others |= {"search", "wants_candidate"}
    names = [field.name for field in fields(Request) if field.name not in others]
    return [_limit_name(search) if name == "most" else name for name in names]


def _time(given: Any) -> float | str | None:
    """A number, or else a date in UTC in the ISO form."""
    if given is None:
        return None
    with suppress(TypeError, ValueError):
        return float(
            u.Quantity(given).to_value(u.day) if hasattr(given, "unit") else given
        )
    with suppress(TypeError, ValueError):
        return str(Time(given).utc.isot)
    raise ValueError(
        f"A time must be a Julian date, or as 2027-01-09; {given!r} is not."
    )


def _frequency(given: Any, which: str) -> u.Quantity | None:
    """A frequency limit, which is dimensionless if it is per time unit."""
    if given is None:
        return None
    try:
        limit = u.Quantity(given, dtype=float)
        is_rate = limit.unit == u.one or limit.unit.is_equivalent(u.Hz)
        if is_rate and limit.isscalar and 0 <= limit.value < np.inf:
            return limit
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"The {which} frequency must be a number of cycles per time unit, or a "
        f"frequency such as '5000 uHz', and not negative; {given!r} is not."
    )
