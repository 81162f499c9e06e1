"""Fit the prior on curves to catalogued stars, and judge it on stars it has not seen.

    python -m scripts.fit_prior            writes astropy_nufft/_model/catalogue.json
    python -m scripts.fit_prior --judge    prints the table of docs/performance.rst

Both read the real light curves in the folder that ASTROPY_NUFFT_DATA names.
"""

import argparse
import json
import os
import warnings
import zlib
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import t as student

from astropy_nufft._interface.periodogram import star_of
from astropy_nufft._interface.periods import listed
from astropy_nufft._kernels.periodic import harmonic_rows
from astropy_nufft._model import prior
from astropy_nufft._model.components.expansion import law_basis
from astropy_nufft._model.curves import RATIO, WIDTH
from astropy_nufft._model.inputs import request
from astropy_nufft._model.propose.curves import with_trial
from astropy_nufft._model.propose.dips import eclipse_trial
from astropy_nufft._model.propose.frequencies import refined, wave_scores
from astropy_nufft._model.propose.ladder import Rung
from astropy_nufft._model.propose.matching import matched
from astropy_nufft._model.results.odds import rival_probabilities
from astropy_nufft._model.search import search
from astropy_nufft._model.solve.fitting import adapted, fitted
from astropy_nufft._model.solve.start import first_fit
from tests import catalogues

TARGET = Path(prior.__file__).with_name("catalogue.json")
#: The surveys with enough samples of each star to show its curve.
TRAINING = [
    "catalina",
    "algols_ztf",
    "asas",
    "hipparcos",
    "eros1",
    "cepheids_ogle",
    "stripe_82",
]
NOTHING = {"templates": [], "binaries": [], "temperature": 6.0}
#: The templates of pulsators and of binaries that always vary; the kinds of eclipses.
PULSATORS, CONTACTS, BINARIES = 22, 8, 5
TEMPLATES = PULSATORS + CONTACTS
HARMONICS, PHASES = 16, 256
#: The share of all signals in light that have a catalogued curve.
CATALOGUED = 0.6
#: Contact binaries count this many times as much. They are a sixth of these stars, but
#: nearly half of the periodic stars that ZTF found in the sky (Chen et al. 2020).
COMMONER = 3.0
#: The share of contact binaries whose minima are too alike to be told apart.
TWINS = 0.2
#: Catalogues list some of those at half their period, as pulsators. A template that
#: they make keeps this share of its stars.
HALVED = 0.1
#: A catalogue's period is taken for an alias if another scores this much higher.
ALIAS = 20.0
#: Each star's harmonics depart from their template's by its own factor in variance.
LEVELS = np.linspace(-2.5, 2.5, 6)
#: The spreads of the law of those harmonics, from star to star.
LAW_SPREAD = [1.3, 0.7, 0.3, 0.8, 0.6]
#: The least spreads: of the log period, the log amplitude, the log width and the ratio.
FLOORS = np.array([0.12, 0.25, 0.2, 0.06])
ORDER = np.arange(1, HARMONICS + 1)
SHIFTS = np.exp(2j * np.pi * np.outer(np.arange(PHASES) / PHASES, ORDER))


class Measured(NamedTuple):
    survey: str
    fold: int
    is_binary: bool
    #: The log period, and the log amplitude of a wave or the log depth of eclipses.
    place: np.ndarray
    #: For a wave: its harmonics at unit norm, and each one's variance.
    series: np.ndarray | None
    noise: np.ndarray | None
    #: For eclipses: the log width and the ratio of depths; the law of their harmonics.
    form: np.ndarray | None = None
    law: np.ndarray | None = None


@cache
def stars_of(survey):
    return catalogues.trusted(Path(os.environ["ASTROPY_NUFFT_DATA"]), survey)


def fold_of(row):
    return zlib.crc32(f"{row['period'][0]:.6f}".encode()) % 4


def with_table(table):
    fitted_prior = prior.Catalogue.of(table)
    return patch.object(request, "catalogue", lambda: fitted_prior)


def _best_at(noise, period, tolerance):
    """The best wave and the best eclipses near a catalogue's period."""
    rung, span = Rung.white(noise), noise.setting.units.span
    reach = min(max(1, tolerance * span / period), 40)
    grid = span / period + np.arange(-reach, reach, 0.05)
    grid = grid[grid > 1]
    frequency = refined(rung, grid[[wave_scores(rung, grid).argmax()]])
    wave = next(t for t in matched(rung, frequency, 1) if t.curve is prior.HARMONICS)
    trials = wave, eclipse_trial(rung, frequency[0])
    return [fitted(adapted(with_trial(noise.model, rung, t), noise)) for t in trials]


def measure(survey, index):
    """A star's curve at its catalogued period, or None if that period fits badly."""
    row, curve = stars_of(survey)[index]
    warnings.simplefilter("ignore")
    with with_table(NOTHING):
        light = star_of(catalogues.periodogram_of(curve)).curve
        own = light._setting(request.Request(0, 20, None, 0.01))
    tolerance = row["tolerance"][0] if "tolerance" in row.colnames else 0
    fits = _best_at(first_fit(own), row["period"][0], tolerance)
    kind = str(row["class"][0]) if "class" in row.colnames else ""
    is_binary = survey in TRAINING[:2] or kind.startswith(("E", "binary"))
    # A contact binary varies all the time, which a template describes better.
    dips = fits[1].model.steady_parts[0]
    is_detached = (
        dips.half_duration < 0.1
        and (dips.harmonics.sizes**2).sum() < 0.3 * dips.cycle.var()
    )
    fit = fits[bool(is_binary and is_detached and fits[1].score > fits[0].score - 5)]
    (steady,), blind = fit.model.steady_parts, search(own).fit
    main = max(blind.signals, key=lambda s: blind.values(s).var(), default=None)
    others = np.r_[[main.frequency] if main else [], blind.model.lines.frequency]
    ratio = others / steady.frequency
    is_kin = (np.abs(np.log2(ratio)[:, None] - [-1, 0, 1]) < 0.02).any()
    is_seen = steady.values.var() > 0.25 * fit.residual.var()
    if not is_seen or (not is_kin and blind.score > fit.score + ALIAS):
        return None
    labels, period = (
        (survey, fold_of(row), is_binary),
        own.units.span / steady.frequency,
    )
    gain = np.exp(np.log(steady.ties[0] * own.gains).mean())
    if steady.curve.has_dips:
        depth, ratio = steady.amplitude, max(steady.form[RATIO], 0)
        depth, ratio = (depth * ratio, 1 / ratio) if ratio > 1 else (depth, ratio)
        law = steady.harmonics.law - 2 * np.log(abs(depth)) * np.eye(5)[0]
        place = np.log([period, own.prior.magnitudes(depth * gain)])
        return Measured(
            *labels, place, None, None, np.array([steady.form[WIDTH], ratio]), law
        )
    # By least squares, since the fit's own harmonics are shrunk by their prior.
    phase, gains = steady.modulation(own.times, own.band)
    rows = np.vstack([harmonic_rows(phase, HARMONICS) * gains, own.nuisance.rows])
    rows = fit.covariance.factor.whiten(np.vstack([rows, fit.residual + steady.values]))
    ridge = np.r_[
        np.repeat(ORDER**2, 2) / steady.cycle.var(), np.zeros(len(own.nuisance.rows))
    ]
    spread = np.linalg.inv(rows[:-1] @ rows[:-1].T + np.diag(ridge))
    series = (spread @ rows[:-1] @ rows[-1])[: 2 * HARMONICS].view(complex)
    size, noise = np.linalg.norm(series), spread.diagonal()[: 2 * HARMONICS]
    place = np.log([period, own.prior.magnitudes(size * gain)])
    return Measured(
        *labels, place, series / size, noise.reshape(-1, 2).mean(1) / size**2
    )


def _moments(values, weights, floors):
    """The centres and the scales of Student's distributions, a row for each group."""
    weights = weights / (weights.sum(axis=0) + 1e-12)
    mean = weights.T @ values
    square = np.einsum("nk,nkj->kj", weights, (values[:, None] - mean) ** 2)
    return mean, np.sqrt((1 - 2 / prior.FREEDOM) * square + floors**2)


def _log_density(values, mean, spread):
    return student.logpdf(values[:, None], prior.FREEDOM, mean, spread).sum(axis=-1)


def _log_departure(law, departure, noise):
    """The log density of stars' departures from a template, at each of `LEVELS`."""
    variance = np.exp(law_basis(HARMONICS) @ law + LEVELS[:, None, None]) + noise
    logs = -(departure**2 / variance + np.log(variance)).sum(axis=-1) / 2
    return logs - (LEVELS[:, None] / LAW_SPREAD[0]) ** 2 / 2, variance


def _fitted_law(law, departure, noise, weights):
    def cost(trial):
        like = logsumexp(_log_departure(trial, departure, noise)[0], axis=0) @ weights
        return (
            ((trial - [-5, 1.5, 0.4, 0, 0]) / [2, 1, 0.4, 1, 1]) ** 2
        ).sum() / 2 - like

    return minimize(cost, law, method="L-BFGS-B", options={"maxiter": 6}).x


def _templates(waves):
    """By expectation and maximisation, with each curve turned to match a template."""
    series, place = (
        np.array([getattr(s, n) for s in waves]) for n in ("series", "place")
    )
    noise = np.repeat([star.noise for star in waves], 2, axis=1)
    is_binary = np.array([star.is_binary for star in waves])
    # The first templates are stars of each kind, evenly through their periods.
    ranked = np.argsort(place[:, 0])
    ranked = ranked[noise[ranked, 0] < np.quantile(noise[:, 0], 0.8)]
    first = np.concatenate(
        [
            own[((np.arange(count) + 0.5) * own.size / count).astype(int)]
            for own, count in zip(
                (ranked[~is_binary[ranked]], ranked[is_binary[ranked]]),
                (PULSATORS, CONTACTS),
            )
        ]
    )
    centres, mean, is_own = (
        series[first],
        place[first],
        is_binary[:, None] == is_binary[first],
    )
    spread, share = np.full(mean.shape, 0.5), np.ones(TEMPLATES)
    laws = np.tile([-4.5, 1.5, 0.4, 0, 0], (TEMPLATES, 1))
    for _ in range(20):
        # Phase zero is the minimum of light, about which a binary is symmetric.
        centres = (
            centres * SHIFTS[(centres.conj() @ SHIFTS.T).real.argmin(axis=1)].conj()
        )
        match = ((series[:, None] * centres.conj()) @ SHIFTS.T).real.argmax(axis=-1)
        turned = series[:, None] * SHIFTS[match]
        departure = (turned - centres).view(float).swapaxes(0, 1)
        parts = [_log_departure(*pair, noise) for pair in zip(laws, departure)]
        logs = np.array([logsumexp(one[0], axis=0) for one in parts]).T
        logs += np.log(share) + _log_density(place, mean, spread) - 1e3 * ~is_own
        weights = np.exp(logs - logsumexp(logs, axis=1, keepdims=True)) + 1e-9
        share, (mean, spread) = (
            weights.sum(axis=0),
            _moments(place, weights, FLOORS[:2]),
        )
        for k, (levels, variance) in enumerate(parts):
            levels = np.exp(levels - logsumexp(levels, axis=0))
            precision = weights[:, [k]] * (levels[..., None] / variance).sum(axis=0)
            own = (precision * turned[:, k].copy().view(float)).sum(axis=0)
            # Harmonics that the stars do not show are drawn towards zero.
            centre = (own / (precision.sum(axis=0) + np.repeat(ORDER, 2) ** 4)).view(
                complex
            )
            centres[k], near = centre / np.linalg.norm(centre), weights[:, k] > 0.02
            laws[k] = _fitted_law(
                laws[k], departure[k, near], noise[near], weights[near, k]
            )
    return [
        {
            "stars": share[k],
            "minima": 2 if is_binary[first[k]] else 1,
            "population": _population(mean[k], spread[k]),
            "is_binary": bool(is_binary[first[k]]),
            "series": centres[k].view(float),
            "law": [laws[k], LAW_SPREAD],
        }
        for k in np.argsort(mean[:, 0])
        if share[k] > 2
    ]


def _population(mean, spread):
    names = "period", "amplitude", "period_spread", "amplitude_spread"
    return dict(zip(names, [*mean[:2], *spread[:2]]))


def _binaries(stars):
    """Kinds of eclipses, by their periods, depths, widths and ratios of depths."""
    values = np.array([np.r_[star.place, star.form] for star in stars])
    laws = np.array([star.law for star in stars])
    weights = np.eye(BINARIES)[
        values[:, 3].argsort().argsort() * BINARIES // len(stars)
    ]
    for _ in range(40):
        mean, spread = _moments(values, weights, 1.5 * FLOORS)
        logs = np.log(weights.sum(axis=0)) + _log_density(values, mean, spread)
        weights = np.exp(logs - logsumexp(logs, axis=1, keepdims=True)) + 1e-9
    law = _moments(laws, weights, prior.ECLIPSES.law[1] / 2)
    return [
        {
            "stars": weights[:, k].sum(),
            "minima": 2 if mean[k, 3] > 0.5 else 1,
            "population": _population(mean[k], spread[k]),
            "width": [mean[k, 2], spread[k, 2]],
            "ratio": [mean[k, 3], spread[k, 3]],
            "law": [law[0][k], law[1][k]],
        }
        for k in range(BINARIES)
        if weights[:, k].sum() > 2
    ]


def _is_half_a_binary(template):
    """Whether a pulsator's template is symmetric, with a minimum that is sharp."""
    first, second = template["series"][:4].view(complex)
    is_sharp = (second / first).real > 0.1 + 3 * abs(second.imag)
    return is_sharp and abs(second) < abs(first) and not template["is_binary"]


def _twins(templates):
    """The commonest contact binaries once more, with minima that are alike.

    Catalogues list such stars at either period, so no template is fitted to them.
    """
    contacts = sorted(
        (t for t in templates if t["is_binary"]), key=lambda t: t["stars"]
    )
    return [
        one
        | {
            "stars": TWINS * one["stars"],
            "series": one["series"] * np.repeat(ORDER % 2 == 0, 2),
            "law": [one["law"][0] - [0, 0, 0, 3, 0], LAW_SPREAD],
        }
        for one in contacts[-2:]
    ]


def fit_table(stars, temperature):
    """The contents of ``catalogue.json``."""
    templates = _templates([star for star in stars if star.series is not None])
    for one in filter(_is_half_a_binary, templates):
        one["stars"] *= HALVED
    templates += _twins(templates)
    binaries = _binaries([star for star in stars if star.series is None])
    entries = templates + binaries
    # A catalogue's mix of stars is not every user's, so rare kinds count for more.
    weights = [
        (e["stars"] * (COMMONER if e.get("is_binary") else 1)) ** 0.7 for e in entries
    ]
    for entry, weight in zip(entries, weights):
        # A fit finds one peak of the posterior, and two like minima give it two.
        entry["share"] = CATALOGUED * weight / sum(weights) * entry.pop("minima")
    table = {"temperature": temperature, "templates": templates, "binaries": binaries}
    text = json.dumps(table, default=np.ndarray.tolist)
    return json.loads(text, parse_float=lambda number: round(float(number), 4))


def outcome(row, curve, limits):
    """Whether a star's first row is right; if it is significant, its rivals' gaps."""
    listing, places = listed(star_of(catalogues.periodogram_of(curve)), limits, 1)
    if not places:
        return False, None
    solution, rivals = listing.solution, listing.odds.rivals[places[0]]
    is_right = catalogues.matches(
        solution.frequencies[places[0]] / solution.span, row, curve
    )
    # With no tempering, the probabilities give back the gaps in score.
    own = max(1 - rivals.probability.sum(), 1e-16)
    gaps = np.log(own / (rivals.probability + 1e-300))
    return bool(is_right), gaps if listing.odds.false_alarm[places[0]] < 0.01 else None


def outcomes(table, survey, fold=None):
    warnings.simplefilter("ignore")
    stars = [star for star in stars_of(survey) if fold in (None, fold_of(star[0]))]
    with with_table(table | {"temperature": 1e9}):
        return [outcome(*star, catalogues.SURVEYS[survey]) for star in stars]


def fit_temperature(surveys):
    """The highest temperature that these outcomes allow, at two standard deviations.

    So gaps are tempered no more than real stars demand. Each survey has its own share
    of catalogued periods that are wrong, whatever the gap.
    """
    wrong = np.geomspace(0.002, 0.3, 40)[:, None]
    temperatures = np.geomspace(0.5, 8, 57)
    likelihoods = np.zeros(temperatures.size)
    for found in surveys:
        is_right, gaps = zip(*(pair for pair in found if pair[1] is not None))
        for i, temperature in enumerate(temperatures):
            sure = [1 - rival_probabilities(one, temperature).sum() for one in gaps]
            chance = (1 - wrong) * sure + 1e-3 * wrong
            likelihoods[i] += (
                np.log(np.where(is_right, chance, 1 - chance)).sum(1).max()
            )
    return float(temperatures[likelihoods > likelihoods.max() - 2].max())


def _unseen(stars, survey_or_fold):
    """The outcomes under a prior that was fitted without one survey, or one fold."""
    table = fit_table([s for s in stars if survey_or_fold not in s[:2]], 1.0)
    if isinstance(survey_or_fold, str):
        return outcomes(table, survey_or_fold)
    return [outcomes(table, survey, survey_or_fold) for survey in catalogues.SURVEYS]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--judge", action="store_true")
    with get_context("spawn").Pool() as pool:
        jobs = [(name, i) for name in TRAINING for i in range(len(stars_of(name)))]
        stars = list(filter(None, pool.starmap(measure, jobs)))
        folds = pool.map(partial(_unseen, stars), range(4))
        unseen = [[one for fold in own for one in fold] for own in zip(*folds)]
        table = fit_table(stars, fit_temperature(unseen))
        if not parser.parse_args().judge:
            entries = json.dumps(table).replace('{"stars"', '\n  {"stars"')
            TARGET.write_text(entries.replace(" \n", "\n") + "\n")
            return print(
                f"{len(stars)} of {len(jobs)} stars; temperature {table['temperature']}"
            )
        seen = pool.map(partial(outcomes, table), catalogues.SURVEYS)
        without = pool.map(partial(_unseen, stars), catalogues.SURVEYS)
    print("Survey, Stars, With its stars, Unseen stars, Without the survey")
    for survey, *runs in zip(catalogues.SURVEYS, seen, unseen, without):
        shares = (f"{np.mean([one for one, _ in run]):.2f}" for run in runs)
        print(survey, len(runs[0]), *shares, sep=", ")


if __name__ == "__main__":
    main()
