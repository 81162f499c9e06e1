"""What to warn of in a cross-spectrum. Each function gives a text, or an empty one."""

import numpy as np

from ..._base.typing import Array
from ..._kernels.nudft import Nudft
from ..._kernels.phase import TwoDouble
from .climb import Summit
from .pair import Pair

#: The logarithm of the odds against noise that is taken for a line.
_LINE = 7.0
#: The most frequencies searched for a line, for each sample.
_MODES = 50
#: The share of a band's density that may come from the others' wings. A power law of
#: slope -3 gives an octave a third.
_LEAK = 0.7
#: A phase or a density counts as measured if its error, or relative error, is less.
_MEASURED = 0.5


def of_fit(pair: Pair, summit: Summit) -> str:
    freedom = pair.y.size - pair.groups.max() - 1
    if pair.stated.any() and summit.misfit < 0.9 * freedom - 4 * np.sqrt(2 * freedom):
        return (
            "The series scatter less than dy says, so too much noise was taken off: "
            "the densities are too low, and the coherence too high. Correct dy, or "
            "leave it out."
        )
    if not summit.converged:
        return (
            "The fit of the bands did not converge. Take the errors as rough, or give "
            "fewer edges."
        )
    return ""


def of_lines(pair: Pair, residual: Array, highest: float) -> str:
    """The whitened ``residual`` has a flat periodogram, whatever the sampling."""
    for t, values in zip(pair.split(pair.t), pair.split(residual)):
        # Three frequencies to each cycle over the span.
        count = min(int(3.001 * highest), _MODES * t.size) + 1
        transform = Nudft(TwoDouble.of((t - t[0]) / 3), (2 * count + 1,))
        power = np.abs(transform.half_adjoint(values[None])[0]) ** 2 / t.size
        if power.max() > np.log(count) + _LINE:
            return (
                f"There is a narrow line near the frequency "
                f"{power.argmax() / 3 / pair.span:.4g}, which smooth bands cannot "
                "follow. Near it the densities and lags are wrong, though its band has "
                "its phase. Subtract the line, or give it a narrow band of its own."
            )
    return ""


def of_leaks(frequency: Array, leaked: Array, errors: Array) -> str:
    """Warn of well-measured bands that owe much of their power to other bands."""
    is_swamped = ((leaked > _LEAK) & (errors < _MEASURED)).any(axis=0)
    if not is_swamped.any():
        return ""
    listed = ", ".join(f"{one:.3g}" for one in frequency[is_swamped])
    return (
        f"The bands at {listed} are swamped by much stronger neighbours, and may only "
        "repeat them. Give narrower bands where the density changes fast."
    )


def of_wraps(frequency: Array, phase: Array, error: Array) -> str:
    """Whether a measured phase seems to have passed pi since the one before."""
    frequency, phase = frequency[error < _MEASURED], phase[error < _MEASURED]
    before, after = phase[:-1], phase[1:]
    steady = before * frequency[1:] / frequency[:-1]
    is_steady = np.cos(after - steady) > np.cos(after - before)
    has_wrapped = np.abs(after - np.where(is_steady, steady, before)) > np.pi
    if not has_wrapped.any():
        return ""
    first = frequency[1:][has_wrapped][0]
    return (
        f"The phase seems to pass pi below the frequency {first:.3g}, so from there "
        "the lags are off by whole cycles. Subtract the result of time_lag from the "
        "second's times, or negate its values if the series are opposed."
    )
