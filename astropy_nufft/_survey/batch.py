"""The peaks or the periods of a whole survey."""

import operator
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import TYPE_CHECKING, Any, TypeAlias

from astropy.table import QTable, Table
from astropy.utils.exceptions import AstropyUserWarning

from .._interface.types import FilePath, Times
from .._records.choices import count
from .curve import file_of
from .progress import progress_bar
from .request import Request
from .schedule import outcomes
from .table import Stack

if TYPE_CHECKING:
    from distributed import Client
    from pandas import DataFrame

#: Times, values and perhaps errors; a table; or a file.
LightCurveLike: TypeAlias = "Sequence[Times] | Table | DataFrame | FilePath"


def batch_peaks(
    light_curves: Iterable[LightCurveLike],
    *,
    executor: "Executor | Client | None" = None,
    jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> QTable:
    """The significant lines of many light curves, in one table.

    Parameters
    ----------
    light_curves : iterable
        Each item is ``(t, y)``, ``(t, y, dy)``, a table (Astropy, lightkurve or
        pandas) or a path. Tables and files are read by the rules of
        `read_light_curve`, and files are opened by the workers. Only a few items
        for each worker are held at a time, so this may be a long generator.
    executor : `concurrent.futures.Executor` or ``distributed.Client``, optional
        Where to run. By default, on local processes, which need no
        ``if __name__ == "__main__"`` guard and are replaced if they die.
    jobs : int, optional
        How many workers to keep busy; 1 runs in this process. The default is one for
        each thread of a Dask ``Client``, or else for each local core. Give it with
        any other executor that is larger than this machine.
    progress : bool, optional
        Whether to draw a progress bar. By default, on a terminal or in a notebook.
    **options
        - ``minimum_frequency``, ``maximum_frequency``, ``max_peaks`` and
          ``threshold``, as for `ToeplitzPeriodogram.peaks`. A bare frequency is per
          time unit. The default range is that of ``peaks``. A minimum above it makes
          the default maximum 50 a day.
        - ``time_unit``, for times that have none. The default is days.
        - ``time``, ``value``, ``error``, ``band`` and ``groups``, which choose from
          tables and files as in `read_light_curve`.
        - ``known``, ``regressors`` and ``exposure``, as for `ToeplitzPeriodogram`.
          Regressors are the names of columns. An exposure is one duration, or the name
          of a column, which is in seconds if it states no unit.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each peak, in the order of the input and then strongest first. A
        light curve with no peaks, or with an error, has one row with an empty
        ``name`` and NaN. Beside the columns of `ToeplitzPeriodogram.peaks` are:

        - ``index``: the light curve's place in the input, from 0.
        - ``file`` and ``band``, if any light curve has one.
        - ``n_samples`` and ``maximum_frequency``: what was searched.
        - ``error``: why the light curve failed, or empty.

        Units are converted to those of the first light curve. If the amplitudes
        cannot be, they are bare numbers, and ``amplitude_unit`` names each row's.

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
    return _batch(light_curves, Request.of(options, False), executor, jobs, progress)


def batch_periods(
    light_curves: Iterable[LightCurveLike],
    *,
    executor: "Executor | Client | None" = None,
    jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> QTable:
    """The periods of many light curves, in one table.

    Parameters
    ----------
    light_curves, executor, jobs, progress
        As for `batch_peaks`.
    **options
        As for `batch_peaks`, with ``max_periods`` in place of ``max_peaks``, and the
        default range of `ToeplitzPeriodogram.periods`. All the bands of a table or a
        file are used together, as by `ToeplitzPeriodogramMultiband`, unless ``band``
        names one. With ``known``, ``regressors`` or ``exposure``, the default is one band.

    Returns
    -------
    `~astropy.table.QTable`
        As from `batch_peaks`, with the columns of `ToeplitzPeriodogram.periods`. A
        light curve with no period, or with an error, has one row of NaN. ``epoch`` is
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
    return _batch(light_curves, Request.of(options, True), executor, jobs, progress)


def _batch(
    light_curves: Iterable[LightCurveLike],
    request: Request,
    executor: "Executor | Client | None",
    jobs: int | None,
    progress: bool | None,
) -> QTable:
    jobs = None if jobs is None else count(jobs, "jobs")
    is_one = isinstance(light_curves, Table) or hasattr(light_curves, "itertuples")
    if is_one or file_of(light_curves) is not None or isinstance(light_curves, Mapping):
        raise TypeError(
            "light_curves must be a list or other iterable of light curves, not a "
            f"{type(light_curves).__name__}. Put one in a list, or pass a dict's "
            "values() or a table's groups."
        )
    stack = Stack(request.columns)
    warned: dict[str, list[int]] = {}
    with (
        progress_bar(operator.length_hint(light_curves), progress) as bar,
        closing(outcomes(light_curves, request, executor, jobs, bar.update)) as results,
    ):
        for index, outcome in enumerate(results):
            stack.add(outcome)
            for text in outcome.warnings:
                warned.setdefault(text, []).append(index)
    if warned:
        warnings.warn(_summary(warned), AstropyUserWarning, stacklevel=3)
    return stack.table()


def _summary(warned: dict[str, list[int]], most: int = 5) -> str:
    """The workers' warnings as one, since a survey may raise thousands."""
    lines = [
        f"Light curve {first}{f' and {len(rest)} more' if rest else ''}: {text}"
        for text, (first, *rest) in list(warned.items())[:most]
    ]
    if len(warned) > most:
        lines.append(f"There were {len(warned) - most} other warnings.")
    return "\n".join(lines)
