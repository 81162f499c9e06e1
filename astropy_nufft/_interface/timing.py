"""The tables of a signal's minima and maxima, and of those that are due."""

from typing import Any, NamedTuple

import numpy as np
from astropy.table import QTable

from .._model.components.model import SAME
from .._model.prior import FALSE_ALARM
from .._model.results.carrier import frequency_range
from .._model.results.listing import Listing
from .._model.results.periods import main_dip
from .._model.results.timing import Timed, Timing
from .._records.arrays import with_unit
from .._records.figures import TimingPlot
from .elements import check_light
from .periods import Limits, listed, period_doubt, period_meta
from .star import Star

#: A period is sure above this probability. A frequency that is given may then miss it
#: by the second figure's share, and still mean that signal.
_SURE, _ROUGH = 0.9, 0.01
#: Times are predicted up to this many spans from the data.
_FURTHEST = 1000
#: Beyond this share of the period, an error leaves the count of cycles in doubt.
_LOST = 0.25


class Question(NamedTuple):
    """Which extrema are wanted. The last two are as the caller gave them, or None."""

    is_maximum: bool
    limits: Limits = (None, None)
    frequency: Any = None
    epoch: Any = None


class Chosen(NamedTuple):
    """A signal, or None if there is none; and what its table says of the fit."""

    listing: Listing
    place: int | None
    meta: dict[str, Any]
    doubt: str


def _means(listing: Listing, index: int, frequency: float) -> bool:
    """Whether a frequency, in cycles over the span, stands for a signal."""
    low, high = frequency_range(listing.solution, index)
    margin = SAME + _ROUGH * frequency * (listing.probability[index] > _SURE)
    return low - margin < frequency < high + margin


def chosen_signal(star: Star, limits: Limits, frequency: float | None) -> Chosen:
    """The signal near a frequency. By default the first with eclipses, or the first."""
    listing, places = listed(star, limits, FALSE_ALARM)
    solution = listing.solution
    if frequency is None:
        # A binary's eclipses are wanted, even if its spots or pulsation are stronger.
        places.sort(key=lambda i: not main_dip(solution.signal(i)))
    else:
        cycles = frequency * solution.span
        places = [i for i in places if _means(listing, i, cycles)]
        places.sort(key=lambda i: abs(solution.frequencies[i] - cycles))
        if not places:
            listing = star.curve.listing_at(frequency)
            meta = period_meta(star, listing, limits, "the frequency was given")
            return Chosen(listing, 0, meta, "")
    meta, doubt = period_meta(star, listing, limits), period_doubt(listing, places[:1])
    return Chosen(listing, next(iter(places), None), meta, doubt if places else "")


def _offset(star: Star, time: Any, name: str) -> float:
    """One of the caller's times, from the middle of the span."""
    high, low = star.coordinate.known_positions(time, name)
    if np.ndim(high) or not np.isfinite(high):
        raise ValueError(f"{name} must be one time, not {time}.")
    first = star.samples.axes[0].first
    return float((high - first.high[0, 0]) + (low - first.low[0, 0]) - star.span / 2)


def _timing(star: Star, question: Question) -> tuple[Timing | None, Chosen]:
    check_light(star)
    is_maximum, limits, frequency, epoch = question
    if frequency is not None:
        frequency = star.coordinate.frequency(frequency, "frequency")
    if epoch is not None:
        epoch = _offset(star, epoch, "epoch")
    if (chosen := chosen_signal(star, limits, frequency)).place is None:
        return None, chosen
    solution, period = chosen.listing.solution, frequency and 1 / frequency
    return Timing(solution, chosen.place, is_maximum, period, epoch), chosen


def _table(star: Star, timed: Timed, timing: Timing | None, chosen: Chosen) -> QTable:
    unit, meta = star.coordinate.unit, {}
    period, epoch = (timing.period, timing.epoch) if timing else (np.nan, 0.0)
    columns = {
        "cycle": timed.cycle,
        "time": star.time(timed.time),
        "time_error": with_unit(timed.error, unit),
        "o_minus_c": with_unit(timed.time - epoch - timed.cycle * period, unit),
    }
    if timing:
        meta = {"period": with_unit(period, unit), "epoch": star.time(epoch)}
    return QTable(columns, meta=meta | chosen.meta)


def extrema_plot(star: Star, question: Question) -> tuple[TimingPlot, str]:
    """The table of the extrema with the curve through them, and any doubt."""
    timing, chosen = _timing(star, question)
    nothing = Timed(np.zeros(0, int), *np.zeros((2, 0)))
    table = _table(star, timing.observed() if timing else nothing, timing, chosen)
    curve = _table(star, (timing and timing.fitted()) or nothing, timing, chosen)
    return TimingPlot(table, curve, question.is_maximum), chosen.doubt


def _range(star: Star, start: Any, stop: Any) -> tuple[float, float]:
    first, last = _offset(star, start, "start"), _offset(star, stop, "stop")
    if first > last:
        raise ValueError("start lies after stop. Swap them.")
    if (distance := max(-first, last) / star.span) > _FURTHEST:
        raise ValueError(
            f"The range to predict reaches {distance:.3g} times the span of the data "
            f"away from them, and the limit is {_FURTHEST}. Check that start and stop "
            "are counted as the data's times are, and not as JD where those are MJD."
        )
    return first, last


def prediction_table(
    star: Star, question: Question, start: Any, stop: Any
) -> tuple[QTable, str]:
    """The table, and any doubt about it."""
    ends = _range(star, start, stop)
    timing, chosen = _timing(star, question)
    if not timing:
        raise ValueError(
            "No significant period was found to predict. Give a frequency."
        )
    timed, doubts = timing.predicted(*ends), [chosen.doubt]
    table = _table(star, timed, timing, chosen)["cycle", "time", "time_error"]
    chance = chosen.listing.probability[timing.index]
    if chance < _SURE and question.frequency is None:
        doubts.append(
            f"These times hold for the period {timing.period:.6g}, whose probability "
            f"is only {chance:.2f}. See its rival in periods(), or give a frequency."
        )
    if (timed.error > _LOST * timing.period).any():
        doubts.append(
            "The errors exceed a quarter of the period, so the count of cycles is lost "
            "that far from the data. Observe a whole cycle."
        )
    return table, " ".join(doubts).strip()
