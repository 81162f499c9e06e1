"""How right the tables of orbits, eclipses and minima are, and their errors."""

import numpy as np

from tests import catalogues, elements, timing

from .populations import data_path, each, generators


def _print_cover(label, names, rows):
    found = np.array([row for row in rows if row is not None])
    cover = (np.abs(found[..., 0]) < found[..., 1]).mean(axis=0)
    shares = ", ".join(f"{name} {share:.2f}" for name, share in zip(names, cover))
    print(f"{label}: {len(found)} of {len(rows)} found; covered: {shares}")


def _orbit(rng, most):
    star, truth = elements.simulated_orbit(rng, most * rng.random())
    row = elements.row_at(star.orbits(), truth["period"])
    return None if row is None else elements.misses(row, truth)


def orbit_errors(report):
    """Simulated orbits in red noise, and the California Legacy Survey's."""
    for most in 0.7, 0.05:
        rows = each(_orbit, [(rng, most) for rng in generators(400, 1)])
        _print_cover(f"eccentricities to {most}", elements.ORBIT, rows)
    if folder := data_path(""):
        stars = each(elements.catalogued_orbits, catalogues.population(folder, "cls"))
        is_near = np.abs([pair for star in stars for pair in star]) < 2.5
        print(
            f"{len(is_near)} companions; amplitude, eccentricity and both within 2.5 "
            f"errors: {is_near.mean(axis=0).round(2)} {is_near.all(axis=1).mean():.2f}"
        )


def _transit(rng, noise, exposure):
    star, truth = elements.simulated_transit(rng, noise, exposure)
    row = elements.row_at(star.eclipses(), truth["period"])
    if row is None:
        return None
    return np.c_[elements.misses(row, truth), list(truth.values())]


def transit_errors(report):
    """Transits made by batman, on spotted stars with red noise."""
    for noise, exposure in (5e-4, 0), (2e-4, 1 / 48):
        rows = each(_transit, [(rng, noise, exposure) for rng in generators(200, 2)])
        _print_cover(f"noise {noise}, exposure {exposure:.3f}", elements.TRANSIT, rows)
        miss, error, true = np.array([row[2:] for row in rows if row is not None]).T
        is_right = np.abs(miss) < np.maximum(0.05 * true, 2 * error)
        print(
            f"  depth and duration right to 5% or two errors: {is_right.mean(axis=1)}; "
            f"median bias {np.median(miss / true, axis=1).round(4)}"
        )


def _minima(rng):
    star, nearest = elements.simulated_binary(rng)
    table = star.minima()
    time, error = table["time"].value, table["time_error"].value
    return time - nearest(time), error


def minimum_errors(report):
    """A simulated binary in red noise, whose O-C swings by one minute."""
    miss, error = np.hstack(each(_minima, zip(generators(30, 3))))
    print(
        f"{miss.size} minima; median error {np.median(error) * 86400:.1f} s; "
        f"covered {np.mean(np.abs(miss) < error):.2f}"
    )


def _is_timed(rng):
    star, _, times = timing.watched_algol(rng)
    table = star.minima()
    time, error = table["time"].value, table["time_error"].value
    return len(table) == times.size and np.all(np.abs(time - times) < 4 * error)


def _predicted(rng, kind):
    return timing.prediction_misses(*timing.held_back(rng, kind))


def changing_periods(report):
    """Simulated stars' dP/dt, times of minima, and predicted maxima."""
    draws = [(rng, i % 2) for i, rng in enumerate(generators(100, 4))]
    miss, ratio = np.transpose(each(timing.rate_miss, draws))
    print(
        f"dP/dt within three errors: {np.mean(np.abs(miss) < 3):.2f}; its error within "
        f"1.5 times the least: {np.mean(ratio < 1.5):.2f}"
    )
    share = np.mean(each(_is_timed, zip(generators(100, 5))))
    print(f"Algols with every time within four errors: {share:.2f}")
    for kind in timing.CYCLES_AND_PERIOD:
        misses = np.abs(each(_predicted, [(rng, kind) for rng in generators(60, 6)]))
        print(
            f"{kind}, first and last cycle: within one error {np.mean(misses < 1, 0)}, "
            f"within three {np.mean(misses < 3, 0)}"
        )
