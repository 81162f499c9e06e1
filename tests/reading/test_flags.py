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
