"""Quality flags, and the user's say in them."""

import numpy as np
import pytest
from astropy.io import fits

from .test_formats import fits_file

FLAGGED = "t,y,quality,cloud\n1,4,0,0\n2,5,1,0\n3,6,2,1\n4,7,4,0\n5,8,0,1\n"


@pytest.mark.parametrize("level", ["none", "default", "hard"])
@pytest.mark.parametrize("mission", ["Kepler", "Tess"])
def test_levels_are_lightkurves(read, mission, level):
    utils = pytest.importorskip("lightkurve.utils")
    flags = np.array([0, *(1 << np.arange(21))])
    rows = np.arange(flags.size)
    columns = [
        fits.Column(name, "J", array=array)
        for name, array in {"TIME": rows, "FLUX": rows, "QUALITY": flags}.items()
    ]
    content = fits_file(columns, TELESCOP=mission)
    wanted = getattr(utils, f"{mission}QualityFlags").create_quality_mask(flags, level)
    options = {} if level == "default" else {"quality": level}
    assert read(content, **options)["value"].tolist() == rows[wanted].tolist()
    assert read(content, quality="hardest")["value"].tolist() == [0]


@pytest.mark.parametrize(
    ("quality", "values"),
    [
        (None, [4, 8]),
        ("NONE", [4, 5, 6, 7, 8]),
        (0, [4, 5, 6, 7, 8]),
        *[(mask, [4, 6, 8]) for mask in (5, np.int32(5), "5", "05", "0b101", "0x5")],
        ("Cloud", [4, 5, 7]),
        ("col4", [4, 5, 7]),
    ],
)
def test_quality_is_a_level_a_mask_or_a_column(read, quality, values):
    assert read(FLAGGED, quality=quality)["value"].tolist() == values


@pytest.mark.parametrize(
    ("text", "quality", "kind", "message"),
    [
        (FLAGGED, "strict", ValueError, "give one of none, default, hard, hardest"),
        (FLAGGED, -1, ValueError, "no bit mask"),
        (FLAGGED, True, TypeError, "must be a level"),
        (FLAGGED, 1.5, TypeError, "must be a level"),
        ("t,y\n1,2\n2,3\n", 4, ValueError, "no known column of bit flags"),
    ],
)
def test_unusable_quality_is_refused(read, text, quality, kind, message):
    with pytest.raises(kind, match=message):
        read(text, quality=quality)


def test_harmless_bit_on_every_row(read):
    text = "time,pdcsap_flux,sap_quality\n1,4,16\n2,5,48\n3,6,16\n"
    assert read(text)["value"].tolist() == [4, 6]
    with pytest.raises(ValueError, match=r"no good rows .* give the quality none"):
        read(text, quality="hardest")


def test_kept_flags_are_counted(read):
    notes = read(FLAGGED, quality=1).meta["notes"]
    assert any(
        note.startswith("Kept 2 rows with lesser flags in quality") for note in notes
    )


@pytest.mark.parametrize(("cell", "is_noted"), [(1, True), ("C", True), (0, False)])
def test_unused_flags_are_noted(read, cell, is_noted):
    curve = read(f"t,y,phot_flag,equal\n1,4,0,1\n2,5,{cell},2\n")
    assert len(curve) == 2
    noted = [note for note in curve.meta["notes"] if note.startswith("Did not use")]
    assert [note.split()[3] for note in noted] == ["phot_flag,"] * is_noted


def test_named_column_may_mark_the_good_rows_or_have_no_name(read):
    assert read("t,y,keep\n1,4,yes\n2,5,no\n", quality="keep")["value"].tolist() == [4]
    curve = read("1 4.5 0.1 0\n2 5.5 0.2 8\n", quality="col4")
    assert (curve["value"].tolist(), curve["error"].tolist()) == ([4.5], [0.1])
    with pytest.raises(ValueError, match="which of dew, dry in sky are bad"):
        read("t,y,sky\n1,4,dry\n2,5,dew\n", quality="sky")
