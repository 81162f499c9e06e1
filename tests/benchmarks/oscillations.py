"""Solar-like oscillations: real giants beside lightkurve, and simulated stars."""

import warnings

import astropy.units as u
import numpy as np

from astropy_nufft import ToeplitzPeriodogram
from tests import oscillators

from .measure import measure
from .populations import data_path, each, generators


def _ours(t, y):
    table = ToeplitzPeriodogram(t * u.day, y * u.one).oscillations()
    return table.as_array()[0][["numax", "delta_nu"]].item() if table else (np.nan,) * 2


def _lightkurve(t, y):
    from lightkurve import LightCurve

    spectrum = LightCurve(time=t, flux=y).to_periodogram(normalization="psd")
    star = spectrum.flatten().to_seismology()
    return star.estimate_numax().value, star.estimate_deltanu().value


def giants(report):
    """Kepler's giants, whole and as one site would see them."""
    if not (folder := data_path("")):
        return
    stars = oscillators.kepler_stars(folder, "giants")
    truth = [(row["numax"], row["dnu"]) for row, *_ in stars]
    whole = [(t, y) for _, t, y in stars]
    site = [(t[kept], y[kept]) for t, y in whole for kept in [oscillators.one_site(t)]]
    cases = ("Whole", whole, [0.03, 0.01]), ("One site", site, [0.05, 0.02])
    for case, curves, most in cases:
        for method, find in ("ours", _ours), ("lightkurve", _lightkurve):
            with warnings.catch_warnings(action="ignore"):
                result = measure(lambda f=find, c=curves: [f(*one) for one in c])
            miss = np.abs(np.divide(result.value, truth) - 1)
            note = f"right {(miss < most).sum(0)}, wrong {(miss >= most).sum(0)}"
            result = result._replace(seconds=result.seconds / len(curves))
            report.add(f"{case}, {len(curves)} stars", method, result, note=note)


def _misses(rng, low, high, options):
    """Those of numax and of the large separation, in units of their errors."""
    numax = np.exp(rng.uniform(*np.log([low, high])))
    star, delta_nu = oscillators.oscillator(rng, numax, **options)
    for row in star.oscillations().as_array().tolist():
        return (row[0] - numax) / row[1], (row[2] - delta_nu) / row[3]
    return np.nan, np.nan


def _has_row(rng, kind):
    return len(oscillators.impostor(rng, kind).oscillations())


def oscillation_errors(report):
    """Simulated oscillators' errors, and the rows that other stars get."""
    quick = {"days": 30, "step": oscillators.SHORT_CADENCE, "noise": 50}
    for label, *case in (
        ("Giants", 20, 220, {}),
        ("From one site", 60, 220, {"keep": oscillators.one_site}),
        ("In 27 days", 40, 220, {"days": 27}),
        ("Luminous giants", 5, 20, {"days": 1000}),
        ("Dwarfs", 600, 3000, quick),
    ):
        miss = np.abs(each(_misses, [(rng, *case) for rng in generators(60, 1)]))
        found = np.isfinite(miss).mean(axis=0)
        covered = (miss < 1).mean(axis=0) / found
        print(f"{label}: found {found.round(2)}, covered {covered.round(2)}")
    for kind in "granulation", "rotator", "delta Scuti":
        rows = each(_has_row, [(rng, kind) for rng in generators(150, 2)])
        print(f"{kind}: {sum(rows)} of {len(rows)} get a row")
