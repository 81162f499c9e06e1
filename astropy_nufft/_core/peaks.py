"""The measured properties of fitted lines."""

from typing import NamedTuple

import numpy as np

from .._kernels import direct
from .._typing import Array
from .lines.fit import Lines
from .lines.moves import Candidates
from .lines.noise import red_evidence
from .lines.prices import significance
from .lines.scan import BLOCK_WIDTH, WHITE

#: An alias competes while the data favour the line by less than 100 to 1.
_UNDECIDED = np.log(100)
#: Lines can soak up the noise of clumps of samples once they have half as many
#: parameters as there are clumps. More lines than this are not put down to that.
_SOAKING_LINES = 30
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
    #: The share of the local variance that the line explains, as a standard power.
    power: Array
    #: The competing frequency, or NaN.
    alias: Array


def _against_red_noise(lines: Lines, z: Array, lowest: float) -> Array:
    """``z``, measured anew for lines that red noise might explain as well.

    The local floor misses red noise that lines have soaked up: that of a trend, which
    is fitted whatever made it, its aliases, and that of a few clumps of samples.
    """
    model, search, problem = lines.model, lines.search, lines.model.problem
    is_aliased = search.is_confused and search.floor is not WHITE
    is_clumped = search.scanner.clumps <= 6 * len(model)
    can_soak = (is_aliased or is_clumped) and len(model) <= _SOAKING_LINES
    tested = np.flatnonzero(can_soak | (model.frequency < 2 * BLOCK_WIDTH))
    if not (model.frequency[tested] >= lowest * lines.span).any():
        return z
    tested = tested[np.argsort(-np.abs(model.amplitude[tested]), kind="stable")]
    t = problem.t.high[0]

    def evidence(left_out: Array) -> float:
        frequency, amplitude = model.frequency[left_out], model.amplitude[left_out]
        waves = direct.synthesise(frequency, problem.t, amplitude[None])[0]
        return red_evidence(t, problem.centred(model.residual + waves), problem.weights)

    # Lines join the red noise one by one, strongest first.
    plain = np.array([evidence(tested[kept:]) for kept in range(tested.size + 1)])
    price = search.prices(model.frequency, model) + search.precision_prices(model)
    scores = plain - np.cumsum(np.r_[0, price[tested]])
    z, kept = z.copy(), int(np.argmax(scores))
    # Unfitted lines raise the floor too. This test may overrule it, but only just.
    against_white = significance(model, np.ones(len(model)))
    most = np.maximum(z, np.minimum(against_white, search.prices.threshold + 1))
    for place, line in enumerate(tested):
        if place < kept:
            earned = search.prices.threshold + scores[kept] - scores[: place + 1].max()
        else:
            earned = evidence(np.delete(tested, np.r_[:kept, place])) - plain[kept]
        z[line] = np.clip(earned, 0, most[line])
    return z


def measure(
    lines: Lines, n_samples: int, lowest: float, highest: float | None
) -> Measures:
    """Aliases are sought up to ``highest``, or else to any cadence's Nyquist limit."""
    model, search = lines.model, lines.search
    if not len(model):
        return Measures(*[np.zeros(0)] * len(Measures._fields))
    candidates = Candidates(model, np.r_[lines.peaks, search.aliases(model)])
    noise = model.noise * search.floor(model.frequency)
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
    z = _against_red_noise(lines, significance(model, noise / model.noise), lowest)
    gain = candidates.swaps()[0] / (2 * noise[:, None])
    top = search.band.cadence if highest is None else highest * lines.span
    gain[np.outer(model.frequency <= top, candidates.frequency > top)] = -np.inf
    rival = candidates.frequency[gain.argmax(axis=1)] / lines.span
    return Measures(
        frequency=lines.frequency,
        frequency_error=error(zero, zero, 1 / size) / lines.span,
        amplitude=size * lines.scale,
        amplitude_error=error(cos, -sin, zero) * lines.scale,
        phase=phase,
        phase_error=error(-sin, -cos, zero - np.pi) / size,
        # Over the mean amplitude of the noise's periodogram (Breger et al. 1993).
        snr=size / np.sqrt(np.pi * noise),
        power=-np.expm1(-2 * z / max(n_samples - 3, 1)),
        alias=np.where(gain.max(axis=1) > -_UNDECIDED, rival, np.nan),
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
