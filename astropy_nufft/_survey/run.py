"""A survey's search from start to end, for the functions and for the command."""

import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

from astropy.utils.exceptions import AstropyUserWarning

from .._base.progress import watching
from .curve import Outcome
from .inputs import Survey
from .progress import progress_bar
from .request import Request
from .results import Results
from .schedule import outcomes


def run(
    survey: Survey,
    request: Request,
    executor: Any,
    jobs: int | None,
    progress: bool | None,
    results: Results | None,
    receive: Callable[[Outcome], None],
) -> None:
    """Pass each outcome to the folder ``results``, if any, and then to ``receive``."""
    for doubt in survey.doubts:
        # At the line that called batch_peaks, and before the long wait.
        warnings.warn(doubt, AstropyUserWarning, stacklevel=4)
    with ExitStack() as stack:
        todo, done = survey.light_curves, 0
        if results is not None:
            todo = stack.enter_context(results.running(survey))
            done = results.resumed
        left = survey.size - done
        with (
            watching(is_quiet=True),
            progress_bar(survey.size, progress, done=done) as bar,
            closing(outcomes(todo, request, executor, jobs, bar.update, left)) as found,
        ):
            for outcome in found:
                if results is not None:
                    results.add(outcome)
                receive(outcome)
