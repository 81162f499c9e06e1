"""A progress bar on standard error. Astropy's needs to know the total."""

import shutil
import sys
import time
from datetime import timedelta

_BAR_WIDTH = 24
_SECONDS_BETWEEN_DRAWS = 0.2


class Progress:
    """``total`` is 0 if unknown. ``show=None`` draws only on a terminal."""

    def __init__(self, total: int, show: bool | None) -> None:
        if show is None:
            show = sys.stderr is not None and sys.stderr.isatty()
        self._show, self._total = show, total
        self._done = self._width = 0
        self._start = self._drawn = time.monotonic()

    def advance(self) -> None:
        self._done += 1
        is_due = time.monotonic() - self._drawn > _SECONDS_BETWEEN_DRAWS
        if is_due or self._done == self._total:
            self.draw()

    def draw(self) -> None:
        if not self._show:
            return
        self._drawn = time.monotonic()
        done, total, elapsed = self._done, self._total, self._drawn - self._start
        text = f"{done} light curves searched in {timedelta(seconds=round(elapsed))}"
        if done <= total > 0:
            bar = "#" * (_BAR_WIDTH * done // total)
            text = f"[{bar:{_BAR_WIDTH}}] {done}/{total} light curves searched"
            if 0 < done < total:
                text += (
                    f", {timedelta(seconds=round(elapsed * (total / done - 1)))} left"
                )
        # A line that wraps cannot be drawn over.
        text = text[: shutil.get_terminal_size().columns - 1]
        print(f"\r{text:{self._width}}", end="", file=sys.stderr, flush=True)
        self._width = len(text)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0
