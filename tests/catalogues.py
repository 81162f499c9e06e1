"""Real populations of stars with published periods."""

import gzip

import astropy.units as u
import numpy as np
from astropy.table import Table

from astropy_nufft import ToeplitzPeriodogram, ToeplitzPeriodogramMultiband


def _read(path):
    return Table.read(path, format="ascii.csv", converters={"id": str})


def population(folder, name):
    """Each star's rows of the catalogue and of the data, in the catalogue's order."""
    catalogue = _read(folder / f"7_populations/{name}_catalogue.csv")
    data = _read(folder / f"7_populations/{name}_lc.csv.gz")
    data = data[data["err"] > 0].group_by("id")
    curves = dict(zip(data.groups.keys["id"], data.groups))
    stars = dict.fromkeys(catalogue["id"])
    return [(catalogue[catalogue["id"] == star], curves[star]) for star in stars]


def stripe_82(folder):
    """The RR Lyrae stars in band g, in the form of `population`."""
    folder = folder / "3_survey/s82_rrlyrae"
    with gzip.open(folder / "table2.dat.gz", "rt") as table:
        periods = {row[0]: row[2] for row in map(str.split, table)}
    stars = []
    for path in sorted(folder.glob("[0-9]*.dat")):
        rows = np.loadtxt(path)[:, 5:8]
        curve = Table(rows[rows[:, 1] > 0], names=("time", "mag", "err"))
        curve["band"] = "g"
        stars.append((Table({"period": [float(periods[path.stem])]}), curve))
    return stars


def periodogram_of(curve):
    t, y, dy = curve["time"] * u.day, curve["mag"] * u.mag, curve["err"] * u.mag
    if len(set(curve["band"])) == 1:
        return ToeplitzPeriodogram(t, y, dy)
    return ToeplitzPeriodogramMultiband(t, y, curve["band"], dy)


def is_right(frequency, period, curve):
    """Within one cycle over the span. A half or a double is wrong."""
    return np.abs(frequency - 1 / period) * np.ptp(curve["time"]) < 1


def companions(catalogue, curve):
    """The companions inside the span, those missed, and the rows in no catalogue."""
    y, dy = curve["rv"] * u.m / u.s, curve["err"] * u.m / u.s
    periodogram = ToeplitzPeriodogram(curve["time"] * u.day, y, dy, groups=curve["tel"])
    rows = periodogram.periods(None, 10 / u.day)["frequency"].value
    match = is_right(rows[:, None], np.array(catalogue["per"]), curve)
    is_due = np.isin(catalogue["status"], list("KCS"))
    is_due &= catalogue["per"] < np.ptp(curve["time"])
    return is_due.sum(), (is_due & ~match.any(axis=0)).sum(), (~match.any(axis=1)).sum()
