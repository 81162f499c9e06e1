"""The measured properties of fitted lines."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..series.steering import LEAST_RESPONSE
from .fit import Lines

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
    is_known: Array
    is_steady: Array


def measure(lines: Lines, highest: float | None, is_listing: bool = True) -> Measures:
    """Aliases are sought up to ``highest``, or else to any cadence's Nyquist limit.

    A listing has one entry for an unsteady line. Otherwise entries match the model's.
    """
    model, prices, scale = lines.exact, lines.search.prices, lines.units.scale
    if not len(model):
        return Measures(*[np.zeros(0)] * 10, *[np.zeros(0, bool)] * 2)
    problem = model.problem
    noise = model.noise * lines.continuum.level(model.frequency)[0]
    size, angle = np.abs(model.amplitude) + 1e-300, np.angle(model.amplitude)
    cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros(len(model))

    def error(*gradient: Array) -> Array:
        """By the coefficients of the cosine, sine and derivative columns."""
        g = np.array(gradient).T
        return np.sqrt(noise * np.abs(np.einsum("ki,kij,kj->k", g, model.blocks, g)))

    top = prices.cadence if highest is None else highest * lines.span
    probability, rival = lines.rivals.odds(model.frequency, top)
    floor = noise / problem.noise.response(model.frequency)
    false_alarm = prices.false_alarm(lines.significance, model.frequency)
    frequency_error, known = (
        error(zero, zero, 1 / np.maximum(size, 1e-100)),
        problem.known,
    )
    # A known line is sought only where its prior allows.
    trials = 1 + 4 * known.error
    false_alarm[: model.n_known] = -np.expm1(
        trials
        * np.log1p(-np.exp(-np.maximum(lines.significance[: model.n_known], 1e-9)))
    )
    frequency_error[: model.n_known] *= known.error > 0
    found = Measures(
        frequency=lines.frequency,
        frequency_error=frequency_error / lines.span,
        amplitude=size * scale,
        amplitude_error=error(cos, -sin, zero) * scale,
        phase=_first_phase(model.frequency, model.amplitude),
        phase_error=error(-sin, -cos, zero - np.pi) / size,
        # Over the mean amplitude of the noise's periodogram (Breger et al. 1993).
        snr=size / np.sqrt(np.pi * floor),
        false_alarm=false_alarm,
        alias=rival / lines.span,
        probability=probability,
        is_known=np.arange(len(model)) < model.n_known,
        is_steady=np.ones(len(model), bool),
    )
    return _as_the_stars(lines, _merged(lines, found) if is_listing else found)


def _first_phase(frequency: Array, amplitude: Array) -> Array:
    """The first sample is half a span, or pi radians a cycle, before time zero."""
    return np.angle(amplitude * np.exp(-1j * np.pi * frequency / (1 + 1e-9)))


def _merged(lines: Lines, found: Measures) -> Measures:
    """One entry for each unsteady line, in place of the cluster that describes it."""
    found = Measures(*(column.copy() for column in found))
    keep, scale = np.ones(found.frequency.size, bool), lines.units.scale
    for unsteady in lines.unsteady:
        members, line = lines.members(unsteady), unsteady.line
        row = int(np.argmax(found.amplitude * members))
        keep[members], keep[row] = False, True
        found.snr[row] *= abs(line.amplitude) * scale / found.amplitude[row]
        found.frequency[row], found.amplitude[row] = (
            line.frequency / lines.span,
            abs(line.amplitude) * scale,
        )
        found.phase[row] = _first_phase(
            np.array(line.frequency), np.array(line.amplitude)
        )
        errors = line.errors * [1 / lines.span, scale, 1]
        (
            found.frequency_error[row],
            found.amplitude_error[row],
            found.phase_error[row],
        ) = errors
        found.false_alarm[row], found.is_steady[row] = (
            found.false_alarm[members].min(),
            False,
        )
    return Measures(*(column[keep] for column in found))


def _as_the_stars(lines: Lines, found: Measures) -> Measures:
    """Amplitudes and phases as they were before the exposure averaged them."""
    if not (exposure := lines.model.problem.data.sampling.exposure):
        return found
    frequency, error = found.frequency * lines.span, found.frequency_error * lines.span
    response = exposure.response(frequency)
    doubt = np.abs(
        exposure.exact_response(frequency + error) - exposure.exact_response(frequency)
    )
    # At a null, nothing bounds the amplitude from above.
    doubt = np.where(np.abs(response) <= LEAST_RESPONSE, 1, doubt / np.abs(response))
    amplitude = found.amplitude / np.abs(response)
    return found._replace(
        amplitude=amplitude,
        amplitude_error=np.hypot(found.amplitude_error / response, doubt * amplitude),
        phase=np.angle(np.exp(1j * found.phase) * response),
    )


def relations(frequency: Array, error: Array, span: float) -> list[str]:
    """Name lines, given strongest first, as sums of stronger independent ones."""
    names: list[str] = []
    parents: list[int] = []
    multiples: list[dict[int, int]] = []
    order = centre = variance = np.zeros(0)
    for index, (f, sigma) in enumerate(zip(frequency, error)):
        # Real stars drift, so formal errors alone would be too strict.
        tolerance = np.clip(4 * np.sqrt(sigma**2 + variance), 0.05 / span, 0.5 / span)
        miss, name = np.abs(f - centre) / tolerance, ""
        if (miss < 1).any():
            name = _name(multiples[np.where(miss < 1, order + miss, np.inf).argmin()])
        names.append(name)
        if not name and len(parents) < _PARENTS and f * span > 3:
            multiples += _multiples(index, parents)
            parents.append(index)
            factors = np.array([[t.get(i, 0) for i in parents] for t in multiples])
            order, centre = np.abs(factors).sum(axis=1), factors @ frequency[parents]
            variance = factors**2 @ error[parents] ** 2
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
