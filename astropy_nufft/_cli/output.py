"""What the command writes: the table, the residuals and the plot."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._interface.periodogram import star_of
from .._reading.fields import one_line
from .._saving.atomic import atomic_path
from .._survey.columns import epoch_column
from .._survey.curve import Outcome
from .._survey.inputs import Survey
from .._survey.request import Request
from .._survey.table import Stack
from .._survey.timing import extrema_of, track_of
from . import example, formats
from .notes import name_of, summary
from .steering import RESIDUAL_FORMATS, residual_table
from .streams import discard_output, note


def _table(request: Request, results: list[Outcome], survey: Survey | None) -> QTable:
    stack = Stack(request.search, None if survey is None else survey.id_type)
    for outcome in results:
        stack.add(outcome)
    table = stack.table()
    name = epoch_column(request.search)
    if name and isinstance(epoch := table[name], Time):
        table[name] = np.asarray(getattr(epoch.jd, "unmasked", epoch.jd)) << u.day
    wanted = {*request.columns, *stack.band_columns, "amplitude_unit"}
    if survey is not None:
        wanted.add("file" if survey.id_column is None else "id")
    table.keep_columns([name for name in table.colnames if name in wanted])
    key = next(one for one in ("time", "period", "numax") if one in request.columns)
    return table[np.isfinite(table[key])]


def write_table(
    args: Namespace, request: Request, results: list[Outcome], survey: Survey | None
) -> None:
    table = _table(request, results, survey)
    if args.format == "json":
        text = formats.as_json(table, results, request.search)
    elif args.format == "csv":
        text = formats.as_csv(table)
        for remark in formats.csv_notes(table):
            note(remark)
    else:
        text = formats.as_text(table) + "".join(
            one_line(
                f"{name_of(outcome)}: " * bool(survey)
                + summary(outcome, request.search)
            )
            + "\n"
            for outcome in results
            if not outcome.error
        )
    if args.output:
        with _writing(args.output, args.overwrite) as path:
            path.write_text(text, encoding="utf-8")
        return
    encoding = sys.stdout.encoding or "utf-8"
    try:
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
    except OSError:
        discard_output()
        raise


@contextmanager
def _writing(path: Path, overwrite: bool) -> Iterator[Path]:
    try:
        with atomic_path(path, overwrite) as temporary:
            yield temporary
    except OSError as error:
        # The error's own text would name the temporary file.
        raise OSError(f"cannot write {path}: {error.strerror or error}") from None
    note(f"Wrote {path}.")


def write_residuals(args: Namespace, periodogram: Any) -> None:
    with _writing(args.residuals, args.overwrite) as path:
        kind = RESIDUAL_FORMATS[args.residuals.suffix.lower()]
        residual_table(periodogram).write(path, format=kind, overwrite=True)


def _page(request: Request, periodogram: Any, table: QTable, title: str) -> Any:
    from .._interface.figures import page, showing_peaks
    from .._interface.oscillations import oscillation_plot, oscillator_plot
    from .._interface.peaks import peak_table
    from .._model.prior import FALSE_ALARM
    from .._plotting.page import draw_oscillator, draw_page

    star = star_of(periodogram)
    limits = star.limits(*request.limits(star))
    if request.search == "oscillations":
        return draw_oscillator(oscillation_plot(star, limits), title)
    if request.search in ("peaks", "periods") and (
        plot := oscillator_plot(star, limits)
    ):
        return draw_oscillator(plot, title)
    star = showing_peaks(star, limits, request.most, request.threshold)
    if request.periods:
        table = peak_table(star, limits, None, FALSE_ALARM)[0]
    return draw_page(page(star, table, limits, title, request.search == "orbits"))


def write_plot(
    args: Namespace, request: Request, outcome: Outcome, periodogram: Any, table: QTable
) -> None:
    from .._plotting.page import draw_extrema, draw_track

    name = Path(outcome.file).name if outcome.file else example.NAME
    title = one_line(outcome.reading.get("object") or name)
    if request.is_timing:
        figure = draw_extrema(extrema_of(star_of(periodogram), request)[0], title)
    elif request.search == "track":
        figure = draw_track(track_of(star_of(periodogram), request)[0], title)
    else:
        figure = _page(request, periodogram, table, title)
    with _writing(args.plot, args.overwrite) as path:
        figure.savefig(path)
