"""The peaks, the periods or any other table of a whole survey."""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from astropy.table import QTable, Table
from astropy.utils.exceptions import AstropyUserWarning

from .._interface.types import FilePath, Times
from .._records.choices import count
from .curve import Outcome
from .inputs import open_survey
from .request import Request
from .results import Results
from .run import run
from .table import Stack
from .workers import check_executor

if TYPE_CHECKING:
    from distributed import Client
    from pandas import DataFrame

#: Times, values and perhaps errors; a table; or a file.
LightCurveLike: TypeAlias = "Sequence[Times] | Table | DataFrame | FilePath"
#: Several of those; a folder; or a long table, in memory or in a file.
SurveyLike: TypeAlias = "Iterable[LightCurveLike] | Table | DataFrame | FilePath"


def batch_peaks(
    light_curves: SurveyLike,
    *,
    id_column: str | int | None = None,
    output_dir: FilePath | None = None,
    output_format: str | None = None,
    executor: "Executor | Client | None" = None,
    jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> QTable | list[Path]:
    """The significant lines of many light curves, in one table.

    Parameters
    ----------
    light_curves : iterable, table or path
        Each item is ``(t, y)``, ``(t, y, dy)``, a table (Astropy, lightkurve or
        pandas) or a path. Tables and files are read by the rules of
        `read_light_curve`, and files are opened by the workers. Only a few items
        for each worker are held at a time, so this may be a long generator.
        Or else a long table of many objects, in memory or in a CSV, FITS or Parquet
        file, or a folder of files. See :doc:`/surveys`.
    id_column : str or int, optional
        The column of a long table that names the objects. With it, ``light_curves``
        may also list files and folders of long tables. For one table or folder, a
        usual name such as ``object_id`` or ``source_id`` is recognised.
    output_dir : path, optional
        A folder to write the rows to as they come, so that none stays in memory. If it
        holds an unfinished run with the same input and options, that run resumes.
    output_format : {"parquet", "ecsv"}, optional
        For ``output_dir``. The default is Parquet if pyarrow is installed.
    executor : `concurrent.futures.Executor` or ``distributed.Client``, optional
        Where to run. By default, on local processes, which need no
        ``if __name__ == "__main__"`` guard and are replaced if they die.
    jobs : int, optional
        How many workers to keep busy; 1 runs in this process. The default is one for
        each thread of a Dask ``Client``, or else for each :ref:`available core
        <cores>`. Give it with any other executor that is larger than this machine.
    progress : bool, optional
        Whether to draw a progress bar. By default, on a terminal or in a notebook.
    **options
        - ``minimum_frequency``, ``maximum_frequency``, ``max_peaks`` and
          ``threshold``, as for `ToeplitzPeriodogram.peaks`. A bare frequency is per
          time unit. The default range is that of ``peaks``. A minimum above it makes
          the default maximum 50 a day.
        - ``time_unit``, for times that have none. The default is days.
        - ``value_unit``, for values that have none.
        - ``time``, ``value``, ``error``, ``band``, ``groups`` and ``quality``, which
          choose from tables and files as in `read_light_curve`.
        - ``known``, ``regressors`` and ``exposure``, as for `ToeplitzPeriodogram`.
          Regressors are the names of columns. An exposure is one duration, or the name
          of a column, which is in seconds if it states no unit.

    Returns
    -------
    `~astropy.table.QTable` or list of `~pathlib.Path`
        A row for each peak, in the order of the input and then strongest first. A
        light curve with no peaks, or with an error, has one row with an empty
        ``name`` and NaN. Beside the columns of `ToeplitzPeriodogram.peaks` are:

        - ``index``: the light curve's place in the input, from 0.
        - ``id``, for long tables. Objects are in the order of their first rows.
        - ``file`` and ``band``, if any light curve has one.
        - ``n_samples`` and ``maximum_frequency``: what was searched.
        - ``error``: why the light curve failed, or empty.

        Units are converted to those of the first light curve. If the amplitudes
        cannot be, they are bare numbers, and ``amplitude_unit`` names each row's.

        With ``output_dir``, the result is the list of the files that hold the rows.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy_nufft import batch_peaks
    >>> rng = np.random.default_rng(1)
    >>> t = rng.uniform(0, 300, 80)
    >>> y = np.sin(2 * np.pi * 1.8 * t) + rng.normal(0, 0.1, 80)
    >>> table = batch_peaks([(t, y), (t[:2], y[:2])], jobs=1)
    >>> table["frequency"].value.round(2)
    array([1.8, nan])
    >>> print(table["error"][1])
    t has too few distinct times: a periodogram needs 3.
    """
    request = Request.of(options, "peaks")
    storage = id_column, output_dir, output_format
    return _batch(light_curves, request, *storage, executor, jobs, progress)


def batch_periods(
    light_curves: SurveyLike,
    *,
    id_column: str | int | None = None,
    output_dir: FilePath | None = None,
    output_format: str | None = None,
    executor: "Executor | Client | None" = None,
    jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> QTable | list[Path]:
    """The periods of many light curves, in one table.

    Parameters
    ----------
    light_curves, id_column, output_dir, output_format, executor, jobs, progress
        As for `batch_peaks`.
    **options
        As for `batch_peaks`, with ``max_periods`` in place of ``max_peaks``, and the
        default range of `ToeplitzPeriodogram.periods`. All the bands of a table or a
        file are used together, as by `ToeplitzPeriodogramMultiband`, unless ``band``
        names one. With ``known``, ``regressors`` or ``exposure``, the default is one
        band.

    Returns
    -------
    `~astropy.table.QTable` or list of `~pathlib.Path`
        As from `batch_peaks`, with the columns of `ToeplitzPeriodogram.periods`. A
        light curve with no period, or with an error, has one row of NaN, but for its
        ``mean``, ``variability`` and ``timescale``. ``epoch`` is
        a `~astropy.time.Time` if all the times are, on one scale. Otherwise it is a
        Quantity, which holds a Julian date for each light curve that has dates.

    Examples
    --------
    A simulated binary with two unequal eclipses:

    >>> import astropy.units as u
    >>> import numpy as np
    >>> from astropy_nufft import batch_periods
    >>> rng = np.random.default_rng(1)
    >>> t = rng.uniform(0, 300, 200)
    >>> angle = np.pi * t / 1.7
    >>> y = 0.6 * np.cos(angle) ** 100 + 0.4 * np.sin(angle) ** 100
    >>> y = (12 + y + rng.normal(0, 0.02, 200)) * u.mag
    >>> batch_periods([(t, y)], maximum_frequency=5, jobs=1)["period"].round(3)
    <Quantity [1.7] d>
    """
    request = Request.of(options, "periods")
    storage = id_column, output_dir, output_format
    return _batch(light_curves, request, *storage, executor, jobs, progress)


def batch_search(
    light_curves: SurveyLike,
    method: str,
    *,
    id_column: str | int | None = None,
    output_dir: FilePath | None = None,
    output_format: str | None = None,
    executor: "Executor | Client | None" = None,
    jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> QTable | list[Path]:
    """Any of a periodogram's tables for many light curves, stacked into one.

    Parameters
    ----------
    light_curves, id_column, output_dir, output_format, executor, jobs, progress
        As for `batch_peaks`.
    method : str
        ``"peaks"``, ``"periods"``, ``"orbits"``, ``"eclipses"``, ``"minima"``,
        ``"maxima"``, ``"predict_minima"``, ``"predict_maxima"``, ``"track"`` or
        ``"oscillations"``.
    **options
        As for `batch_periods`, and the method's own: ``frequency``, ``epoch``,
        ``start``, ``stop``, ``segment`` and ``step``. A bare time is a Julian date.

    Returns
    -------
    `~astropy.table.QTable` or list of `~pathlib.Path`
        As from `batch_periods`, with the method's columns.

    Examples
    --------
    The velocities of a simulated star with one planet:

    >>> import numpy as np
    >>> from astropy_nufft import batch_search
    >>> rng = np.random.default_rng(1)
    >>> t = rng.uniform(0, 300, 80)
    >>> y = 30 * np.sin(2 * np.pi * t / 17) + rng.normal(size=80)
    >>> batch_search([(t, y)], "orbits", value_unit="m/s", jobs=1)["semi_amplitude"].round()
    <Quantity [30.] m / s>
    """  # noqa: E501
    request = Request.of(options, method)
    storage = id_column, output_dir, output_format
    return _batch(light_curves, request, *storage, executor, jobs, progress)


def _batch(
    light_curves: Any,
    request: Request,
    id_column: str | int | None,
    output_dir: FilePath | None,
    output_format: str | None,
    executor: "Executor | Client | None",
    jobs: int | None,
    progress: bool | None,
) -> Any:
    jobs = None if jobs is None else count(jobs, "jobs")
    check_executor(executor)
    if output_dir is None and output_format is not None:
        raise ValueError(
            "output_format is for a folder of results. Give output_dir too."
        )
    results = (
        None if output_dir is None else Results(output_dir, output_format, request)
    )
    warned = _Warnings()
    columns = id_column, request.groups
    with open_survey(light_curves, *columns, executor, jobs, progress) as survey:
        stack = Stack(request.search, survey.id_type)

        def receive(outcome: Outcome) -> None:
            if results is None:
                stack.add(outcome)
            warned.add(outcome, (len(stack) if results is None else results.count) - 1)

        run(survey, request, executor, jobs, progress, results, receive)
    if summary := warned.summary():
        warnings.warn(summary, AstropyUserWarning, stacklevel=3)
    return stack.table() if results is None else results.parts


class _Warnings:
    """The workers' warnings as one, since a survey may raise millions."""

    _MOST = 5

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._counts: Counter[str | None] = Counter()

    def add(self, outcome: Outcome, index: int) -> None:
        name = f"Light curve {index}" if outcome.id is None else f"Object {outcome.id}"
        for text in outcome.warnings:
            if len(self._first) < self._MOST:
                self._first.setdefault(text, name)
            self._counts[text if text in self._first else None] += 1

    def summary(self) -> str:
        lines = []
        for text, name in self._first.items():
            more = self._counts[text] - 1
            lines.append(f"{name}{f' and {more} more' if more else ''}: {text}")
        if others := self._counts[None]:
            lines.append(f"There were {others} other warnings.")
        return "\n".join(lines)
