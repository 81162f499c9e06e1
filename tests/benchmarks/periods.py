"""How often periods() is right, over many real or simulated stars."""

import astropy.units as u
import numpy as np
from astropy.timeseries import LombScargle, LombScargleMultiband

from astropy_nufft import ToeplitzPeriodogram, ToeplitzPeriodogramMultiband
from tests import catalogues, periodic
from tests.stochastic import SAMPLINGS, PowerLaw

from .populations import data_path, each, generators


def _lomb_scargle(curve, low, high):
    t, y, dy = catalogues.arrays_of(curve)
    frequency = np.arange(low, high, 0.2 / np.ptp(t))
    if len(set(curve["band"])) == 1:
        power = LombScargle(t, y, dy).power(frequency, assume_regular_frequency=True)
    else:
        periodogram = LombScargleMultiband(t, y, np.array(curve["band"]), dy)
        power = periodogram.power(frequency, method="fast", sb_method="fast")
    return frequency[np.argmax(np.where(np.isfinite(power), power, 0))]


def _cuperiod(curve, low, high):
    import cuperiod

    bands = {
        str(rows["band"][0]): cuperiod.to_input(
            tuple(np.array(rows[name]) for name in ("time", "mag", "err"))
        )
        for rows in curve.group_by("band").groups
    }
    data = next(iter(bands.values()))
    if len(bands) > 1:
        data = cuperiod.MultiBandLightCurve.from_light_curves(bands)
    # With about six samples in a band, only one harmonic can be fitted.
    is_sparse = len(curve) < 10 * len(bands)
    kind = cuperiod.GLSSettings if is_sparse else cuperiod.MHAOVSettings
    settings = kind(minimum_frequency=low, maximum_frequency=high, samples_per_peak=10)
    method = "GLS" if is_sparse else "MHAOV"
    try:
        result = cuperiod.periodogram(data, method, backend="cpu", settings=settings)
    except cuperiod.InsufficientDataError:
        return np.nan
    return 1 / result.best_period()


def _star(catalogue, curve, limits, peers):
    """`judged`, and then whether each peer is right."""
    low, high = max(limits[0], 1 / np.ptp(curve["time"])), limits[1]
    found = np.array([peer(curve, low, high) for peer in peers])
    right = catalogues.matches(found, catalogue, curve)
    return *catalogues.judged(catalogue, curve, limits), *right


def _table(peers, names):
    if not (folder := data_path("")):
        return
    print("right; and significant; above 0.95, and right among those; all modes; peers")
    for name in names:
        stars, limits = catalogues.trusted(folder, name), catalogues.SURVEYS[name]
        rows = np.array(each(_star, [(*star, limits, peers) for star in stars]))
        right, significant, sure, *rest = rows.T
        shares = right, right & significant, sure, right[sure], *rest
        print(f"{name:14}{len(rows):4}", *(f"{one.mean():.3f}" for one in shares))


def periods(report):
    """The share of real stars whose period is right, beside LombScargle."""
    _table([_lomb_scargle], catalogues.SURVEYS)


def cuperiod(report):
    """The same beside cuPeriod, for the sparse surveys."""
    _table([_cuperiod], ["catalina", "algols_ztf", "stripe_82", "eros1", "ps1_rrlyrae"])


def rotation(report):
    """400 simulated spotted stars, and the Hyades with no unit on their flux."""
    period, error, coherence, lifetime, rows = np.array(
        each(periodic.rotator, zip(generators(400)))
    ).T
    print(f"within 10%: {np.mean(np.abs(period - 1) < 0.1):.3f}")
    print(f"within the error: {np.mean(np.abs(period - 1) < error):.3f}")
    quartiles = np.quantile(np.minimum(coherence / lifetime, 99), [0.25, 0.5, 0.75])
    print(f"coherence time over the truth, quartiles: {quartiles.round(2)}")
    print(f"with a further row: {np.mean(rows > 1):.3f}")
    if folder := data_path(""):
        stars = catalogues.trusted(folder, "hyades_k2")
        found = each(catalogues.judged, [(*star, (0, 10), False) for star in stars])
        print(f"Hyades right with no unit: {np.mean(found, axis=0)[0]:.3f}")


def _small_planet(rng):
    t, y, true = periodic.two_planets(rng)
    periodogram = ToeplitzPeriodogram(t * u.day, y * u.m / u.s, 1 * u.m / u.s)
    rows = periodogram.periods()["frequency"].value
    match = np.abs(rows[:, None] - true) * np.ptp(t) < 1
    return *match.any(axis=0), (~match.any(axis=1)).any()


def orbits(report):
    """The California Legacy Survey, and 100 simulated pairs of planets."""
    shares = np.mean(each(_small_planet, zip(generators(100))), axis=0)
    print(f"eccentric orbit found, small planet found, any other row: {shares}")
    if folder := data_path(""):
        counts = each(catalogues.companions, catalogues.population(folder, "cls"))
        print(f"companions, missed, rows in no catalogue: {np.sum(counts, axis=0)}")


def _noise_alone(rng, sampling, noise):
    """Whether there is a row."""
    unit = (u.mag, u.m / u.s, u.one)[rng.integers(3)]
    if sampling == "30 in four bands":
        t, unit = periodic.survey_times(rng, 30), u.mag
    else:
        t = SAMPLINGS[sampling][0](rng)
    y = 0.1 * (
        rng.standard_t(3, t.size) if noise == "heavy" else rng.normal(size=t.size)
    )
    if noise == "red":
        y += PowerLaw(np.ptp(t), 4, rng.uniform(1.2, 3)).draw(rng, t)
    if sampling in SAMPLINGS:
        return len(ToeplitzPeriodogram(t, y * unit, 0.1 * unit).periods()) > 0
    bands = np.resize(list("griz"), t.size)
    return (
        len(ToeplitzPeriodogramMultiband(t, y * unit, bands, 0.1 * unit).periods()) > 0
    )


def false_periods(report):
    """The share of 100 draws of simulated noise, and of active galaxies, with a row."""
    for i, sampling in enumerate([*SAMPLINGS, "30 in four bands"]):
        shares = {}
        for j, noise in enumerate(["white", "heavy", "red"]):
            cases = [(rng, sampling, noise) for rng in generators(100, i, j)]
            shares[noise] = float(np.mean(each(_noise_alone, cases)))
        print(f"{sampling:18}{shares}", flush=True)
    if folder := data_path(""):
        curves = [curve for _, curve in catalogues.population(folder, "burke2021_agn")]
        print(f"active galaxies: {np.mean(each(catalogues.has_row, zip(curves))):.3f}")


def _doubtful_star(rng):
    """The first row's probability, whether it is right, and its miss in errors."""
    count = int(40 * 5 ** rng.random())
    t = periodic.survey_times(rng, count)
    y, true = periodic.any_star(rng, t)
    noise = np.sqrt(count / rng.uniform(80, 600))
    data = periodic.in_mag(t, 0.1 * (y + rng.normal(0, noise, count)), 0.1 * noise)
    if not len(table := ToeplitzPeriodogram(*data).periods(None, 10 / u.day)):
        return np.nan, False, np.nan
    miss, error = table["frequency"][0].value - true, table["frequency_error"][0].value
    return table["probability"][0], abs(miss) * np.ptp(t) < 1, miss / error


def period_odds(report):
    """The column ``probability`` against the share right, for 600 simulated stars."""
    given, right, miss = np.array(each(_doubtful_star, zip(generators(600)))).T
    for low, high in (0, 0.7), (0.7, 0.9), (0.9, 0.99), (0.99, 1):
        rows = (given > low) & (given <= high)
        print(
            f"{low} to {high}: {rows.sum()} stars, given {given[rows].mean():.3f}, "
            f"right {right[rows].mean():.3f}"
        )
    covered = [np.mean(np.abs(miss[right == 1]) < n).round(2).item() for n in (1, 2)]
    print(f"within one and two errors of the true frequency: {covered}")
