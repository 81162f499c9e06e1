"""From the command line to a search, and to an exit status."""

import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._base.config import conf
from .._reading.fields import counted, one_line
from .._survey.curve import Outcome, analyse, describe
from .._survey.inputs import Survey, open_files
from .._survey.items import pack
from .._survey.progress import bars_hidden
from .._survey.request import Request
from .._survey.results import Results
from .._survey.run import run
from .._survey.scope import Settings
from . import example
from .arguments import PROGRAM, parse
from .notes import instrument_notes, name_of, reading_notes, regressor_notes, summary
from .output import write_plot, write_residuals, write_table
from .streams import discard_output, note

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
        note(f"{PROGRAM}: interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        discard_output()
        return _PIPE_CLOSED
    except (OSError, ValueError, MemoryError) as error:
        note(f"{PROGRAM}: error: {describe(error)}")
        return 1


@contextmanager
def _warnings_as_notes() -> Iterator[None]:
    def show(message: Any, *details: Any, **more: Any) -> None:
        note(f"Warning: {message}")

    with warnings.catch_warnings():
        for category in UserWarning, RuntimeWarning:
            warnings.simplefilter("default", category)
        warnings.showwarning = show
        yield


def _run(args: Namespace, request: Request) -> int:
    if args.example:
        return _run_one(args, request, None)
    results = None
    if args.output_dir:
        # A folder holds what the functions would give, and no mere candidates.
        request.wants_candidate = False
        results = Results(args.output_dir, args.format, request)
    columns = args.id_column, request.groups
    with open_files(args.files, *columns, None, args.jobs, None) as survey:
        if results is not None:
            return _stream(args, request, survey, results)
        if len(args.files) == 1 and survey.light_curves == args.files:
            return _run_one(args, request, args.files[0])
        if args.plot or args.residuals:
            raise ValueError(
                f"{args.files[0]} holds {survey.size} objects ({survey.id_column}), "
                "but --plot and --residuals are for one; save its rows in a file"
            )
        return _run_many(args, request, survey)


def _run_one(args: Namespace, request: Request, file: str | None) -> int:
    """Search in this process, where the fit stays at hand for a plot."""
    packed = pack(example.light_curve() if file is None else file)
    settings = Settings(conf.max_size, args.jobs or conf.threads)
    outcome, fit = analyse(packed, request, settings)
    outcome.file = file
    _report(args, outcome, "")
    if fit is None:
        return 1
    write_table(args, request, [outcome], None)
    if args.plot:
        write_plot(args, request, outcome, *fit)
    if args.residuals:
        write_residuals(args, fit[0])
    return 0


def _run_many(args: Namespace, request: Request, survey: Survey) -> int:
    found: list[Outcome] = []

    def receive(outcome: Outcome) -> None:
        with bars_hidden():
            _report(args, outcome, f"{name_of(outcome)}: ")
        found.append(outcome)

    _introduce(survey)
    run(survey, request, None, args.jobs, None, None, receive)
    if not all(outcome.error for outcome in found):
        write_table(args, request, found, survey)
    return int(any(outcome.error for outcome in found))


def _stream(args: Namespace, request: Request, survey: Survey, results: Results) -> int:
    """Write a survey's results, and tell only how it is read and what goes wrong."""
    has_told = False

    def receive(outcome: Outcome) -> None:
        nonlocal has_told
        if has_told and not (outcome.error or outcome.warnings):
            return
        with bars_hidden():
            _report(args, outcome, f"{name_of(outcome)}: ", is_brief=has_told)
        has_told = has_told or not outcome.error

    _introduce(survey)
    run(survey, request, None, args.jobs, None, results, receive)
    earlier = f" ({results.resumed} from earlier runs)" if results.resumed else ""
    note(
        f"{results.folder} holds {counted(results.written, 'light curve')}{earlier} in "
        f"{counted(len(results.parts), 'part')}; {results.failed} failed."
    )
    return int(results.failed > 0)


def _introduce(survey: Survey) -> None:
    if survey.id_column is not None:
        note(f"Found {counted(survey.size, 'object')} (id={survey.id_column}).")


def _report(
    args: Namespace, outcome: Outcome, prefix: str, is_brief: bool = False
) -> None:
    if outcome.error:
        # The reader's errors name their file, and the search's do not.
        name = " ".join(one_line(f"{name_of(outcome) or example.NAME}:").split())
        note(f"{PROGRAM}: error: {name} {outcome.error.removeprefix(name)}")
        return
    notes = [f"Warning: {text}" for text in outcome.warnings]
    if not is_brief:
        read = [example.DESCRIPTION] if args.example else reading_notes(outcome)
        notes = [*read, *regressor_notes(outcome), *instrument_notes(outcome), *notes]
        if args.format != "table" or args.output:
            notes.append(summary(outcome, args.search))
    for text in notes:
        note(prefix + text)
