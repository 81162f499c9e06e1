"""Small simulated surveys, in which each star has its own frequency and size."""

import numpy as np
from astropy.table import QTable, Table, vstack
from numpy.testing import assert_allclose

#: A search that takes little time.
QUICK = {"maximum_frequency": 2, "max_peaks": 1}


def frequency_of(place):
    return 0.4 + 0.13 * (place % 11)


def size_of(place):
    return 24 + place % 13


def star(place):
    rng = np.random.default_rng(place)
    t = np.sort(rng.uniform(0, 20, size_of(place)))
    y = 15 + 0.5 * np.cos(2 * np.pi * frequency_of(place) * t)
    return 59000 + t, rng.normal(y, 0.02), np.full(t.size, 0.02)


def long_table(ids, name="object_id"):
    places = range(len(ids))
    owners = np.repeat(ids, [size_of(place) for place in places])
    columns = np.hstack([star(place) for place in places])
    return Table([owners, *columns], names=[name, "mjd", "mag", "magerr"])


def assert_found(table, ids):
    """Each star is there once, with its own id, all its rows and its own line."""
    found = table["id"].tolist()
    assert sorted(found) == sorted(ids)
    places = [list(ids).index(one) for one in found]
    assert table["n_samples"].tolist() == [size_of(place) for place in places]
    expected = [frequency_of(place) for place in places]
    assert_allclose(np.asarray(table["frequency"]), expected, atol=3e-3)


def read_parts(parts):
    return vstack([QTable.read(part) for part in parts], metadata_conflicts="silent")
