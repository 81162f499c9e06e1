"""The measured properties of fitted lines."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from .fit import Lines
from .joint import Problem
from .precision import HELD

#: Combinations are sought among this many of the strongest independent lines.
_PARENTS = 5
#: The highest order of a harmonic, and of a combination of two lines.
_HARMONIC_ORDER, _COMBINATION_ORDER = 20, 6


class Measures(NamedTuple):
    """One entry a line, in the data's scale. Phases refer to the first sample."""

    frequency: Array
    frequency_error: Array
    amplitude: Array
    amplitude_error: Array
    phase: Array
    phase_error: Array
    snr: Array
    false_alarm: Array
    #: The competing frequency, or NaN.
    alias: Array
    probability: Array


def measure(lines: Lines, highest: float | None) -> Measures:
    """Aliases are sought up to ``highest``, or else to any cadence's Nyquist limit."""
    model, prices, scale = lines.model, lines.search.prices, lines.units.scale
    if not len(model):
        return Measures(*[np.zeros(0)] * len(Measures._fields))
    problem = model.problem
    is_approximate = problem.covariance.is_red or problem.noise.degree
    if is_approximate and 3 * len(model) * model.rest.size <= HELD:
        exact = Problem(problem.noise, problem.reach, None)
        model = exact.model(model.frequency, model.amplitude)
    noise = model.noise * lines.continuum.level(model.frequency)[0]
    size, angle = np.abs(model.amplitude), np.angle(model.amplitude)
    cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros(len(model))

    def error(*gradient: Array) -> Array:
        """By the coefficients of the cosine, sine and derivative columns."""
        g = np.array(gradient).T
        return np.sqrt(noise * np.abs(np.einsum("ki,kij,kj->k", g, model.blocks, g)))

    # The first sample is half a span, or pi radians a cycle, before time zero.
    phase = np.angle(
        model.amplitude * np.exp(-1j * np.pi * model.frequency / (1 + 1e-9))
    )
    top = prices.cadence if highest is None else highest * lines.span
    probability, rival = lines.rivals.odds(model.frequency, top)
    floor = noise / problem.noise.response(model.frequency)
    return Measures(
        frequency=lines.frequency,
        frequency_error=error(zero, zero, 1 / size) / lines.span,
        amplitude=size * scale,
        amplitude_error=error(cos, -sin, zero) * scale,
        phase=phase,
        phase_error=error(-sin, -cos, zero - np.pi) / size,
        # Over the mean amplitude of the noise's periodogram (Breger et al. 1993).
        snr=size / np.sqrt(np.pi * floor),
        false_alarm=prices.false_alarm(lines.significance, model.frequency),
        alias=rival / lines.span,
        probability=probability,
    )


def relations(frequency: Array, error: Array, span: float) -> list[str]:
    """Name lines, given strongest first, as sums of stronger independent ones."""
    names: list[str] = []
    parents: list[int] = []
    multiples: list[dict[int, int]] = []
    for index, (f, sigma) in enumerate(zip(frequency, error)):
        best, name = np.inf, ""
        for terms in multiples:
            order = sum(map(abs, terms.values()))
            miss = abs(f - sum(n * frequency[i] for i, n in terms.items()))
            spread = np.hypot.reduce([sigma, *(n * error[i] for i, n in terms.items())])
            # Real stars drift, so formal errors alone would be too strict.
            tolerance = min(max(4 * spread, 0.05 / span), 0.5 / span)
            if miss < tolerance and order + miss / tolerance < best:
                best, name = order + miss / tolerance, _name(terms)
        names.append(name)
        if not name and len(parents) < _PARENTS and f * span > 3:
            multiples += _multiples(index, parents)
            parents.append(index)
    return names


def _multiples(new: int, parents: list[int]) -> list[dict[int, int]]:
    found = [{new: n} for n in range(2, _HARMONIC_ORDER + 1)]
    for old in parents:
        # High orders of minor lines would match by chance.
        most = _COMBINATION_ORDER if len(parents) == 1 else 3
        extra = 4 if len(parents) == 1 else 0
        found += [
            {old: m, new: n}
            for n in range(-most, most + 1)
            for m in range(-most, most + extra + 1)
            if m
            and n
            and max(m, n) > 0
            and abs(m) + abs(n) <= most + extra * (abs(n) < 3)
        ]
    return found


def _name(terms: dict[int, int]) -> str:
    parts = [
        f"{'+' if n > 0 else '-'}{abs(n) if abs(n) > 1 else ''}f{i + 1}"
        for i, n in sorted(terms.items(), key=lambda term: (term[1] < 0, term[0]))
    ]
    return "".join(parts).removeprefix("+")
