"""The benchmark command."""

import argparse
import os
from importlib.metadata import version

import numpy as np

from astropy_nufft import ToeplitzPeriodogram, fourier_spectrum
from tests.simulate import jittered_lattice

from . import (
    calls,
    elements,
    figures,
    lags,
    oscillations,
    periodograms,
    periods,
    populations,
    searches,
    steering,
    survey,
    transforms,
    transits,
)
from .measure import Report

SECTIONS = {
    section.__name__: section
    for section in (
        calls.calls,
        calls.small,
        transforms.exact,
        transforms.accuracy,
        transforms.oversampled,
        transforms.parts,
        transforms.signals,
        transforms.images,
        transforms.scaling,
        periodograms.campaigns,
        periodograms.stars,
        periodograms.long,
        periodograms.startup,
        searches.searches,
        searches.period_searches,
        searches.growth,
        survey.survey,
        populations.red_noise,
        populations.power_laws,
        populations.probabilities,
        populations.sun,
        populations.galaxies,
        periods.periods,
        periods.cuperiod,
        periods.rotation,
        periods.orbits,
        periods.false_periods,
        periods.period_odds,
        transits.hosts,
        transits.injections,
        elements.orbit_errors,
        elements.transit_errors,
        elements.minimum_errors,
        elements.changing_periods,
        oscillations.giants,
        oscillations.oscillation_errors,
        steering.steering,
        lags.real_lags,
        lags.lags,
        lags.cross_spectra,
        lags.lag_scaling,
    )
}


def warm_up():
    """Load the compiled kernels."""
    rng = np.random.default_rng(0)
    for shape in (30,), (3000,), (60, 60):
        x = jittered_lattice(rng, shape, 0.2)
        fourier_spectrum(x, x[:, 0])
    fourier_spectrum(rng.random(5), np.ones(5), solver="barycentric")
    for count in 100, 3000:
        t = rng.uniform(0, 100, count)
        ToeplitzPeriodogram(t, np.sin(t) + rng.normal(size=count)).autopower()


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks")
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}")
    parser.add_argument("--figure", help="where to draw the section 'exact'")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    if args.figure and args.sections and "exact" not in args.sections:
        parser.error("--figure needs the section 'exact'")
    packages = "astropy", "numpy", "scipy", "numba", "finufft", "nifty-ls"
    print(f"{os.cpu_count()} cores;", ", ".join(f"{p} {version(p)}" for p in packages))
    warm_up()
    report = Report()
    for name in args.sections or SECTIONS:
        report.heading(name, SECTIONS[name].__doc__)
        SECTIONS[name](report)
    if args.figure:
        figures.draw(report.rows, args.figure)


if __name__ == "__main__":
    main()
