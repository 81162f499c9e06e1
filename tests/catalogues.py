"""Real populations of stars with published periods."""

import gzip

import astropy.units as u
import numpy as np
from astropy.table import Table

from astropy_nufft import ToeplitzPeriodogram, ToeplitzPeriodogramMultiband

#: The range that each population is searched over, in cycles a day.
SURVEYS = {
    "hyades_k2": (0, 10),
    "asas": (0, 20),
    "hipparcos": (0, 20),
    "catalina": (0, 10),
    "algols_ztf": (0, 10),
    "stripe_82": (0, 10),
    "eros1": (0, 10),
    "ps1_rrlyrae": (0.83, 5),
    "cepheids_ogle": (0, 10),
}


def _read(path):
    return Table.read(path, format="ascii.csv", converters={"id": str})


def population(folder, name):
    """Each star's rows of the catalogue and of the data, in the catalogue's order."""
    catalogue = _read(folder / f"7_populations/{name}_catalogue.csv")
    data = _read(folder / f"7_populations/{name}_lc.csv.gz")
    if "flux" not in data.colnames:
        data = data[data["err"] > 0]
    data = data.group_by("id")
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


def trusted(folder, name):
    """The stars of one of `SURVEYS` whose periods its manifest trusts."""
    stars = stripe_82(folder) if name == "stripe_82" else population(folder, name)

    def is_trusted(row):
        has = row.colnames.__contains__
        return not (
            (has("confirmed") and row["confirmed"] != "True")
            or (has("quality") and row["quality"] != 0)
            or (has("n_transits") and row["n_transits"] < 2)
            or (name == "eros1" and row["class"] == "binary")
        )

    return [star for star in stars if is_trusted(star[0][0])]


def arrays_of(curve):
    """Times, values, and errors or None."""
    has_errors = "err" in curve.colnames and not np.ma.is_masked(curve["err"])
    y = np.array(curve["flux" if "flux" in curve.colnames else "mag"])
    return np.array(curve["time"]), y, np.array(curve["err"]) if has_errors else None


def periodogram_of(curve, has_unit=True):
    unit = (u.ct if "flux" in curve.colnames else u.mag) if has_unit else u.one
    t, y, dy = arrays_of(curve)
    t, y, dy = t * u.day, y * unit, None if dy is None else dy * unit
    if "band" not in curve.colnames or len(set(curve["band"])) == 1:
        return ToeplitzPeriodogram(t, y, dy)
    return ToeplitzPeriodogramMultiband(t, y, curve["band"], dy)


def is_right(frequency, period, curve):
    """Within one cycle over the span. A half or a double is wrong."""
    return np.abs(frequency - 1 / period) * np.ptp(curve["time"]) < 1


def matches(frequency, catalogue, curve):
    """Whether a frequency is right, by the catalogue's own tolerance if it has one."""
    row = catalogue[0]
    if "tolerance" in row.colnames:
        return np.abs(1 / (frequency * row["period"]) - 1) < row["tolerance"]
    if "flux" in curve.colnames:
        tolerance = 0.1 if "quality" in row.colnames else 0.01
        return np.abs(1 / (frequency * row["period"]) - 1) < tolerance
    return is_right(frequency, row["period"], curve)


def judged(catalogue, curve, limits, has_unit=True):
    """Whether the first row is right, is significant, and claims a probability above
    0.95; and whether every catalogued mode has a row.
    """
    periodogram = periodogram_of(curve, has_unit)
    table = periodogram.periods(*limits / u.day, threshold=1)
    if not len(table):
        return False, False, False, False
    found, row = table["frequency"].value, catalogue[0]
    names = [name for name in ("period", "period2", "period3") if name in row.colnames]
    modes = [row[name] for name in names if not np.ma.is_masked(row[name])]
    return (
        bool(matches(found[0], catalogue, curve)),
        bool(table["false_alarm_probability"][0] <= 0.01),
        bool(table["probability"][0] > 0.95),
        all(is_right(found, mode, curve).any() for mode in modes),
    )


def has_row(curve):
    return len(periodogram_of(curve).periods(None, 10 / u.day)) > 0


def companions(catalogue, curve):
    """The companions inside the span, those missed, and the rows in no catalogue."""
    y, dy = curve["rv"] * u.m / u.s, curve["err"] * u.m / u.s
    periodogram = ToeplitzPeriodogram(curve["time"] * u.day, y, dy, groups=curve["tel"])
    rows = periodogram.periods(None, 10 / u.day)["frequency"].value
    match = is_right(rows[:, None], np.array(catalogue["per"]), curve)
    is_due = np.isin(catalogue["status"], list("KCS"))
    is_due &= catalogue["per"] < np.ptp(curve["time"])
    return is_due.sum(), (is_due & ~match.any(axis=0)).sum(), (~match.any(axis=1)).sum()
