"""Parquet files, as PyArrow, pandas and Astropy write them."""

import datetime
import io
import sys

import pytest
from astropy import units as u

from .test_formats import survey_table

arrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")


def stored(**columns):
    parquet.write_table(arrow.table(columns), stream := io.BytesIO())
    return stream.getvalue()


def test_gaps_labels_and_long_identifiers(read):
    content = stored(
        source_id=[2**60 + 1, None, 2**60 + 1, 2**60 + 1],
        mjd=[58001.5, 58002.5, 58003.5, 58004.5],
        mag=[12.5, None, 12.75, 13.0],
        band=arrow.array(list("gggr")).dictionary_encode(),
        rejected=[False, False, None, False],
    )
    curve = read(content)
    assert curve["value"].to_value(u.mag).tolist() == [12.5, 12.75]
    assert (curve.meta["band"], curve.meta["object"]) == ("g", str(2**60 + 1))


def test_timestamps(read):
    noon = datetime.datetime(2000, 1, 1, 12)
    assert read(stored(time=[noon, None], y=[1.0, 2.0])).time.jd.tolist() == [2451545]


def test_units_that_astropy_wrote(read, tmp_path):
    pytest.importorskip("pandas")
    survey_table().write(path := tmp_path / "star.parquet")
    assert u.allclose(read(path.read_bytes())["error"], [0.1, 0.3] * u.Jy)


def test_light_curve_nested_in_a_row(read):
    curve = {"mjd": [58001.5, 58002.5, 58003.5], "mag": [12.5, None, 12.75]}
    assert read(stored(oid=[7], lc=[curve]))["value"].value.tolist() == [12.5, 12.75]
    with pytest.raises(ValueError, match="2 objects"):
        read(stored(oid=[7, 8], lc=[curve, {"mjd": [58001.5], "mag": [9.0]}]))


def test_bands_of_different_lengths(read):
    content = stored(
        g_time=[[1.0, 2.0, 3.0]],
        g_flux=[[4.0, 5.0, 6.0]],
        r_time=[[7.0, 8.0]],
        r_flux=[[1.0, 2.0]],
    )
    curve = read(content, band="r")
    assert (curve["time"].value.tolist(), curve["value"].tolist()) == ([7, 8], [1, 2])


def test_damage_and_a_missing_extra_are_named(read, monkeypatch):
    content = stored(t=[1.0, 2.0], y=[3.0, 4.0])
    with pytest.raises(ValueError, match="Parquet file is truncated"):
        read(content[:-20])
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ValueError, match="pip install pyarrow"):
        read(content)
