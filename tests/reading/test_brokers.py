"""Rubin's tables, brokers' alerts, and lightkurve's objects."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose

from astropy_nufft import batch_peaks, batch_periods, read_light_curve

QUICK = {"jobs": 1, "maximum_frequency": 2}


def rubin(rng, prefix="", objects=1):
    t = 61000 + np.sort(rng.uniform(0, 400, 80 * objects))
    band = rng.integers(4, size=t.size)
    flux = 2e4 * (1 + band / 3) * (1 + 0.3 * np.sin(2 * np.pi * t / 0.5612))
    columns = {
        "diaObjectId": 2**58 + np.arange(t.size) % objects,
        "detector": rng.integers(189, size=t.size),
        "midpointMjdTai": t,
        "band": np.array(list("griz"))[band],
        "apFlux": rng.normal(size=t.size),
        "psfFlux": rng.normal(flux, 300),
        "psfFluxErr": np.full(t.size, 300.0),
    }
    return Table({prefix + name: column for name, column in columns.items()})


@pytest.mark.parametrize("prefix", ["", "r:"])
def test_rubins_detectors_get_no_offsets(rng, tmp_path, prefix):
    rubin(rng, prefix).write(path := tmp_path / "star.csv")
    curve = read_light_curve(path, band="all")
    assert set(curve["group"]) == set(curve["band"]) == set("griz")
    assert (curve["value"].unit, curve["time"].scale) == (u.nJy, "tai")


def test_finks_objects_are_told_apart(rng, tmp_path):
    rubin(rng, "r:", objects=2).write(path := tmp_path / "stars.csv")
    with pytest.raises(ValueError, match="2 objects"):
        read_light_curve(path)
    table = batch_periods(path, **QUICK)
    assert table["id"].tolist() == [2**58, 2**58 + 1]
    assert_allclose(table["frequency"].value, 1 / 0.5612, rtol=1e-3)


def test_rubin_alerts(data_dir):
    """Each has its newest detection and 854 or 8 earlier ones. Four are flagged."""
    path = next(data_dir.glob("*/rubin_alerts_fink.parquet"))
    with pytest.raises(ValueError, match="2 objects"):
        read_light_curve(path)
    assert len(read_light_curve(path, band="all", groups="diaObjectId")) == 851 + 9
    table = batch_periods(path, max_periods=1, **QUICK)
    assert table["id"].tolist() == [313875416040865804, 170046091945836650]
    assert table["n_samples"].tolist() == [851, 9]


def test_an_exoplanet_report(data_dir):
    curve = read_light_curve(next(data_dir.glob("*/exoplanet_report_aavso.txt")))
    assert (curve["time"].scale, curve["time"][0].jd) == ("tdb", 2458413.54552394)
    assert (curve["value"].unit, curve.meta["object"]) == (u.one, "WASP-77 A")
    assert_allclose(curve["error"][0], 0.0016388)


@pytest.fixture
def light_curve(rng):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lightkurve = pytest.importorskip("lightkurve")
    t = np.arange(0, 10, 0.01)
    flux = 1 + 0.01 * np.sin(2 * np.pi * 1.3 * t) + rng.normal(0, 0.001, t.size)
    return lightkurve.TessLightCurve(time=t + 1400, flux=flux, meta={"MISSION": "TESS"})


def test_a_mean_of_flags_is_no_flag(light_curve):
    light_curve["quality"] = 512 * (np.arange(len(light_curve)) % 17 == 0)
    binned = light_curve.bin(time_bin_size=0.07)
    assert binned["quality"].any()
    assert batch_peaks([binned], **QUICK)["n_samples"][0] == len(binned)


@pytest.mark.parametrize(
    "others", ["cal_aper_flux tglc_flags", "flux_corr pixel_quality", "fcor arclength"]
)
def test_a_lightkurve_object_means_its_flux(light_curve, rng, tmp_path, others):
    other, sign = others.split()
    light_curve[other], light_curve[sign] = rng.normal(1, 0.01, len(light_curve)), 0
    light_curve.to_csv(path := tmp_path / "saved.csv")
    table = batch_peaks([light_curve, path], **QUICK)
    assert_allclose(table["frequency"].value, [1.3, 1.3], rtol=1e-3)
