"""From the command line to a table, and to an exit status."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._base.config import conf
from .._interface.periodogram import star_of
from .._reading.fields import one_line
from .._saving.atomic import atomic_path
from .._survey.curve import Outcome, analyse, describe, pack
from .._survey.progress import progress_bar
from .._survey.request import Request
from .._survey.schedule import outcomes
from .._survey.scope import Settings
from .._survey.table import Stack
from . import example, formats
from .arguments import PROGRAM, parse
from .notes import reading_notes, regressor_notes, summary
from .steering import RESIDUAL_FORMATS, residual_table

#: What a shell reports for a program ended by SIGINT, and by SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        with _warnings_as_notes():
            return _run(*parse(argv))
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        _note(f"{PROGRAM}: interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except (OSError, ValueError, MemoryError) as error:
        _note(f"{PROGRAM}: error: {describe(error)}")
        return 1


def _note(text: str) -> None:
    print(" ".join(one_line(text).split()), file=sys.stderr)


def _discard_output() -> None:
    """Stop Python from failing again when it flushes the streams at exit."""
    for stream in sys.stdout, sys.stderr:
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def _warnings_as_notes() -> Iterator[None]:
    def show(message: Any, *details: Any, **more: Any) -> None:
        _note(f"Warning: {message}")

    with warnings.catch_warnings():
        for category in UserWarning, RuntimeWarning:
            warnings.simplefilter("default", category)
        warnings.showwarning = show
        yield


def _run(args: Namespace, request: Request) -> int:
    fit = None
    if len(args.files) > 1:
        results = _search_many(args, request)
    else:
        outcome, fit = _search_one(args, request)
        results = [outcome]
    if not all(outcome.error for outcome in results):
        _write(args, request, results)
    if args.plot and fit:
        _plot(args, request, results[0], *fit)
    if args.residuals and fit:
        with _writing(args.residuals, args.overwrite) as path:
            kind = RESIDUAL_FORMATS[args.residuals.suffix.lower()]
            residual_table(fit[0]).write(path, format=kind, overwrite=True)
    return int(any(outcome.error for outcome in results))


def _search_one(args: Namespace, request: Request) -> tuple[Outcome, Any]:
    """Search in this process, where the fit stays at hand for a plot."""
    file = None if args.example else args.files[0]
    packed = pack(example.light_curve() if file is None else file)
    settings = Settings(conf.max_size, args.jobs or conf.threads)
    with progress_bar(1, None):
        outcome, fit = analyse(packed, request, settings)
    outcome.file = file
    _report(args, outcome)
    return outcome, fit


def _search_many(args: Namespace, request: Request) -> list[Outcome]:
    results = []
    with (
        progress_bar(len(args.files), None) as bar,
        closing(outcomes(args.files, request, None, args.jobs, bar.update)) as stream,
    ):
        for outcome in stream:
            with bar.external_write_mode(sys.stderr):
                _report(args, outcome)
            results.append(outcome)
    return results


def _prefix(args: Namespace, outcome: Outcome) -> str:
    return f"{outcome.file}: " if len(args.files) > 1 else ""


def _report(args: Namespace, outcome: Outcome) -> None:
    if outcome.error:
        # The reader's errors name their file, and the search's do not.
        name = " ".join(one_line(f"{outcome.file or example.NAME}:").split())
        _note(f"{PROGRAM}: error: {name} {outcome.error.removeprefix(name)}")
        return
    notes = [example.DESCRIPTION] if args.example else reading_notes(outcome)
    notes += regressor_notes(outcome)
    notes += [f"Warning: {text}" for text in outcome.warnings]
    if args.format != "table" or args.output:
        notes.append(summary(outcome))
    for note in notes:
        _note(_prefix(args, outcome) + note)


def _table(request: Request, results: list[Outcome]) -> QTable:
    stack = Stack(request.columns)
    for outcome in results:
        stack.add(outcome)
    table = stack.table()
    if isinstance(epoch := table.columns.get("epoch"), Time):
        table["epoch"] = np.asarray(getattr(epoch.jd, "unmasked", epoch.jd)) << u.day
    wanted = {*request.columns, "amplitude_unit"}
    wanted |= {"file"} if len(results) > 1 else set()
    table.keep_columns([name for name in table.colnames if name in wanted])
    return table[np.isfinite(table["frequency"])]


def _write(args: Namespace, request: Request, results: list[Outcome]) -> None:
    table = _table(request, results)
    if args.format == "json":
        text = formats.as_json(table, results)
    elif args.format == "csv":
        text, units = formats.as_csv(table), formats.units_of(table)
        named = (f"{k} in {v}" for k, v in units.items() if not k.endswith("_error"))
        _note(f"Units: {', '.join(named)}.")
    else:
        text = formats.as_text(table) + "".join(
            one_line(_prefix(args, outcome) + summary(outcome)) + "\n"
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
        _discard_output()
        raise


@contextmanager
def _writing(path: Path, overwrite: bool) -> Iterator[Path]:
    try:
        with atomic_path(path, overwrite) as temporary:
            yield temporary
    except OSError as error:
        # The error's own text would name the temporary file.
        raise OSError(f"cannot write {path}: {error.strerror or error}") from None
    _note(f"Wrote {path}.")


def _plot(
    args: Namespace, request: Request, outcome: Outcome, periodogram: Any, table: QTable
) -> None:
    from .._interface.figures import page
    from .._plotting.page import draw_page

    name = Path(outcome.file).name if outcome.file else example.NAME
    title = one_line(outcome.reading.get("object") or name)
    star = star_of(periodogram)
    low, high = request.limits(star)
    limits = star.limits(low, high)
    if request.periods:
        # The peaks' default range may end below the period's harmonics.
        top = 3 * table["frequency"].value.max(initial=0)
        if high is None and top > star.samples.default_band:
            high = min(top, star.curve.usual_top) * table["frequency"].unit
        table = periodogram.peaks(low, high)
    figure = draw_page(page(star, table, limits, title))
    with _writing(args.plot, args.overwrite) as path:
        figure.savefig(path)
