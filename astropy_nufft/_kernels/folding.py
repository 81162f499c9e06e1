"""The sum of a binned series' events at every period and phase, by fast folding.

For each whole number of bins, the series is cut into rows of that length. Neighbouring
sets of rows are then joined with every shift between them (Staelin 1969), which gives
all the periods up to the next whole number in ``n log n`` additions.
"""

import numpy as np

from .._base.typing import Array
from .jit import kernel, reordering_kernel

#: The highest gain is sought in blocks of this many.
_BLOCK = 512


@kernel
def _join(old: Array, new: Array, start: int, head: int, tail: int, size: int) -> None:
    """Rows have ``size`` values, two for each bin."""
    count = head + tail
    for shift in range(count):
        first = (2 * shift * (head - 1) + count - 1) // (2 * count - 2)
        second = (2 * shift * (tail - 1) + count - 1) // (2 * count - 2)
        turn = np.uint64(2 * (shift - second) % size)
        a, out = np.uint64((start + first) * size), np.uint64((start + shift) * size)
        b, rest = np.uint64((start + head + second) * size), np.uint64(size) - turn
        for j in range(rest):
            new[out + j] = old[a + j] + old[b + turn + j]
        for j in range(turn):
            new[out + rest + j] = old[a + rest + j] + old[b + j]


@reordering_kernel
def best_folds(
    events: Array, shortest: int, least: float, penalty: float, work: Array, out: Array
) -> None:
    """The best fold for each whole number of bins, from ``shortest`` up.

    ``events`` has a pull and a weight for each bin. A row of ``out`` gets the highest
    square of a sum of pulls over its sum of weights, which must be ``least``; and that
    fold's period and first event, in bins. For a sum below zero, ``penalty`` is taken
    off. ``work`` has two rows, each twice as long as the events.
    """
    bins, cost, zero = events.size // 2, np.float32(penalty), np.float32(0)
    for place in range(len(out)):
        period = shortest + place
        rows, size = -(-bins // period), 2 * period
        old, new, head = work[0], work[1], 1
        for j in range(events.size):
            old[j] = events[j]
        for j in range(events.size, rows * size):
            old[j] = 0
        while head < rows:
            for start in range(0, rows, 2 * head):
                if rows - start > head:
                    _join(old, new, start, head, min(head, rows - start - head), size)
                else:
                    for j in range(start * size, rows * size):
                        new[j] = old[j]
            old, new, head = new, old, 2 * head
        for j in range(np.uint64(rows * period)):
            pull, weight = old[j + j], old[j + j + np.uint64(1)]
            gain = pull * pull / weight - (cost if pull < zero else zero)
            new[j] = gain if weight >= least else zero
        # Floats above zero are in the order of their bits, whose maximum vectorises.
        bits, top, best = new.view(np.int32), np.int32(0), 0
        for start in range(0, rows * period, _BLOCK):
            most = top
            for j in range(
                np.uint64(start), np.uint64(min(start + _BLOCK, rows * period))
            ):
                most = max(most, bits[j])
            if most > top:
                best, top = start, most
        while top and bits[best] != top:
            best += 1
        out[place, 0], out[place, 2] = max(new[best], zero), best % period
        out[place, 1] = period + best // period / max(rows - 1, 1)
