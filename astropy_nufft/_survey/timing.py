"""A request for times of minima or maxima, or for a track, put to one light curve."""

from typing import Any

from astropy.table import QTable
from astropy.time import Time

from .._base.exceptions import pass_on
from .._interface.star import Star
from .._interface.timing import Question, extrema_plot, prediction_table
from .._interface.track import track_plot
from .._records.figures import TimingPlot, TrackPlot
from .request import Request
from .steering import known_lines, with_time_unit


def _time(star: Star, given: float | str | None) -> Any:
    """A number or a date, in the form of the light curve's times."""
    epoch = star.coordinate.epoch
    if not isinstance(given, str):
        if given is None or epoch is None:
            return with_time_unit(given, star.coordinate.unit)
        return Time(given, format="jd", scale=epoch.scale)
    if epoch is None:
        raise ValueError(
            f"its times are no dates, so give a number in place of {given}"
        )
    return Time(given)


def _question(star: Star, request: Request) -> Question:
    return Question(
        request.search.endswith("maxima"),
        star.limits(*request.limits(star)),
        known_lines(request.frequency, star.coordinate.unit),
        _time(star, request.epoch),
    )


def extrema_of(star: Star, request: Request) -> tuple[TimingPlot, str]:
    return extrema_plot(star, _question(star, request))


def track_of(star: Star, request: Request) -> tuple[TrackPlot, str]:
    question, unit = _question(star, request), star.coordinate.unit
    segment, step = (
        with_time_unit(one, unit) for one in (request.segment, request.step)
    )
    return track_plot(star, question.limits, question.frequency, segment, step)


def timed_table(star: Star, request: Request) -> QTable:
    """The table of the method that the request names."""
    if request.search.startswith("predict"):
        ends = _time(star, request.start), _time(star, request.stop)
        table, doubt = prediction_table(star, _question(star, request), *ends)
    else:
        record, doubt = (extrema_of if request.is_timing else track_of)(star, request)
        table = record.table
    pass_on(doubt)
    return table
