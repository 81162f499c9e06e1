"""The covariance of two series that share damped oscillations, in O(N) time.

The samples of both are merged in order of time. For ``m >= n``, of series ``b`` and
``a``, ``K[m, n] = Re sum_k terms[a, b, k] exp(-pole[k] (t[m] - t[n]))``. Where
`kalman` turns its state at every step, this has too large a state for that. It
splits time into frames, short enough that ``exp(pole t)`` cannot overflow within one,
and turns the state only between them.

Complex numbers are held in blocks of `LANES`: `HALF` real parts, then the imaginary.
A state has the blocks of the first series, then those of the second.
"""

from typing import NamedTuple

import numpy as np

from .._base.typing import Array
from .jit import kernel
from .phase import cos_sin
from .simd import LANES
from .vector import HALF, load, store, total, turn, turn_back, zeros

#: The most that the fastest pole decays within a frame, as a logarithm.
_FRAME = 80.0


class Frames(NamedTuple):
    """What the poles make of the times. ``t`` counts from the start of a frame."""

    #: 0 or 1 for each sample.
    series: Array
    #: The first sample of each frame, and then the number of samples.
    starts: Array
    #: ``conj(exp(-pole t))`` and ``exp(pole t)`` for each sample.
    read: Array
    write: Array
    #: ``exp(-pole t)`` from the start of the frame before, and its conjugate.
    jump: Array
    jump_back: Array


def packed(values: Array) -> Array:
    """Complex numbers along the last axis, in blocks, padded with zeros."""
    *shape, count = values.shape
    out = np.zeros((*shape, -(-count // HALF) * HALF), complex)
    out[..., :count] = values
    out = out.reshape(*shape, -1, HALF)
    return np.concatenate([out.real, out.imag], axis=-1).reshape(*shape, -1)


@kernel
def _starts(t: Array, length: float, elapsed: Array) -> Array:
    starts, count = np.zeros(t.size + 1, np.intp), 0
    for n in range(t.size):
        if t[n] - t[starts[count]] > length:
            count += 1
            starts[count] = n
        elapsed[n] = t[n] - t[starts[count]]
    starts[count + 1] = t.size
    return starts[: count + 2].copy()


@kernel
def _waves(t: Array, turns: Array, decay: Array, read: Array, write: Array) -> None:
    wave = np.empty((2, turns.size))
    for n in range(t.size):
        for k in range(turns.size):
            wave[0, k], wave[1, k] = cos_sin(turns[k] * t[n])
        for block in range(turns.size // HALF):
            for j in range(HALF):
                k, at = block * HALF + j, block * LANES + j
                size, inverse = decay[n, k], 1.0 / decay[n, k]
                read[n, at], read[n, at + HALF] = wave[0, k] * size, wave[1, k] * size
                write[n, at] = wave[0, k] * inverse
                write[n, at + HALF] = wave[1, k] * inverse


def frames(t: Array, series: Array, poles: Array) -> Frames:
    """The recurrences' factors, for ascending times and poles of positive real part."""
    poles = np.concatenate([poles, np.zeros(-poles.size % HALF)])
    elapsed = np.empty(t.size)
    starts = _starts(t, _FRAME / poles.real.max(), elapsed)
    decay = np.multiply.outer(elapsed, -poles.real)
    read, write = np.empty((2, t.size, 2 * poles.size))
    _waves(elapsed, poles.imag / (2 * np.pi), np.exp(decay, out=decay), read, write)
    power = np.multiply.outer(np.diff(t[starts[:-1]], prepend=t[0]), -poles)
    # Smaller factors would lead to denormal numbers, which are slow.
    jump = np.exp(np.maximum(power.real, -2 * _FRAME) + 1j * power.imag)
    return Frames(series, starts, read, write, packed(jump), packed(jump.conj()))


@kernel
def _turn_rows(panels: Array, jump: Array, frame: int) -> None:
    """Turn states that run down the rows of panels, each `LANES` wide."""
    size, blocks = panels.shape[1], jump.shape[1] // LANES
    for panel in range(len(panels)):
        for block in range(2 * blocks):
            for j in range(HALF):
                row, at = panel * size + block * LANES + j, block % blocks * LANES + j
                cosine, sine = jump[frame, at], jump[frame, at + HALF]
                real, imag = load(panels, row), load(panels, row + HALF)
                store(panels, row, real * cosine - imag * sine)
                store(panels, row + HALF, real * sine + imag * cosine)


@kernel
def _turn_across(panels: Array, jump: Array, frame: int) -> None:
    """Turn states that have one block in each panel."""
    size, blocks = panels.shape[1], jump.shape[1] // LANES
    for panel in range(len(panels)):
        factors = load(jump, frame * blocks + panel % blocks)
        for row in range(panel * size, (panel + 1) * size):
            store(panels, row, turn(load(panels, row), factors))


@kernel
def factor(at: Frames, terms: Array, white: Array, gain: Array, root: Array) -> None:
    """The Cholesky factor has the diagonal ``1 / root``, and ``read gain`` below."""
    series, starts, read, write, jump, _ = at
    width, blocks = read.shape[1], read.shape[1] // LANES
    known = np.zeros((2 * blocks, 2 * width, LANES))
    for frame in range(starts.size - 1):
        _turn_rows(known, jump, frame)
        _turn_across(known, jump, frame)
        for n in range(starts[frame], starts[frame + 1]):
            own, left = series[n], zeros()
            for other in range(2):
                for block in range(blocks):
                    panel, explained = other * blocks + block, zeros()
                    first = (2 * panel + own) * width
                    for row in range(width):
                        explained = explained + load(known, first + row) * read[n, row]
                    new = load(terms, 2 * own * blocks + panel)
                    new = turn(new, load(write, n * blocks + block)) - explained
                    store(gain, 2 * n * blocks + panel, new)
                    if other == own:
                        left = left + new * load(read, n * blocks + block)
            root[n] = 1.0 / np.sqrt(white[n] + max(total(left), 0.0))
            for place in range(2 * n * blocks, 2 * (n + 1) * blocks):
                store(gain, place, load(gain, place) * root[n])
            for panel in range(2 * blocks):
                new, first = load(gain, 2 * n * blocks + panel), 2 * panel * width
                for row in range(2 * width):
                    value = load(known, first + row) + new * gain[n, row]
                    store(known, first + row, value)


@kernel
def whiten(at: Frames, gain: Array, root: Array, columns: Array) -> None:
    """Whiten ``columns`` in place. There is a multiple of `LANES` of them."""
    series, starts, read, _, jump, _ = at
    width, groups = read.shape[1], columns.shape[1] // LANES
    state = np.zeros((groups, 2 * width, LANES))
    for frame in range(starts.size - 1):
        _turn_rows(state, jump, frame)
        for n in range(starts[frame], starts[frame + 1]):
            for group in range(groups):
                value = load(columns, n * groups + group)
                first = (2 * group + series[n]) * width
                for row in range(width):
                    value = value - load(state, first + row) * read[n, row]
                value, first = value * root[n], 2 * group * width
                store(columns, n * groups + group, value)
                for row in range(2 * width):
                    new = load(state, first + row) + value * gain[n, row]
                    store(state, first + row, new)


@kernel
def weigh(at: Frames, gain: Array, root: Array, rows: Array, forms: Array) -> None:
    """Replace whitened rows by ``u``, which is ``K^-1`` of the data.

    ``forms`` gets the gradient of the sum of ``u K u / 2`` with respect to the terms.
    """
    series, starts, read, write, _, jump_back = at
    blocks = read.shape[1] // LANES
    for row in range(len(rows)):
        state = np.zeros((2 * blocks, 1, LANES))
        for frame in range(starts.size - 2, -1, -1):
            for n in range(starts[frame + 1] - 1, starts[frame] - 1, -1):
                own, later = series[n], zeros()
                for panel in range(2 * blocks):
                    column = load(gain, 2 * n * blocks + panel)
                    later = later + load(state, panel) * column
                value = (rows[row, n] - total(later)) * root[n]
                rows[row, n] = value
                for other in range(2):
                    for block in range(blocks):
                        panel, here = other * blocks + block, n * blocks + block
                        half = load(read, here) * (value / 2 if other == own else 0.0)
                        middle, place = load(state, panel) + half, 2 * own * blocks
                        form = turn_back(middle, load(write, here)) * value
                        store(forms, place + panel, load(forms, place + panel) + form)
                        store(state, panel, middle + half)
            _turn_across(state, jump_back, frame)


@kernel
def invert(at: Frames, gain: Array, root: Array, diagonal: Array, slope: Array) -> None:
    """The diagonal of ``K^-1``, by Takahashi's recurrence.

    ``slope`` gets the gradient of ``log det K / 2`` with respect to the terms.
    """
    series, starts, read, write, _, jump_back = at
    width, blocks = read.shape[1], read.shape[1] // LANES
    later, cross = np.zeros((2 * blocks, 2 * width, LANES)), np.zeros(2 * width)
    for frame in range(starts.size - 2, -1, -1):
        for n in range(starts[frame + 1] - 1, starts[frame] - 1, -1):
            own, explained = series[n], zeros()
            for panel in range(2 * blocks):
                product, first = zeros(), 2 * panel * width
                for row in range(2 * width):
                    product = product + load(later, first + row) * gain[n, row]
                explained = explained + product * load(gain, 2 * n * blocks + panel)
                store(cross, panel, product * -root[n])
            diagonal[n] = root[n] ** 2 * (1.0 + total(explained))
            for block in range(blocks):
                half = load(read, n * blocks + block) * (diagonal[n] / 2)
                panel = own * blocks + block
                store(cross, panel, load(cross, panel) + half)
            for other in range(2):
                for block in range(blocks):
                    panel, here = other * blocks + block, n * blocks + block
                    shared, place = load(cross, panel), 2 * own * blocks + panel
                    part = turn_back(shared, load(write, here))
                    store(slope, place, load(slope, place) + part)
                    first = (2 * panel + own) * width
                    for row in range(width):
                        value = load(later, first + row) + shared * read[n, row]
                        store(later, first + row, value)
                    if other == own:
                        reading, first = load(read, here), 2 * panel * width
                        for row in range(2 * width):
                            value = load(later, first + row) + reading * cross[row]
                            store(later, first + row, value)
        _turn_rows(later, jump_back, frame)
        _turn_across(later, jump_back, frame)


@kernel
def multiply(at: Frames, terms: Array, vector: Array, out: Array) -> None:
    """Add ``K vector`` to a column of ``out``, for each of many sets of terms.

    ``terms`` has the shape (groups, 2, 2, width, `LANES`), with a set in each lane.
    """
    series, starts, read, write, jump, jump_back = at
    width, blocks, groups = read.shape[1], read.shape[1] // LANES, len(terms)
    seen = np.zeros(2 * width)
    for is_forward in (True, False):
        state = np.zeros((2 * blocks, 1, LANES))
        for step in range(starts.size - 1):
            frame = step if is_forward else starts.size - 2 - step
            if is_forward:
                _turn_across(state, jump, frame)
            for i in range(starts[frame + 1] - starts[frame]):
                n = starts[frame] + i if is_forward else starts[frame + 1] - 1 - i
                own = series[n]
                for other in range(2):
                    value = vector[n] if other == own else 0.0
                    for block in range(blocks):
                        panel, here = other * blocks + block, n * blocks + block
                        old = load(state, panel)
                        if is_forward:
                            new = old + load(write, here) * value
                            store(seen, panel, turn_back(load(read, here), new))
                        else:
                            new = old + load(read, here) * value
                            store(seen, panel, turn_back(old, load(write, here)))
                        store(state, panel, new)
                for group in range(groups):
                    sums = load(out, n * groups + group)
                    for other in range(2):
                        pair = 2 * other + own if is_forward else 2 * own + other
                        first, start = (4 * group + pair) * width, other * width
                        for row in range(width):
                            sums = sums + load(terms, first + row) * seen[start + row]
                    store(out, n * groups + group, sums)
            if not is_forward:
                _turn_across(state, jump_back, frame)
