"""Timing, peak memory, and the table that both go into."""

import ctypes
import gc
import math
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

#: Seconds of repeats for one contender. The fastest call counts.
BUDGET = 1.5


class Result(NamedTuple):
    seconds: float
    #: Growth of resident memory in the first call; NaN except on Linux.
    peak_bytes: float
    value: object


def _resident(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def _reset_peak():
    """Hand freed memory back, and restart the kernel's high-water mark."""
    gc.collect()
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        return _resident("VmRSS")
    return None


def measure(call, budget=BUDGET):
    before, times = _reset_peak(), []
    # A first call pays for FFT plans and fresh pages, so all but the longest get more.
    while sum(times) <= budget or (len(times) < 3 and sum(times) < 8 * budget):
        start = time.perf_counter()
        value = call()
        times.append(time.perf_counter() - start)
        if len(times) == 1:
            peak = math.nan if before is None else _resident("VmHWM") - before
    return Result(min(times), peak, value)


class Report:
    """Prints rows as they come, and keeps them for the figures."""

    def __init__(self):
        self.rows, self.section = [], ""

    def heading(self, section, text):
        self.section = section
        print(f"\n{section}: {text}")

    def add(self, case, method, result, error=None, note=""):
        """Ours comes first in each case, and the ratios refer to it."""
        if not self.rows or self.rows[-1][0] != self.section:
            print(f"{'':58}{'time':>10}{'/ ours':>9}{'error':>9}{'memory':>10}")
        row = (self.section, case, method, result.seconds, error)
        self.rows.append(row)
        first = next(other for other in self.rows if other[:2] == row[:2])
        seconds = result.seconds
        time_text = f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"
        memory = result.peak_bytes / 1e6
        print(
            f"{case if first is row else '':34}{method:24}{time_text:>10}"
            f"{seconds / first[3]:9.2f}{'' if error is None else f'{error:.0e}':>9}"
            f"{'' if math.isnan(memory) else f'{memory:.0f} MB':>10}  {note}".rstrip(),
            flush=True,
        )
