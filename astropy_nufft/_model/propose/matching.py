"""The best curves at trial frequencies, matched at every phase in closed form."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._base.typing import TINY, Array
from ..._kernels.periodic import harmonic_rows
from ..._kernels.screening import MOST, best_phases
from ..components.expansion import law_basis
from ..components.model import SAME
from ..components.steady import AMPLITUDE
from ..curves import CYCLE, Curve, Kind, Population
from ..prior import FAINTEST
from .ladder import Rung
from .mirrors import mirror_doubt

#: The harmonics and the phases at which curves are matched.
_HARMONICS, _PHASES = 10, 64
#: So many frequencies are matched at a time, so that they stay in the cache.
_BLOCK = 64
#: The most values in the rows that are held at a time.
_HELD = 2**21
#: The forms of the orbits that are tried: the length and the angle of the vector of
#: eccentricity. Those at the opposite angle are the same curves upside down.
_ORBITS = np.outer(
    [0.05, 0.15, 0.4, 0.9, 1.6], np.exp(0.25j * np.pi * np.arange(4))
).ravel()
#: The curves at each frequency that are matched again with harmonics beside them.
_SHORTLIST = 4
#: A curve's squared norm is at least this share of its whole. That is the prior which
#: keeps it from hiding in the gaps.
_UNSEEN = 0.003
#: In a trial, a star departs from a curve by at most this share of its variance.
_DEPARTURE = 0.05
_UPPER = np.triu_indices(2 * _HARMONICS)


class Trial(NamedTuple):
    #: About the log-evidence for the signal times its prior, and the share of the
    #: variance that it explains.
    score: float
    share: float
    curve: Curve
    #: Its frequency, zero, amplitude and form.
    first: list[float]

    @property
    def frequency(self) -> float:
        return self.first[0]

    def is_like(self, other: "Trial") -> bool:
        """Whether both would lead to much the same fit."""
        is_near = abs(self.frequency - other.frequency) < SAME
        is_near &= self.first[AMPLITUDE] * other.first[AMPLITUDE] > 0
        return is_near and self.curve.kind is other.curve.kind


class _Bank(NamedTuple):
    """Each entry is a curve with one form."""

    curves: list[Curve]
    forms: list[Array]
    population: Population
    #: The mean square order of each entry's harmonics.
    sharpness: Array
    #: The variances of the harmonics beside each, over its squared amplitude.
    variances: Array
    #: Each entry's cosines and sines at each phase.
    series: Array
    #: `series` in single precision, with a column for each entry and phase.
    rough: Array
    #: The products of each pair of rows of `rough`.
    squares: Array


@lru_cache(maxsize=8)
def _bank(curves: tuple[Curve, ...]) -> _Bank:
    entries = [(one, np.zeros(0)) for one in curves if not one.form.mean.size]
    entries += [
        (one, np.array([z.real, z.imag]))
        for one in curves
        for z in _ORBITS
        if one.kind is Kind.ORBIT
    ]
    order, phase = np.arange(1, _HARMONICS + 1), CYCLE
    cycles = [curve(phase, form)[0] for curve, form in entries]
    series = np.fft.rfft(cycles)[:, order].conj() * (2 / phase.size)
    # Products of mere rounding would underflow in single precision, which is slow.
    series = series.round(8)
    turns = np.exp(2j * np.pi * np.outer(np.arange(_PHASES) / _PHASES, order))
    rows = np.ascontiguousarray(series[:, None] * turns).view(float)
    squares = (
        rows[..., _UPPER[0]] * rows[..., _UPPER[1]] * (1 + (_UPPER[0] < _UPPER[1]))
    )
    variances = np.zeros((len(entries), 2 * _HARMONICS))
    for row, (curve, _) in zip(variances, entries):
        if curve.law is not None:
            pairs = np.exp(law_basis(_HARMONICS) @ curve.law[0]).reshape(-1, 2)
            row[:] = pairs.mean(axis=1).repeat(2)
    # The best phase lies between those that are tried.
    variances[:, :2] += (2 * np.pi / _PHASES) ** 2 / 12
    power = np.abs(series) ** 2
    return _Bank(
        [curve for curve, _ in entries],
        [form for _, form in entries],
        Population(*np.transpose([curve.population for curve, _ in entries])),
        power @ order**2 / power.sum(axis=1),
        variances,
        rows,
        *(
            np.vstack(list(one)).T.astype(np.float32, order="C")
            for one in (rows, squares)
        ),
    )


def _normal_equations(rung: Rung, frequency: Array) -> tuple[Array, Array]:
    """The harmonics' products with each other and the values, at each frequency."""
    times, size = rung.setting.times, 2 * _HARMONICS
    gram, side = (
        np.empty((frequency.size, size, size)),
        np.empty((frequency.size, size)),
    )
    step, order = max(_HELD // (size * times.size), 1), np.arange(_HARMONICS) + 1
    for start in range(0, frequency.size, step):
        part = slice(start, start + step)
        rows = harmonic_rows(np.outer(frequency[part], times).ravel(), _HARMONICS)
        rows = rows.reshape(_HARMONICS, 2, -1, times.size)
        rung.setting.sampling.expose(
            rows.swapaxes(0, 1), np.outer(order, frequency[part])
        )
        rows = rung.factor.whiten(rows.reshape(-1, times.size))
        shared = (rows @ rung.basis.T).reshape(size, -1, len(rung.basis)).swapaxes(0, 1)
        rows = rows.reshape(size, -1, times.size).swapaxes(0, 1)
        gram[part] = rows @ rows.swapaxes(1, 2) - shared @ shared.swapaxes(1, 2)
        side[part] = rows @ rung.values
    return gram, side


def log_occam(square: Array, sharpness: Array | float) -> Array:
    """Occam's factor for a frequency, a phase and a log amplitude, given a signal's
    chi-square and the mean square order of its harmonics.
    """
    return 0.3 - np.log1p(sharpness * square) - np.log(FAINTEST**2 + square) / 2


def log_evidence(share: Any, freedom: float, sharpness: Array | float) -> Any:
    """The log-evidence for a curve that explains this share of the variance."""
    chi_square = freedom * share / (1 - share)
    return log_occam(chi_square, sharpness) - freedom / 2 * np.log1p(-share)


class _Matches(NamedTuple):
    """Each has a frequency's place, an entry of the bank, and the place of a phase."""

    at: Array
    entry: Array
    zero: Array
    amplitude: Array
    log_prior: Array


def _shortlist(
    rung: Rung, bank: _Bank, frequency: Array, gram: Array, side: Array, count: int
) -> _Matches:
    """The best few curves alone, either way up, at the best ``count`` frequencies."""
    prior, freedom, total = rung.setting.prior, rung.freedom, rung.misfit
    scale = np.abs(gram).max(axis=(1, 2))[:, None] + TINY
    upper = (gram[:, *_UPPER] / scale).astype(np.float32)
    unit = (side / np.sqrt(scale * total)).astype(np.float32)
    shape = frequency.size, len(bank.curves)
    found = []
    for part in (slice(at, at + _BLOCK) for at in range(0, frequency.size, _BLOCK)):
        along = (unit[part] @ bank.rough).reshape(-1, _PHASES)
        found.append(np.empty((3, 2, len(along))))
        norm = (upper[part] @ bank.squares).reshape(along.shape)
        best_phases(along, norm, _UNSEEN, found[-1])
    zero, along, norm = np.concatenate(found, axis=2).reshape(3, 2, *shape)
    zero = zero.astype(int)
    size = along * np.sqrt(total / (norm * scale))
    log_prior = prior.log_frequency(bank.population, frequency[:, None])
    log_prior = log_prior + prior.log_amplitude(bank.population, size)
    log_prior += prior.log_rank(bank.population, size, rung.is_first)
    # No star follows its template exactly, so a close match counts for no more.
    departure = np.minimum(bank.variances.sum(axis=1) / 2, _DEPARTURE)
    share = np.minimum(along**2, MOST) * (1 - departure)
    scores = log_prior + log_evidence(share, freedom, bank.sharpness)
    scores = scores.swapaxes(0, 1).reshape(frequency.size, -1)
    at = np.argsort(-scores.max(axis=1), kind="stable")[:count]
    best = np.argsort(-scores[at])[:, :_SHORTLIST]
    (sign, entry), at = np.divmod(best.ravel(), shape[1]), at.repeat(best.shape[1])
    return _Matches(at, entry, *(a[sign, at, entry] for a in (zero, size, log_prior)))


def _with_harmonics(
    rung: Rung, bank: _Bank, matches: _Matches, gram: Array, side: Array
) -> tuple[Array, Array]:
    """The log-evidence of each match with the harmonics that are fitted beside it, and
    the share of the variance that they leave.
    """
    size, variances = matches.amplitude, bank.variances[matches.entry]
    series = bank.series[matches.entry, matches.zero] * size[:, None]
    seen = np.einsum("nij,nj->ni", gram, series)
    square, least = (series * seen).sum(axis=1), (1 - MOST) ** 2 * rung.misfit
    alone = rung.misfit - 2 * (series * side).sum(axis=1) + square
    misfit = np.maximum(alone, least)
    # The harmonics' prior depends on the noise, which depends on what they take.
    for _ in range(2):
        root = np.sqrt(variances * (size**2 * rung.freedom / misfit)[:, None])
        normal = gram * root[:, None] * root[..., None] + np.eye(side.shape[1])
        rest = (side - seen) * root
        taken = (rest * np.linalg.solve(normal, rest[..., None])[..., 0]).sum(axis=1)
        misfit = np.maximum(alone - taken, least)
    left, chi_square = misfit / rung.misfit, rung.freedom * square / misfit
    scores = -(rung.freedom * np.log(left) + np.linalg.slogdet(normal)[1]) / 2
    scores += log_occam(chi_square, bank.sharpness[matches.entry])
    # The harmonics take up a part of any change in the phase or the amplitude.
    return scores + np.log1p(chi_square * variances[:, 0]), left


def matched(rung: Rung, frequency: Array, count: int) -> list[Trial]:
    """The best few curves, but for eclipses, at the best ``count`` of some frequencies.

    They come best first.
    """
    if not frequency.size:
        return []
    bank, (gram, side) = (
        _bank(tuple(rung.setting.prior.curves)),
        _normal_equations(rung, frequency),
    )
    matches = _shortlist(rung, bank, frequency, gram, side, count)
    scores, left = _with_harmonics(
        rung, bank, matches, gram[matches.at], side[matches.at]
    )
    scores += matches.log_prior
    leading = np.array([curve.leading for curve in bank.curves])[matches.entry]
    scores -= mirror_doubt(
        rung.fit, leading * frequency[matches.at], rung.freedom * (1 / left - 1)
    )
    trials = []
    for i in np.argsort(-scores, kind="stable"):
        curve, form = bank.curves[matches.entry[i]], bank.forms[matches.entry[i]]
        zero, amplitude = matches.zero[i] / _PHASES, matches.amplitude[i]
        if amplitude < 0 and not curve.population.catalogued:
            zero, amplitude, form = zero + 0.5, -amplitude, -form
        first = [frequency[matches.at[i]], zero, amplitude, *form]
        trials.append(Trial(scores[i], 1 - left[i], curve, first))
    return trials
